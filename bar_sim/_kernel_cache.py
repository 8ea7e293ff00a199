"""numba's cache on disk, made safe against edits, damage, a full disk and other processes."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from bar_sim import progress

#: Seconds to wait for another process that is compiling, before going on without the cache.
_PATIENCE = 300


def keep_on_disk(compiled: Any, function: Callable[..., Any], stamp: str = "") -> None:
    """Give the cache to a numba function. `stamp` stands for any source beside the kernels'."""
    try:
        compiled._cache = _Cache(function, stamp)
    except RuntimeError:  # Neither the package's folder nor the user's home can be written to.
        return
    compile_now = compiled.compile

    @wraps(compile_now)
    def compile_in_turn(*signature: Any) -> Any:
        with global_compiler_lock, compiled._cache.locked():
            return compile_now(*signature)

    compiled.compile = compile_in_turn


def is_writable() -> bool:
    try:
        FunctionCache(keep_on_disk)
    except RuntimeError:
        return False
    return True


class _Cache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    _is_usable = True

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        # numba looks only at the function's own file, and would miss an edit to one that it calls.
        own = Path(function.__code__.co_filename).read_bytes()
        self._cache_file._source_stamp = (
            hashlib.sha256(own).hexdigest(),
            stamp,
            _source_of_kernels(),
        )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """One process compiles a kernel, and the others then load its work.

        A kernel's lock is taken before those of the kernels that it calls, so none can deadlock.
        """
        with ExitStack() as held:
            if self._is_usable:
                try:
                    held.enter_context(_lock(self._cache_file._index_path))
                except TimeoutError:
                    _Cache._is_usable = False
                except (OSError, RuntimeError):  # This file system has no locks.
                    pass
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        try:
            # numba's own method first sets up the whole compiler, which loading does not need.
            rtsys.initialize(context)
            found = self._load_overload(signature, context) if self._is_usable else None
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            self._forget()
        if found is None:
            progress.compiling()
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if self._is_usable:
                super().save_overload(signature, result)
        except Exception:
            # The index is written first, and would now point to the code of an earlier source.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


@cache
def _lock(index: str) -> FileLock:
    return FileLock(f"{index}.lock", timeout=_PATIENCE)


@cache
def _source_of_kernels() -> str:
    package = Path(__file__).parent
    folders = ("as_computed", "models", "penalties", "solvers")
    texts = [file.read_bytes() for name in folders for file in sorted(package.glob(f"{name}/*.py"))]
    shared = [(package / name).read_bytes() for name in ("_numeric.py", "_interrupts.py")]
    compiled = [text for text in texts if re.search(rb"\n@\w*(kernel|intrinsic)", text)]
    return hashlib.sha256(b"".join(shared + compiled)).hexdigest()
