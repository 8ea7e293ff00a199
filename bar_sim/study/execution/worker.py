"""What runs inside a sandbox."""

import errno
import mmap
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from bar_sim._util.callbacks import before_compiling
from bar_sim.errors import InputError
from bar_sim.study.execution import build, sandbox
from bar_sim.study.execution.fingerprint import code_of
from bar_sim.study.execution.records import Code, encode
from bar_sim.study.execution.replicate import Replicator, Watch, is_exhaustion
from bar_sim.study.execution.tasks import Task, Workspace
from bar_sim.study.planning.plan import Plan, digest


class Worker(Watch):
    """Keeps the parent told of where it is, and of when numba compiles a user's code."""

    def __init__(self, place: memoryview) -> None:
        super().__init__(is_replaceable=True)
        self._place, self._workspace = place, Workspace()
        self._compiling_since, self._hears_numba = 0.0, False

    def inspect(self, plan: Plan, workspace: Workspace) -> tuple[dict[str, Code], list[str]]:
        """Build everything, so that an impossible setting stops the run before any work.

        Return the code of each method key, and the notices for the user.
        """
        self._enter(workspace)
        codes = {m.key: code_of(s, m) for s, m in plan.fits()}
        return codes, build.check_plan(plan)

    def work(self, task: Task) -> bytes:
        self._enter(task.setup.workspace)
        scenario, codes = task.scenario, task.setup.codes
        for method in scenario.methods:
            if digest(code_of(scenario, method)) != codes[method.key]:
                raise InputError(
                    f"a worker has other code or libraries for {method.name} than the run began "
                    "with: install the same everywhere, and edit nothing while it runs"
                )
        replicator = Replicator(scenario, task.setup.seed, self, task.setup.jitter)
        return encode(replicator.run(task.replications, codes, task.attempt, task.fatal))

    def _enter(self, workspace: Workspace) -> None:
        if workspace != self._workspace:
            build.enter(workspace)
            self._workspace = workspace

    def reach(self, replication: int, method: int) -> None:
        self._place[sandbox.REPLICATION], self._place[sandbox.METHOD] = replication, method
        self.listen_to_numba()

    def listen_to_numba(self) -> None:
        """Only if the user's code has loaded it."""
        if "numba" in sys.modules and not self._hears_numba:
            from numba.core import event

            methods = {"on_start": staticmethod(self.on_start), "on_end": staticmethod(self.on_end)}
            event.register("numba:compiler_lock", type("Listener", (event.Listener,), methods)())
            self._hears_numba = True

    def on_start(self, _: Any) -> None:
        if not self._place[sandbox.COMPILING]:
            self._compiling_since = time.perf_counter()
        self._place[sandbox.COMPILING] += 1

    def on_end(self, _: Any) -> None:
        self._place[sandbox.COMPILING] -= 1
        if not self._place[sandbox.COMPILING]:
            self.seconds_compiling += time.perf_counter() - self._compiling_since


def serve() -> None:
    place_file, parent = Path(sys.argv[1]), int(sys.argv[2])
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
    with place_file.open("r+b") as file:
        worker = Worker(memoryview(mmap.mmap(file.fileno(), sandbox.PLACE_BYTES)).cast("q"))
    with suppress(OSError):
        place_file.unlink()
    before_compiling.append(worker.listen_to_numba)
    # The pipes are moved out of reach, so that a method can print without disturbing them.
    calls, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):  # A child that held the pipe open would hide our death.
        os.register_at_fork(after_in_child=lambda: os.dup2(0, results.fileno()))

    with suppress(EOFError, BrokenPipeError):
        while True:
            name, arguments = pickle.load(calls)
            answer = _answer(getattr(worker, name), arguments)
            sys.stdout.flush()
            results.write(pickle.dumps(answer))
            results.flush()
    _exit_with_children()


def _answer(function: Any, arguments: Any) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        if is_exhaustion(error):
            return None, sandbox.ExhaustedError(f"{type(error).__name__}: {error}")
        if isinstance(error, InputError):
            return None, error.prefixed("")
        if isinstance(error, OSError):
            return None, OSError(
                error.errno or errno.EIO, error.strerror or str(error), error.filename
            )
        return None, RuntimeError(f"in a worker:\n{traceback.format_exc()}")


def _exit_with_parent(parent: int) -> None:
    """Even if that is killed in the middle of a long fit."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    _exit_with_children()


def _exit_with_children() -> None:
    if os.name == "posix":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
