"""What a penalty is."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bar_sim._core import penalties as core
from bar_sim._util.callbacks import IN_CORE, PenaltyFormula, numeric_fields
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, suggest
from bar_sim.penalties.form import Form, checked_form
from bar_sim.penalties.parameter_lists import allowing_lists, alternatives_of


class Adaptation(NamedTuple):
    """The power of the pilot fit that divides λ, and whether that fit's signs are kept."""

    power: float = 1.0
    keeps_signs: bool = False


@dataclass(frozen=True)
class Penalty:
    """The base of all penalties. To write one of your own, subclass `Separable`.

    Any parameter that is a number may be a list, and is then tuned together with λ.

    Examples
    --------
    >>> from bar_sim.penalties import BAR
    >>> isinstance(BAR(), Penalty), BAR().name
    (True, 'BAR')
    """

    #: Whether it has a λ to choose.
    tuned: ClassVar[bool] = True
    #: Whether it fits every coefficient that it is given, without shrinking any.
    is_ordinary: ClassVar[bool] = False
    #: Whether it is told which coefficients to fit.
    has_support: ClassVar[bool] = False
    #: Whether each fit starts from that at the λ before, so that a path begins at the empty model.
    warm_starts: ClassVar[bool] = False
    #: Whether it starts from a ridge fit, whose ξ may be tuned too.
    has_xi: ClassVar[bool] = False
    #: Whether p_λ(t) = λt, so that a piecewise-linear loss has an exact path.
    linear: ClassVar[bool] = False
    #: Whether p_λ has a slope in proportion to λ at 0, and so shrinks small effects as the lasso.
    lasso_at_zero: ClassVar[bool] = False
    #: Whether it holds an information criterion of its own, and so needs a likelihood.
    needs_likelihood: ClassVar[bool] = False
    takes_groups: ClassVar[bool] = True
    takes_factors: ClassVar[bool] = True
    #: The penalty in the study of intervals that shrinks and selects most like it.
    _covers_like: ClassVar[str] = "lasso"
    #: Whether a group's columns are made orthonormal, so that their coding does not matter.
    _rotates_groups: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        if "__post_init__" in vars(cls):
            cls.__post_init__ = allowing_lists(cls.__post_init__)  # type: ignore[method-assign, assignment]

    @allowing_lists
    def __post_init__(self) -> None:
        return

    @cached_property
    def _alternatives(self) -> list[Self]:
        return list(alternatives_of(self))

    @property
    def _adaptation(self) -> Adaptation:
        return Adaptation()

    def _entry_sizes(self, pull: Floats, widths: Ints) -> Floats | None:
        """What λ√d must reach to keep each group out, if that is not the norm of its gradient."""
        return None

    @property
    def _solved_by(self) -> str:
        """The name of its algorithm, among those in `solvers/solver.py`."""
        raise InputError(f"no solver takes {self.name}: derive a new penalty from Separable")

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def selects(self) -> bool:
        """Whether a large enough λ sets every coefficient to exactly 0."""
        return True

    @property
    def is_concave(self) -> bool:
        """Whether it can be approached by a series of weighted lassos."""
        return False

    @property
    def has_local_minima(self) -> bool:
        """Whether the order in which coordinate descent takes the coefficients can matter."""
        return False

    @property
    def pilot_fit(self) -> str | None:
        """The kind of first fit whose coefficients divide λ, if it has one."""
        return None

    @property
    def suits_unit_variance(self) -> bool:
        """Whether its settings are meant for a response that has been scaled to a variance of 1."""
        return False

    @property
    def usual_tuning(self) -> str:
        """A criterion is taken at the estimate, and so does not suit one that is shrunk."""
        selects = all(one.selects for one in self._alternatives)
        return "cv" if self.lasso_at_zero or not selects else "ebic"

    def with_parameters(self, **changes: Any) -> Self:
        """The same penalty with other values of its own parameters."""
        known = [field.name for field in fields(self) if field.init]
        for name in changes.keys() - known:
            hint = suggest(name, known) if known else "it has none"
            raise InputError(f"{self.name} has no parameter {name}: {hint}")
        return replace(self, **changes)

    def check_settings(self) -> None:
        """Raise InputError if the solvers could not minimise it."""

    def candidates(self, unpenalised: Bools) -> Bools:
        """The coefficients that may be non-zero, given those that are never penalised."""
        return np.ones(len(unpenalised), dtype=bool)

    def in_unit(self, unit: float) -> Self:
        """With its thresholds in this unit of the coefficients, so that y's does not matter."""
        return self

    def default_lambdas(
        self, top: float, quadratic: bool, size: int | None, min_ratio: float | None
    ) -> Floats:
        """Its grid, from the empty model on. `top` is the solver's `lambda_max`."""
        raise InputError(f"no solver takes {self.name}: derive a new penalty from Separable")

    def in_order(self, lambdas: ArrayLike) -> Floats:
        """Given values of λ, from the smallest model to the largest."""
        return np.unique(np.asarray(lambdas, dtype=float))[::-1].copy()

    def variants(self) -> Floats:
        """The values of a second parameter that is tuned together with λ."""
        return np.array([np.nan])

    def within_reach(self, scores: Floats) -> Bools:
        """The points of its path that a search guided by this criterion would get to."""
        return np.ones(len(scores), dtype=bool)

    def local_ridge(self, sizes: Floats, lam: Floats, n: float) -> Floats:
        """The r_j for which D/2 + Σ r_j·β_j²/2 is least at estimates of these sizes too."""
        return np.zeros(len(sizes))

    def is_flat(self, sizes: Floats, lam: Floats) -> Bools:
        """Which non-zero coefficients of these sizes lie where the penalty is flat."""
        return np.zeros(len(sizes), dtype=bool)


