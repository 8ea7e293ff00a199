"""Array aliases, a safe exponential, and the decorators that compile a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def finite_exp(x: Floats) -> Floats:
    """Capped far below overflow, so that a product with 0 is still 0."""
    return np.exp(np.minimum(x, 300.0))


def _compile(function: _Function, **options: Any) -> _Function:
    from numba import njit

    from bar_sim._kernel_cache import keep_on_disk

    compiled = njit(**options, **OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        keep_on_disk(compiled, function)
    return compiled


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk.

    Sums may be reordered, so that they vectorise; infinities and NaNs keep their meaning.
    """
    return _compile(function, _nrt=True)  # Unsaid, it would be inherited from a lean caller.


def inner_kernel(function: _Function) -> _Function:
    """A kernel that only other kernels call. It compiles sooner without a way in from Python."""
    return _compile(function, _nrt=True, no_cpython_wrapper=True)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _nrt=False)


def lean_inner_kernel(function: _Function) -> _Function:
    """Both of the above."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline_kernel(function: _Function) -> _Function:
    """A kernel that is copied into its callers, so that their loops can vectorise."""
    return _compile(function, forceinline=True)


def template_kernel(function: _Function) -> _Function:
    """A kernel that takes another kernel as an argument.

    It is pasted into each caller before types are known, since numba could not cache the call.
    """
    return _compile(function, inline="always")
