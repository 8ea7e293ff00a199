"""Array aliases and the one decorator that compiles a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk.

    Sums may be reordered, so that they vectorise; infinities and NaNs keep their meaning.
    The cache does not see an edit to a callee in another file: keep callees beside their callers.
    """
    from numba import njit

    return njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})(function)
