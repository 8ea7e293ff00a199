"""What a penalty is."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numba import cfunc, types

from bar_sim._numeric import Floats
from bar_sim.penalties.threshold import Terms, entry_lambda, slopes, threshold, total_change


@dataclass(frozen=True)
class Penalty:
    """The base of all penalties."""

    #: Whether it has a λ to choose.
    tuned: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return type(self).__name__


@dataclass(frozen=True)
class Separable(Penalty):
    """A penalty that minimises D/(2n) + Σ p_λ(|β_j|), with p_λ concave and p_λ(0) = 0.

    A subclass is a frozen dataclass with at most one number as its field, and defines `terms`.
    """

    #: Where the default grid ends, as a share of the λ that selects nothing.
    min_ratio: ClassVar[float] = 1e-4
    #: Whether p_λ(t) = λt, so that a piecewise-linear loss has an exact path.
    linear: ClassVar[bool] = False
    #: Whether p_λ has the finite slope λ at 0, so that it can be approximated by weighted lassos.
    lasso_at_zero: ClassVar[bool] = False

    @staticmethod
    def terms(t: float, lam: float, shape: float, /) -> tuple[float, float, float]:
        """p_λ(t) and its first two derivatives at t ≥ 0. numba compiles this."""
        raise TypeError("a Separable penalty must define terms(t, lam, shape)")

    @property
    def shape(self) -> float:
        """The subclass's field, as `terms` receives it."""
        values = (getattr(self, field.name) for field in fields(self))
        return next((float(value) for value in values if not isinstance(value, str)), 0.0)

    @property
    def compiled(self) -> Terms:
        return _compile(type(self).terms)

    def change(self, old: Floats, new: Floats, lam: Floats) -> float:
        """Σ p(|new_j|) − p(|old_j|), each term with its own lam_j."""
        return total_change(self.compiled, self.shape, old, new, lam)

    def slope(self, coef: Floats, lam: Floats) -> Floats:
        """p′(|coef_j|), each with its own lam_j."""
        return slopes(self.compiled, self.shape, coef, lam)

    def threshold(self, z: float, curvature: float, lam: float) -> float:
        """The β that minimises curvature·(β − z)²/2 + p_λ(|β|)."""
        return threshold(self.compiled, self.shape, float(z), float(curvature), float(lam))

    def lambda_max(self, z: Floats, curvature: Floats, weights: Floats) -> float:
        """The least λ at which `threshold(z_j, curvature_j, λ·weights_j)` is 0 for every j."""
        return entry_lambda(self.compiled, self.shape, np.abs(z), curvature, weights)


@cache
def _compile(terms: Callable[..., Any]) -> Terms:
    """Compile to a function pointer, so that one cached solver serves every penalty."""
    number = types.float64
    signature = types.UniTuple(number, 3)(number, number, number)
    try:
        compiled: Any = cfunc(signature, cache=True, error_model="numpy")(terms)
    except RuntimeError:  # Typed at a prompt: there is no file to keep a cache beside.
        compiled = cfunc(signature, error_model="numpy")(terms)
    compiled._numba_type_ = types.FunctionType(signature)  # Or each call would work it out again.
    return compiled
