"""What a penalty is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from numba import njit, types
from numba.core.ccallback import CFunc

from bar_sim._kernel_cache import keep_on_disk
from bar_sim._numeric import Floats
from bar_sim.errors import InputError, suggest
from bar_sim.penalties.concavity import check_concave
from bar_sim.penalties.threshold import Terms, entry_lambda, slopes, threshold, total_change


@dataclass(frozen=True)
class Penalty:
    """The base of all penalties. To write one of your own, subclass `Separable`.

    Examples
    --------
    >>> from bar_sim.penalties import BAR
    >>> isinstance(BAR(), Penalty), BAR().name
    (True, 'BAR')
    """

    #: Whether it has a λ to choose.
    tuned: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return type(self).__name__

    def with_parameters(self, **changes: Any) -> Self:
        """The same penalty with other values of its own parameters."""
        known = [field.name for field in fields(self)]
        for name in changes.keys() - known:
            hint = suggest(name, known) if known else "it has none"
            raise InputError(f"{self.name} has no parameter {name}: {hint}")
        return replace(self, **changes)

    def check_settings(self) -> None:
        """Raise InputError if the solvers could not minimise it."""

    def in_unit(self, unit: float) -> Self:
        """With its thresholds in this unit of the coefficients, so that y's does not matter."""
        return self

    def local_ridge(self, coef: Floats, lam: Floats, n: float) -> Floats:
        """The r_j for which D/2 + Σ r_j·β_j²/2 is least at these non-zero estimates too."""
        return np.zeros(len(coef))


@dataclass(frozen=True)
class Separable(Penalty):
    """A penalty that minimises D/(2n) + Σ p_λ(|β_j|), with p_λ concave and p_λ(0) = 0.

    A subclass is a frozen dataclass whose fields are its parameters, and defines `terms`. That
    takes t = |β|, λ, and then each of the fields that is a number, in their order.

    Examples
    --------
    >>> import math
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Log(Separable):
    ...     scale: float = 1.0
    ...
    ...     @staticmethod
    ...     def terms(t, lam, scale):
    ...         return lam * math.log1p(t / scale), lam / (scale + t), -lam / (scale + t) ** 2
    >>> round(Log().threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.618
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
        raise InputError("a Separable penalty must define terms(t, lam, shape)")

    @property
    def shape(self) -> float:
        """The first parameter, or 0 if there is none."""
        return next(self._parameters(), 0.0)

    def _parameters(self) -> Iterator[float]:
        values = (getattr(self, field.name) for field in fields(self))
        return (float(value) for value in values if not isinstance(value, str))

    def check_settings(self) -> None:
        terms = type(self).terms
        if not terms.__module__.startswith("bar_sim.penalties.separable"):
            check_concave(self.name, terms, self._constant_parameters() or (self.shape,))

    @property
    def compiled(self) -> Terms:
        terms = type(self).terms
        return _compile(terms, self._constant_parameters(), _constants(terms))

    def _constant_parameters(self) -> tuple[float, ...]:
        """All the parameters if `terms` takes several, and none if it takes only `shape`."""
        wanted = type(self).terms.__code__.co_argcount - 2
        several = tuple(self._parameters()) if wanted > 1 else ()
        if wanted != (len(several) or 1):
            raise InputError(
                f"{self.name}.terms must take t, lam, and then each of the penalty's parameters, "
                "or one unused argument if it has none"
            )
        return several

    def change(self, old: Floats, new: Floats, lam: Floats) -> float:
        """Σ p(|new_j|) − p(|old_j|), each term with its own lam_j."""
        return total_change(self.compiled, self.shape, old, new, lam)

    def slope(self, coef: Floats, lam: Floats) -> Floats:
        """p′(|coef_j|), each with its own lam_j."""
        return slopes(self.compiled, self.shape, coef, lam)

    def local_ridge(self, coef: Floats, lam: Floats, n: float) -> Floats:
        return np.where(lam > 0, n * self.slope(coef, lam) / np.abs(coef), 0.0)

    def threshold(self, z: float, curvature: float, lam: float) -> float:
        """The β that minimises curvature·(β − z)²/2 + p_λ(|β|)."""
        return threshold(self.compiled, self.shape, float(z), float(curvature), float(lam))

    def lambda_max(self, z: Floats, curvature: Floats, weights: Floats) -> float:
        """The least λ at which `threshold(z_j, curvature_j, λ·weights_j)` is 0 for every j."""
        return entry_lambda(self.compiled, self.shape, np.abs(z), curvature, weights)


def _constants(function: Callable[..., Any]) -> tuple[float, ...]:
    """The global numbers that a function names. numba freezes them, and a notebook may not."""
    values = map(function.__globals__.get, function.__code__.co_names)
    return tuple(value for value in values if isinstance(value, int | float))


@cache
def _compile(terms: Callable[..., Any], parameters: tuple[float, ...], _: object) -> Terms:
    """Compile to a function pointer, so that one cached solver serves every penalty.

    The solvers pass one parameter, so several are compiled in as constants.
    """
    number = types.float64
    signature = types.UniTuple(number, 3)(number, number, number)
    # The cache on disk would not see an edit to a constant that a user's penalty imports.
    on_disk = terms.__module__.startswith("bar_sim.") and not parameters
    if parameters:
        inner = njit(error_model="numpy")(terms)

        def terms(t: float, lam: float, _: float) -> tuple[float, float, float]:
            return inner(t, lam, *parameters)

    options = {"error_model": "numpy"}
    compiled: Any = CFunc(terms, (signature.args, signature.return_type), {}, options)
    if on_disk:
        keep_on_disk(compiled, terms)
    compiled.compile()
    # numba would otherwise work out the pointer's type at every call of a solver.
    compiled._numba_type_ = types.FunctionType(signature)
    return compiled
