"""The `terms` of penalties and losses, as the core calls them.

Ours are written in the core too. A user's are compiled by numba, or else called as Python.
"""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from bar_sim.errors import InputError

_Terms = TypeVar("_Terms", bound=Callable[..., Any])
#: For each of our own `terms`, what makes its copy in the core.
IN_CORE: dict[Callable[..., Any], Callable[..., Any]] = {}
#: Each is called once numba has been loaded, before it compiles anything.
before_compiling: list[Callable[[], None]] = []


def in_core(make: Callable[..., Any]) -> Callable[[_Terms], _Terms]:
    """Mark a `terms` of which the core has a copy. A subclass that keeps it keeps that too."""

    def marked(terms: _Terms) -> _Terms:
        IN_CORE[terms] = make
        return terms

    return marked


def beside_terms(default: Any) -> Any:
    """A keyword field of a penalty that its `terms` does not take."""
    return field(default=default, kw_only=True, metadata={"in_terms": False})


def numeric_fields(instance: Any) -> tuple[float, ...]:
    """The parameters of a penalty or a loss: those of its dataclass fields that are numbers."""
    own = (one for one in fields(instance) if one.metadata.get("in_terms", True))
    values = (getattr(instance, one.name) for one in own)
    return tuple(float(value) for value in values if isinstance(value, Real))


@dataclass(frozen=True)
class UserTerms(ABC):
    """A user's `terms`, whose last arguments are these constants."""

    terms: Callable[..., tuple[float, float, float]]
    constants: tuple[float, ...]

    def __call__(self, *arguments: float) -> tuple[float, float, float]:
        """NumPy's numbers give inf or NaN where Python's would raise, as compiled code does."""
        try:
            with np.errstate(all="ignore"):
                return self.terms(*map(np.float64, arguments), *self.constants)
        except InputError:
            raise
        except (ArithmeticError, ValueError):  # As from math.log(0).
            return math.nan, math.nan, math.nan

    @property
    def address(self) -> int:
        """Of the compiled function, in this process. It is 0 if there is none."""
        # numba freezes the global numbers that a function names, and a notebook may not.
        named = map(self.terms.__globals__.get, self.terms.__code__.co_names)
        compiled = _compiled(self, tuple(one for one in named if isinstance(one, int | float)))
        return compiled.address if compiled else 0

    @abstractmethod
    def compile(self, numba: Any) -> Any:
        """A C function, as numba's `cfunc` makes one."""


class PenaltyFormula(UserTerms):
    """The core passes t, λ and one parameter. If there are several, they are the constants."""

    def __call__(self, *arguments: float) -> tuple[float, float, float]:
        t, *others = arguments[: 2 if self.constants else 3]
        terms = super().__call__(t, *others)
        if t == 0 and math.isnan(terms[0]):  # A slope may be infinite at 0, and is huge just above.
            return 0.0, *super().__call__(1e-100, *others)[1:]
        return terms

    def compile(self, numba: Any) -> Any:
        terms, constants = numba.njit(error_model="numpy")(self.terms), self.constants

        def with_shape(t: float, lam: float, shape: float, out: Any) -> None:
            out[0], out[1], out[2] = terms(t, lam, shape)

        def with_constants(t: float, lam: float, _: float, out: Any) -> None:
            out[0], out[1], out[2] = terms(t, lam, *constants)

        signature = "void(float64, float64, float64, CPointer(float64))"
        return numba.cfunc(signature)(with_constants if constants else with_shape)


class LossFormula(UserTerms):
    """What is compiled is the whole sum over the rows."""

    def compile(self, numba: Any) -> Any:
        options = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
        terms, constants = numba.njit(**options)(self.terms), self.constants

        def over_rows(
            n: int, eta: Any, y: Any, weight: Any, offset: Any, gradient: Any, diagonal: Any
        ) -> float:
            total = 0.0
            for i in range(n):
                value, slope, curvature = terms(eta[i] + offset[i], y[i], *constants)
                total += weight[i] * value
                gradient[i], diagonal[i] = weight[i] * slope, weight[i] * curvature
            return total

        return numba.cfunc(f"float64(intp{', CPointer(float64)' * 6})", **options)(over_rows)


@cache
def _compiled(formula: UserTerms, _: object) -> Any:
    """Never cached on disk, where an edit to a constant that it imports would go unseen."""
    name = formula.terms.__qualname__
    try:
        import numba
    except ImportError:
        _tell_once(f"{name} runs as Python, slowly. To compile it: pip install 'bar-sim[numba]'")
        return None
    for call in before_compiling:
        call()
    try:
        return formula.compile(numba)
    except Exception as error:  # numba's refusals have no common class.
        lines = [one for one in str(error).splitlines() if one and "Failed in" not in one]
        _tell_once(f"{name} runs as Python, slowly. numba cannot compile it: {''.join(lines[:1])}")
        return None


@cache
def _tell_once(notice: str) -> None:
    """No warning, since a study would count that against whichever fit came first."""
    logging.getLogger("bar_sim").warning(notice)
