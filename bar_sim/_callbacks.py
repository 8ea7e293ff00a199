"""Users' formulas as compiled functions, which the cached solvers call through a pointer."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from numbers import Real
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import njit
from numba.core.ccallback import CFunc

from bar_sim._kernel_cache import keep_on_disk
from bar_sim._numeric import OPTIONS


def numeric_fields(instance: Any) -> tuple[float, ...]:
    """The parameters of a penalty or a loss: those of its dataclass fields that are numbers."""
    values = (getattr(instance, field.name) for field in fields(instance))
    return tuple(float(value) for value in values if isinstance(value, Real))


def global_numbers(function: Callable[..., Any]) -> tuple[float, ...]:
    """The global numbers that a function names. numba freezes them, and a notebook may not."""
    values = map(function.__globals__.get, function.__code__.co_names)
    return tuple(value for value in values if isinstance(value, int | float))


def callback(
    template: Any, signature: Any, formula: Any, parameters: tuple[float, ...], fast: bool
) -> Any:
    """Compile `template`, in which the globals FORMULA and PARAMETERS stand for these two."""
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": fast and OPTIONS["fastmath"]}
    own = {"FORMULA": njit(forceinline=True, **options)(formula), "PARAMETERS": parameters}
    function = FunctionType(template.__code__, template.__globals__ | own)
    compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, options)
    # The cache on disk would not see an edit to a constant that a user's formula imports.
    if formula.__module__.startswith("bar_sim.") and not parameters:
        function.__qualname__ = formula.__qualname__
        source = Path(formula.__code__.co_filename).read_bytes()
        keep_on_disk(compiled, function, hashlib.sha256(source).hexdigest())
    compiled.compile()
    return compiled
