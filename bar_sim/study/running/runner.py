"""Compute what a folder is missing."""

import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from bar_sim.errors import InputError
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.plan import Scenario
from bar_sim.study.running import build
from bar_sim.study.running.fingerprint import code_digest
from bar_sim.study.running.replicate import Replicator
from bar_sim.study.running.store import Store, encode
from bar_sim.study.running.workers import execute

_PARTS = 400  # About how many files a whole run writes.
_ONE_AT_A_TIME = threading.Lock()  # Dask may use threads, and catching warnings is not thread-safe.


@dataclass(frozen=True)
class Task:
    """Some replications of one scenario, with only the methods that they lack."""

    scenario: Scenario
    replications: list[int]
    seed: int
    code: str
    import_from: list[str]

    def __len__(self) -> int:
        return len(self.replications) * len(self.scenario.methods)


def import_folders(config_dir: Path | None) -> list[str]:
    return [str(folder) for folder in (config_dir, Path.cwd()) if folder]


def missing_tasks(request: Request, store: Store, shards: Sequence[int]) -> list[Task]:
    """A shard takes every K-th replication of each scenario, so all have like work."""
    plan = request.plan
    stored = {key: rows.to_numpy() for key, rows in store.read([]).groupby("key")["replication"]}
    numbers = np.arange(1, plan.replications + 1)
    size = -(-plan.replications * len(plan.scenarios) // _PARTS)
    context = plan.seed, code_digest(), import_folders(request.config_dir)
    tasks = []
    for offset, scenario in enumerate(plan.scenarios):
        mine = numbers[np.isin((numbers - 1 + offset) % request.shards, shards)]
        lacking = np.array([~np.isin(mine, stored.get(m.key, [])) for m in scenario.methods]).T
        for pattern in np.unique(lacking[lacking.any(axis=1)], axis=0):
            methods = [m for m, lacks in zip(scenario.methods, pattern, strict=True) if lacks]
            alike = mine[(lacking == pattern).all(axis=1)].tolist()
            for first in range(0, len(alike), size):
                tasks.append(
                    Task(replace(scenario, methods=methods), alike[first : first + size], *context)
                )
    # Low numbers first, so that a run that is cut short has some of every scenario.
    return sorted(tasks, key=lambda task: task.replications[0])


def run_tasks(
    request: Request,
    store: Store,
    tasks: Sequence[Task],
    advance: Callable[[int], None] = lambda _: None,
) -> None:
    """Store each part as it comes."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # It remarks on tasks cut short.
        with closing(execute(work, tasks, request.n_jobs, request.scheduler)) as results:
            for part, n_fits in results:
                store.add(part)
                advance(n_fits)


def work(task: Task) -> tuple[bytes, int]:
    if task.code != code_digest():
        raise InputError("a worker has other code or libraries than this command: install the same")
    build.allow_imports(task.import_from)
    with _ONE_AT_A_TIME:
        replicator = Replicator(task.scenario, task.seed)
        with _thread_pools().limit(limits=1):
            return encode(replicator.run(task.replications, task.code)), len(task)


@cache
def _thread_pools() -> ThreadpoolController:
    """Made after the first scenario and methods are built, so that it finds their libraries."""
    return ThreadpoolController()
