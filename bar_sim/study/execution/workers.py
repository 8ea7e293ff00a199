"""Where tasks run: in sandboxes on this machine, or on the workers of a Dask cluster."""

import os
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, Self

from joblib import Parallel, cpu_count, delayed

from bar_sim.errors import InputError
from bar_sim.study.execution.sandbox import Sandbox
from bar_sim.study.execution.tasks import Task, carry_out

#: Takes encoded rows and their number, as they come.
Keep = Callable[[bytes, int], None]


def allocated_cpus() -> int:
    """What the scheduler gave this job; outside one, what this process may use."""
    for variable in (
        "SLURM_CPUS_PER_TASK",
        "SLURM_CPUS_ON_NODE",
        "NSLOTS",
        "PBS_NP",
        "LSB_DJOB_NUMPROC",
    ):
        if os.environ.get(variable, "").isdigit():
            return max(1, min(int(os.environ[variable]), cpu_count()))
    return cpu_count()


class Pool:
    """Sandboxes for the length of one command. The first starts now, to be ready when needed."""

    def __init__(self) -> None:
        self._all = [Sandbox()]
        self._idle, self._closed, self._guard = list(self._all), False, threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._guard:
            self._closed = True
            for sandbox in self._all:
                sandbox.close()

    @contextmanager
    def sandbox(self) -> Iterator[Sandbox]:
        with self._guard:
            if not (self._idle or self._closed):
                self._all.append(Sandbox())
            sandbox = self._idle.pop() if self._idle else self._all[-1]
        try:
            yield sandbox
        finally:
            self._idle.append(sandbox)

    def run(self, tasks: Sequence[Task], n_jobs: int | None, keep: Keep) -> None:
        """joblib's threads only wait, each on a sandbox. `keep` is called by one at a time."""
        keeping = threading.Lock()

        def one(task: Task) -> None:
            with self.sandbox() as sandbox:
                for part in carry_out(task, sandbox):
                    with keeping:
                        keep(*part)

        size = max(1, min(n_jobs or allocated_cpus(), len(tasks)))
        try:
            Parallel(size, backend="threading", batch_size=1)(map(delayed(one), tasks))
        except BaseException:
            self.close()
            with keeping:  # Let a part that is being written be finished.
                raise


def run_on_dask(
    tasks: Sequence[Task],
    address: str,
    n_jobs: int | None,
    keep: Keep,
    notify: Callable[[str], None],
) -> None:
    """Each thread of a worker has a sandbox, so a fit cannot bring the worker down."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("scheduler needs Dask: install bar-sim with its cluster extra") from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"scheduler={address} does not answer as a Dask scheduler") from None
    run, waiting = uuid.uuid4().hex, iter(tasks)

    def submit(task: Task) -> Any:
        return client.submit(_on_dask_worker, run, pickle.dumps(task), pure=False)

    with client:
        if not client.nthreads():
            notify(f"{address} has no workers yet: waiting for one")
        try:
            futures = as_completed(list(map(submit, islice(waiting, n_jobs))), loop=client.loop)
            for future in futures:
                with suppress(KilledWorker):  # Its fits stay missing.
                    for part in future.result():
                        keep(*part)
                futures.update(list(map(submit, islice(waiting, 1))))
        finally:
            with suppress(OSError):
                client.run(_close_pool, run, on_error="ignore")


#: On a Dask worker: the sandboxes of each run. A new run gets new ones, and so the present code.
_pools: dict[str, Pool] = {}
_pools_guard = threading.Lock()


def _on_dask_worker(run: str, task: bytes) -> list[tuple[bytes, int]]:
    with _pools_guard:
        if run not in _pools:
            _pools[run] = Pool()
    with _pools[run].sandbox() as sandbox:
        return list(carry_out(pickle.loads(task), sandbox))


def _close_pool(run: str) -> None:
    """The closed pool stays, so that a task of this run that starts late does nothing."""
    if run in _pools:
        _pools[run].close()
