"""Shards as the jobs of a Hydra launcher, such as submitit's for Slurm."""

import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from shutil import which
from signal import SIGTERM, default_int_handler, signal

import hydra
from omegaconf import DictConfig

from bar_sim.errors import InputError
from bar_sim.study.planning.catalogue import CONF
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.overrides import load, search_path
from bar_sim.study.running.runner import missing_tasks, run_tasks
from bar_sim.study.running.store import Store


def launch(request: Request, store: Store) -> None:
    """Submit the shards that have work left, and wait until none of their jobs remains."""
    shards = [shard for shard in request.selected if missing_tasks(request, store, [shard])]
    if not shards:
        return
    overrides = request.launch or []
    slurm = load(overrides, request.config_dir).hydra.launcher._target_.endswith("SlurmLauncher")
    if slurm and not which("sbatch"):
        raise InputError("Slurm's sbatch is not on the PATH: run this on the cluster")
    name = f"bar-sim-{uuid.uuid4().hex[:8]}"
    logs = request.folder.resolve() / "jobs" / name
    arguments = [*search_path(request.config_dir), *overrides, f"hydra.job.name={name}"]
    arguments += [f"hydra.sweep.dir='{logs}'", f"shard={','.join(map(str, shards))}"]
    job = partial(_run_shard, replace(request, folder=request.folder.resolve()))
    errors: list[BaseException] = []

    def sweep() -> None:
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(lambda config: job(config))()
        except (Exception, SystemExit) as error:
            errors.append(error)

    store.notify(f"Submitting {len(shards)} of {request.shards} shards; their logs are in {logs}")
    thread = threading.Thread(target=sweep, daemon=True)
    with _command_line(["--multirun", *arguments]), redirect_stdout(sys.stderr):
        thread.start()
        if slurm:
            _wait_for_slurm(thread, name, logs)
        else:
            thread.join()
    if errors:
        store.notify(f"A job failed: {' '.join(str(errors[0]).split())[:300]}")


def _run_shard(request: Request, config: DictConfig) -> None:
    signal(SIGTERM, default_int_handler)  # submitit ignores it, but a cancelled job should stop.
    store = Store(request.folder)
    with suppress(KeyboardInterrupt):
        run_tasks(request, store, missing_tasks(request, store, [config.shard]))


def _wait_for_slurm(launcher: threading.Thread, name: str, logs: Path) -> None:
    """Ask the queue: without accounting, submitit would wait for ever on a killed job."""
    pause = 1.0
    try:
        while launcher.is_alive() and not any(logs.rglob("*_submitted.pkl")):
            launcher.join(0.2)
        while _queued(name):
            time.sleep(pause)
            pause = min(1.2 * pause, 30.0)
        launcher.join(3)
    except KeyboardInterrupt:
        subprocess.run(["scancel", "--name", name], check=False)
        raise


def _queued(name: str) -> bool:
    """A controller that does not answer is taken to be busy, not empty."""
    queue = subprocess.run(
        ["squeue", "--noheader", "--name", name], capture_output=True, check=False
    )
    return bool(queue.stdout.strip()) or b"timed out" in queue.stderr


@contextmanager
def _command_line(arguments: list[str]) -> Iterator[None]:
    """hydra.main reads nothing but sys.argv, and exits on an error unless told to raise."""
    saved, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = saved
