"""Where tasks run: in this process, in local workers, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from typing import Any

from joblib import Parallel, cpu_count, delayed, parallel_config

from bar_sim.errors import InputError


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


def execute(
    work: Callable[[Any], Any], tasks: Sequence[Any], n_jobs: int | None, scheduler: str | None
) -> Generator[Any, None, None]:
    """Yield the results as they come. Closing the generator stops the workers."""
    if not tasks:
        return
    with ExitStack() as stack:
        if scheduler:
            stack.enter_context(_dask_client(scheduler))
            stack.enter_context(parallel_config(backend="dask", n_jobs=n_jobs or -1))
        else:
            # The first task runs here, so that workers find the kernels compiled.
            yield work(tasks[0])
            tasks = tasks[1:]
            size = max(1, min(n_jobs or allocated_cpus(), len(tasks)))
            start = {"initializer": _serve, "initargs": (os.getpid(),)}
            stack.enter_context(
                parallel_config("loky", n_jobs=size, inner_max_num_threads=1, **start)
            )
        yield from Parallel(return_as="generator_unordered", batch_size=1)(
            map(delayed(work), tasks)
        )


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler needs Dask: install bar-sim with its cluster extra") from None
    try:
        return Client(address, timeout=15)
    except (OSError, ValueError):
        raise InputError(f"scheduler={address} does not answer as a Dask scheduler") from None


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