@dataclass(frozen=True)
class Separable(Penalty):
    """A penalty that minimises D/(2n) + Σ p_λ(|β_j|), with p_λ(0) = 0.

    p_λ is concave, convex, or first concave and then convex. On a group of d orthonormal columns,
    the size of their coefficients takes the place of |β_j|, and λ√d that of λ.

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

    warm_starts = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "terms" in vars(cls) and "linear" not in vars(cls):  # It may be a child of the lasso.
            cls.linear = False

    #: Where the default grid ends, as a share of the λ that selects nothing.
    min_ratio: ClassVar[float] = 1e-4

    @staticmethod
    def terms(t: float, lam: float, shape: float, /) -> tuple[float, float, float]:
        """p_λ(t) and its first two derivatives at t ≥ 0. numba, if installed, compiles this."""
        raise InputError("a Separable penalty must define terms(t, lam, shape)")

    @property
    def _solved_by(self) -> str:
        return "path"

    @cached_property
    def shape(self) -> float:
        """The first parameter, or 0 if there is none."""
        return (*numeric_fields(self._alternatives[0]), 0.0)[0]

    @property
    def is_concave(self) -> bool:
        return self._form.is_concave

    @property
    def selects(self) -> bool:
        return self._form.selects

    @property
    def has_local_minima(self) -> bool:
        return not self.linear

    @property
    def _form(self) -> Form:
        parameters = self._constant_parameters() or (self.shape,)
        return checked_form(self.name, type(self).terms, parameters)

    def check_settings(self) -> None:
        for one in self._alternatives:
            _ = one._form

    @property
    def compiled(self) -> core.Penalty:
        """As the solvers call it."""
        terms = type(self).terms
        if make := IN_CORE.get(terms):
            return make(self.shape)
        return core.OwnPenalty(self.shape, PenaltyFormula(terms, self._constant_parameters()))

    def _constant_parameters(self) -> tuple[float, ...]:
        """All the parameters if `terms` takes several, and none if it takes only `shape`."""
        wanted = type(self).terms.__code__.co_argcount - 2
        several = numeric_fields(self._alternatives[0]) if wanted > 1 else ()
        if wanted != (len(several) or 1):
            raise InputError(
                f"{self.name}.terms must take t, lam, and then each of the penalty's parameters, "
                "or one unused argument if it has none"
            )
        return several

    def default_lambdas(
        self, top: float, quadratic: bool, size: int | None, min_ratio: float | None
    ) -> Floats:
        steps = np.linspace(0, 1, size or (100 if quadratic else 50))
        return (top or 1.0) * (min_ratio or self.min_ratio) ** steps

    def change(self, old: Floats, new: Floats, lam: Floats) -> float:
        """Σ p(|new_j|) − p(|old_j|), each term with its own lam_j."""
        return self.compiled.change(old, new, lam)

    def slope(self, coef: Floats, lam: Floats) -> Floats:
        """p′(|coef_j|), each with its own lam_j."""
        return self.compiled.slopes(coef, lam)

    def local_ridge(self, sizes: Floats, lam: Floats, n: float) -> Floats:
        return np.where(lam > 0, n * self.slope(sizes, lam) / sizes, 0.0)

    def is_flat(self, sizes: Floats, lam: Floats) -> Bools:
        return (sizes != 0) & ((lam if self.linear else self.slope(sizes, lam)) == 0)

    def threshold(self, z: float, curvature: float, lam: float) -> float:
        """The β that minimises curvature·(β − z)²/2 + p_λ(|β|)."""
        if self._alternatives[1:]:
            raise InputError("a penalty has a threshold only if each parameter has one value")
        return self.compiled.threshold(z, curvature, lam)

    def prox(self, z: ArrayLike, curvature: float, lam: float) -> Floats:
        """The same for a block: the β that minimises curvature·‖β − z‖²/2 + p_λ(‖β‖)."""
        block = np.asarray(z, dtype=float)
        size = float(np.linalg.norm(block))
        return block * (self.threshold(size, curvature, lam) / size if size else 0.0)

    def lambda_max(self, z: Floats, curvature: Floats, weights: Floats) -> float:
        """The least λ at which `threshold(z_j, curvature_j, λ·weights_j)` is 0 for every j.

        If there is none, it is a thousand times the lasso's, as in glmnet.
        """
        strength = np.abs(z) * curvature / weights
        if not self.selects:
            return 1e3 * float(strength.max(initial=0.0))
        order = np.argsort(-strength)
        in_turn = np.abs(z)[order], curvature[order], weights[order]
        return self.compiled.entry_lambda(*in_turn)
