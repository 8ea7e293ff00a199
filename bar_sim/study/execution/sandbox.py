"""A process in which a study's code runs, so that its crash or hang is not the study's.

It is a fresh interpreter, which imports each module as it now is on disk. Calls and their results
are pickled through its standard input and output.
"""

import mmap
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import IO, Any, cast

#: The child notes its place in a little shared memory, which outlives it: the replication (0
#: between fits), the method's position (-1 while drawing the data), and whether it is compiling.
REPLICATION, METHOD, COMPILING = range(3)
PLACE_BYTES = 24
_ENVIRONMENT = {
    # The matrices are small, and a sum that is split over threads changes its last digits.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    **dict.fromkeys(("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"), "1"),
    "PYTHONHASHSEED": "0",  # The order of a set of strings is then the same in every process.
}
# Ctrl-C is the parent's to act on, even while the child is still importing.
_PROGRAM = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "__import__('bar_sim.study.execution.worker', fromlist=['serve']).serve()"
)
_STOP_SIGNALS = ("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU")


def environment() -> dict[str, str]:
    """For another Python process that is to find the modules that this one does."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


class ExhaustedError(Exception):
    """The process has run out of memory or of files, and is not to be used again."""


class DiedError(Exception):
    """The process ended during a call, at this replication and method."""

    #: Whether the process had done no work before this call.
    was_fresh = False

    def __init__(
        self, exit_code: int, replication: int, method: int, overran: float | None, cause: str = ""
    ) -> None:
        self.replication, self.method, self.overran = replication, method, bool(overran)
        names = {number.value: number.name for number in signal.Signals}
        name = names.get(-exit_code, "")
        #: Whether it was told to stop, which says nothing about the fit.
        self.stopped = name in _STOP_SIGNALS
        #: Whether it was killed, as both a person and a system that is out of memory would do.
        self.killed = name == "SIGKILL" and not (overran or cause)
        if cause:
            super().__init__(cause)
        elif overran:
            super().__init__(f"it ran for longer than time_limit={overran:g} seconds")
        elif self.killed:
            super().__init__("its process was killed, probably for lack of memory")
        else:
            super().__init__(f"its process ended with {name or f'exit code {exit_code}'}")


class Sandbox:
    """Starts at once, and again at the next call if it has died. One thread calls it at a time."""

    def __init__(self) -> None:
        self._closed, self._guard = False, threading.Lock()
        self._start()

    def _start(self) -> None:
        handle, self._file = tempfile.mkstemp(prefix="bar-sim-")
        os.write(handle, bytes(PLACE_BYTES))
        self._place = memoryview(mmap.mmap(handle, PLACE_BYTES)).cast("q")
        os.close(handle)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, self._file, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment() | _ENVIRONMENT | {"BAR_SIM_SCRATCH": f"{self._file}.d"},
            start_new_session=True,  # So that it can be ended with all that it has started.
        )
        self._is_fresh = True

    def call(self, name: str, *arguments: Any, time_limit: float | None = None) -> Any:
        """Run the function of this name in `worker`. No one fit may pass `time_limit` seconds."""
        with self._guard:
            if self._closed:
                raise DiedError(-signal.SIGTERM, 0, 0, None)
            if self._process.poll() is not None:
                self._stop()
                self._start()
        process, done, overran = self._process, threading.Event(), threading.Event()
        if time_limit:
            watch = time_limit, done, overran
            threading.Thread(target=self._watch, args=watch, daemon=True).start()
        was_fresh, self._is_fresh = self._is_fresh, self._is_fresh and name != "work"
        try:
            to_child = cast(IO[bytes], process.stdin)
            to_child.write(pickle.dumps((name, arguments)))
            to_child.flush()
            result, error = pickle.load(cast(IO[bytes], process.stdout))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise self._death(was_fresh, time_limit if overran.is_set() else None) from None
        finally:
            done.set()
        if isinstance(error, ExhaustedError):
            self._kill()
            raise self._death(was_fresh, None, str(error))
        if error:
            raise error
        return result

    def _death(self, was_fresh: bool, overran: float | None, cause: str = "") -> DiedError:
        exit_code = self._process.wait()
        self._kill()
        exit_code = -signal.SIGTERM if self._closed else exit_code
        death = DiedError(exit_code, self._place[REPLICATION], self._place[METHOD], overran, cause)
        death.was_fresh = was_fresh
        return death

    def _kill(self) -> None:
        """The process, and whatever a method has started from it."""
        if os.name == "posix":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def _watch(self, limit: float, done: threading.Event, overran: threading.Event) -> None:
        """Time is counted in ticks, so that a job that is suspended does not run out of it."""
        tick, spent, fit, last = min(limit / 10, 0.1), 0.0, None, time.monotonic()
        while not done.wait(tick):
            *place, compiling = self._place.tolist()
            now = time.monotonic()
            if place != fit:
                fit, spent = place, 0.0
            elif place[REPLICATION] and not compiling:
                spent += min(now - last, 5 * tick)
            if spent > limit:
                overran.set()
                self._kill()
                return
            last = now

    def close(self) -> None:
        """Also from another thread, whose call then ends."""
        with self._guard:
            self._closed = True
            self._stop()

    def _stop(self) -> None:
        self._kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                cast(IO[bytes], pipe).close()
        with suppress(OSError):  # The child has usually removed it.
            os.unlink(self._file)  # noqa: PTH108
        shutil.rmtree(f"{self._file}.d", ignore_errors=True)  # R's temporary files.
