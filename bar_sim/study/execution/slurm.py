"""Shards as array jobs on Slurm. Their name comes from the run's folder, so they can be found."""

import re
import shlex
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from shutil import which

from bar_sim.errors import InputError, Terminated, listed
from bar_sim.study.execution.preparation import tasks_for
from bar_sim.study.execution.shard import Order, slurm_environment
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.tasks import Setup
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.plan import Settings, digest

#: Settings of Hydra's submitit launcher that sbatch has under the same name.
_SAME_NAME = (
    *("partition", "qos", "comment", "constraint", "exclude", "gres", "account"),
    *("cpus_per_task", "cpus_per_gpu", "gpus_per_node", "gpus_per_task"),
    *("mem_per_cpu", "mem_per_gpu"),
)
#: For how many seconds the controller may fail to answer before waiting is given up.
PATIENCE = 600.0


class Slurm:
    def __init__(self, request: Request, setup: Setup, store: Store) -> None:
        if not which("sbatch"):
            raise InputError("Slurm's sbatch is not on the PATH: run this on the cluster")
        self._request, self._setup, self._store = request, setup, store
        self._jobs = request.folder.resolve() / "jobs"
        self._prefix = f"bar-sim-{digest(str(self._jobs))[:10]}"

    def run(self) -> bool:
        """Submit the shards that have work left and no job. Return whether any job remains."""
        request, store = self._request, self._store
        with store.lock():  # Or two commands could both find the queue empty.
            queued = self._queue(PATIENCE / 20)
            if any(n_shards != request.shards for n_shards, _ in queued.values()):
                raise InputError(
                    f"this run has jobs in the queue with other shards={request.shards}"
                )
            running = sorted(shard for _, shard in queued.values())
            idle = [shard for shard in self._unfinished() if shard not in running]
            if running:
                store.notify(
                    f"Found {len(running)} shards still in Slurm's queue: {listed(running)}"
                )
            if idle:
                self._submit(idle)
        if not request.wait:
            return bool(running or idle)
        self._wait()
        for shard in self._unfinished(retry=False):
            store.notify(f"Shard {shard} did not finish{self._last_words(shard)}")
        return False

    def _unfinished(self, retry: bool = True) -> list[int]:
        request = replace(self._request, retry=self._request.retry and retry)
        return [k for k in request.selected if tasks_for(request, self._setup, self._store, [k])]

    def _submit(self, shards: list[int]) -> None:
        logs = self._jobs / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
        order = Order.write(self._request, self._setup, self._store, logs)
        launcher, size = self._request.launcher or {}, _max_array_size()
        self._store.notify(
            f"Submitting {len(shards)} of {self._request.shards} shards; their logs are in {logs}"
        )
        name = f"{launcher['name']}-" if launcher.get("name") else ""
        # Slurm bounds the indices of an array, so each array counts from a first shard of its own.
        for first, block in groupby(shards, lambda shard: shard // size * size):
            job = [
                sys.executable,
                "-P",
                "-m",
                "bar_sim.study.execution.shard",
                str(order),
                str(first),
            ]
            script = ["#!/bin/bash", *(launcher.get("setup") or ()), f"exec {shlex.join(job)}"]
            indices = ",".join(str(shard - first) for shard in block)
            options = [
                f"--job-name={name}{self._prefix}-{self._request.shards}-{first}",
                f"--array={indices}%{launcher['array_parallelism']}",
                f"--output={str(logs).replace('%', '%%')}/{first}+%a.log",
                *_options(launcher),
            ]
            sent = _ask(["sbatch", *options], "\n".join(script) + "\n")
            if sent.returncode:
                raise InputError(f"Slurm refused the job: {sent.stderr.strip()}")

    def _queue(self, patience: float) -> dict[str, tuple[int, int]]:
        """For each of this run's jobs, by its id: the number of shards, and its own."""
        deadline = time.monotonic() + patience
        while (
            queue := _ask(["squeue", "--me", "--noheader", "--array", "--format=%i %j"])
        ).returncode:
            # A controller that does not answer may well be running the jobs.
            if time.monotonic() > deadline:
                raise OSError(
                    f"squeue does not answer, so jobs may be running: {queue.stderr.strip()}"
                )
            time.sleep(patience / 30)
        pattern = rf"^(\d+_(\d+)) .*{self._prefix}-(\d+)-(\d+)$"
        found = re.findall(pattern, queue.stdout, re.MULTILINE)
        return {job: (int(total), int(first) + int(k)) for job, k, total, first in found}

    def _wait(self) -> None:
        pause = 1.0
        try:
            while self._queue(PATIENCE):
                time.sleep(pause)
                pause = min(1.2 * pause, 30.0)
        except KeyboardInterrupt as interrupt:
            # Ctrl-C means "stop the study". The end of a login does not.
            if not isinstance(interrupt, Terminated) and (jobs := self._queue(PATIENCE / 20)):
                _ask(["scancel", *jobs])
            raise

    def _last_words(self, shard: int) -> str:
        logs = [
            p
            for p in sorted(self._jobs.glob("*/*+*.log"))
            if sum(map(int, p.stem.split("+"))) == shard
        ]
        lines = logs[-1].read_text(errors="replace").strip().splitlines() if logs else []
        return f": {lines[-1]} ({logs[-1]})" if lines else ""


def _options(launcher: Settings) -> Iterator[str]:
    minutes = launcher["timeout_min"]
    warning = min(launcher["signal_delay_s"], 15 * minutes)
    yield from (
        "--requeue",
        "--open-mode=append",
        f"--time={minutes}",
        f"--signal=B:USR1@{warning}",
    )
    if launcher["mem_gb"] and not (launcher["mem_per_cpu"] or launcher["mem_per_gpu"]):
        yield f"--mem={launcher['mem_gb']}G"
    named = {key: launcher.get(key) for key in _SAME_NAME} | launcher["additional_parameters"]
    for key, value in named.items():
        if value is not None and value is not False:
            yield f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")


def _max_array_size() -> int:
    found = re.search(r"MaxArraySize\s*=\s*([1-9]\d*)", _ask(["scontrol", "show", "config"]).stdout)
    return int(found[1]) if found else 1001  # Slurm's default.


def _ask(command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, input=text, capture_output=True, text=True, env=slurm_environment(), check=False
    )
