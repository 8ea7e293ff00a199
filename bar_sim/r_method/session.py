"""The one Rscript that a process keeps alive, and the calls that it answers.

A value is written as three integers, its kind and its rows and columns, and then its content.
"""

import atexit
import os
import shutil
import signal
import struct
import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from bar_sim.errors import FitError, InputError

_NULL, _NUMBERS, _FLAGS, _TEXTS, _LIST = range(1, 6)
_HEAD = struct.Struct("3i")
#: The folder that a study removes when its worker ends, even if that is killed.
SCRATCH_VARIABLE = "BAR_SIM_SCRATCH"


class Session:
    """R ends when its pipe closes, and a study's worker takes it along when it is killed."""

    _current: "Session | None" = None

    def __init__(self) -> None:
        if not (program := shutil.which("Rscript")):
            raise InputError(
                "it is written in R, but there is no Rscript on the PATH: install R, on Debian or "
                "Ubuntu with apt install r-base-core"
            )
        (calls, to_r), (from_r, answers) = os.pipe(), os.pipe()
        script, environment = Path(__file__).with_name("serve.R"), dict(os.environ)
        if scratch := environment.get(SCRATCH_VARIABLE):
            Path(scratch).mkdir(exist_ok=True)
            environment["TMPDIR"] = scratch
        self._process = subprocess.Popen(
            [program, "--no-init-file", script, f"/dev/fd/{calls}", f"/dev/fd/{answers}"],
            stdin=subprocess.DEVNULL,
            pass_fds=(calls, answers),
            env=environment,
        )
        os.close(calls)
        os.close(answers)
        self._to_r, self._from_r = os.fdopen(to_r, "wb"), os.fdopen(from_r, "rb")
        self._owner, self._guard = os.getpid(), threading.Lock()
        #: What R has said of each file that it has loaded, by its path and its hash.
        self.loaded: dict[str, dict[str, Any]] = {}
        self.n_fits = 0
        atexit.register(self.close)

    @classmethod
    def current(cls) -> "Session":
        running = cls._current
        if not (running and running._owner == os.getpid() and running._process.poll() is None):
            running = cls._current = cls()
        return running

    def call(self, *arguments: Any) -> dict[str, Any]:
        """Run the function of `serve.R` that the first argument names."""
        message = b"".join(_encoded(list(arguments), as_list=True))
        with self._guard:
            try:
                self._to_r.write(message)
                self._to_r.flush()
                return _decoded(self._from_r)
            except (BrokenPipeError, EOFError):
                raise RCrashError(self._process.wait()) from None
            except BaseException:  # Such as Ctrl-C. The next answer would be that to this call.
                self.close()
                raise

    def close(self) -> None:
        if self._owner == os.getpid():
            with suppress(OSError):
                self._to_r.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.5)
            self._process.kill()
            self._process.wait()


class RCrashError(FitError):
    def __init__(self, exit_code: int) -> None:
        names = {number.value: number.name for number in signal.Signals}
        super().__init__(f"R ended with {names.get(-exit_code, f'exit code {exit_code}')}")


def _encoded(value: Any, as_list: bool = False) -> Iterator[bytes]:
    if value is None:
        yield _HEAD.pack(_NULL, 0, -1)
    elif isinstance(value, Mapping) or as_list:
        pairs = value.items() if isinstance(value, Mapping) else [("", item) for item in value]
        yield _HEAD.pack(_LIST, len(pairs), -1)
        yield from (f"{name}\0".encode() for name, _ in pairs)
        yield from (part for _, item in pairs for part in _encoded(item))
    elif isinstance(value, list | tuple) and not _is_regular(value):
        yield from _encoded(value, as_list=True)
    elif (array := np.atleast_1d(value)).dtype.kind == "U":
        yield _HEAD.pack(_TEXTS, array.size, -1)
        yield from (f"{text}\0".encode() for text in array.flat)
    elif array.dtype.kind in "biuf" and array.ndim <= 2:
        kind = _FLAGS if array.dtype.kind == "b" and array.ndim == 1 else _NUMBERS
        yield _HEAD.pack(kind, len(array), array.shape[1] if array.ndim == 2 else -1)
        yield array.astype(float, copy=False).tobytes(order="F")
    else:
        raise InputError(f"a {type(value).__name__} cannot be passed to R")


def _is_regular(values: Any) -> bool:
    """Whether a list is a vector or a matrix in R."""
    if all(isinstance(value, str) for value in values):
        return True
    try:
        return np.asarray(values).dtype.kind in "biuf"
    except ValueError:
        return False


def _decoded(pipe: IO[bytes]) -> Any:
    kind, size, _ = _HEAD.unpack(_read(pipe, _HEAD.size))
    if kind == _NULL:
        return None
    if kind == _NUMBERS:
        return np.frombuffer(_read(pipe, 8 * size)).copy()
    texts = [b"".join(iter(lambda: _read(pipe, 1), b"\0")) for _ in range(size)]
    names = [text.decode(errors="replace") for text in texts]
    return names if kind == _TEXTS else {name: _decoded(pipe) for name in names}


def _read(pipe: IO[bytes], size: int) -> bytes:
    if len(content := pipe.read(size)) < size:
        raise EOFError
    return content
