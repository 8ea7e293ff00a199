"""The lasso and its concave relatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from bar_sim._core import penalties as core
from bar_sim._util.callbacks import beside_terms, in_core
from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_number, check_share
from bar_sim.penalties.base import Adaptation, Separable


@dataclass(frozen=True)
class LASSO(Separable):
    """The lasso, p = λ|β| (Tibshirani 1996).

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(LASSO().threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.0
    """

    linear = lasso_at_zero = True

    @staticmethod
    @in_core(lambda _: core.ElasticNet(1.0))
    def terms(t: float, lam: float, _: float) -> tuple[float, float, float]:
        return lam * t, lam, 0.0


@dataclass(frozen=True)
class ALASSO(LASSO):
    """The adaptive lasso, p = λ|β|/|β̃| (Zou 2006).

    Parameters
    ----------
    pilot : {"auto", "cv_ridge"}
        With "auto", β̃ is the unpenalised fit, or a ridge fit where that is unstable, and each fold
        has its own. With "cv_ridge", it is one cross-validated ridge fit to the whole sample.
    weight_power : float
        The power of |β̃|.

    Examples
    --------
    >>> from bar_sim import SyntheticAFT
    >>> estimator = SyntheticAFT(ALASSO(pilot="cv_ridge"))
    """

    pilot: str = "auto"
    weight_power: float = beside_terms(1.0)

    @property
    def _adaptation(self) -> Adaptation:
        return Adaptation(self.weight_power)

    def __post_init__(self) -> None:
        check_number("weight_power", self.weight_power, low=0, high=20)
        check_choice("pilot", self.pilot, ("auto", "cv_ridge"))

    @property
    def pilot_fit(self) -> str:
        return self.pilot


@dataclass(frozen=True)
class Garrote(ALASSO):
    """The nonnegative garrote: the adaptive lasso in which β keeps the signs of β̃ (Breiman 1995).

    Parameters
    ----------
    pilot : {"auto", "cv_ridge"}
        As for `ALASSO`.
    weight_power : float
        The power of |β̃|. Breiman's is 1.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel(Garrote())
    """

    takes_groups = False

    @property
    def _adaptation(self) -> Adaptation:
        return Adaptation(self.weight_power, keeps_signs=True)


@dataclass(frozen=True)
class SparseGroupLasso(LASSO):
    """λ[α Σ|β_j| + (1 − α) Σ √d·‖β_g‖], over groups of d columns (Simon et al. 2013).

    It selects groups, and columns within them. The columns are scaled, but not made orthonormal, so
    a factor's reference level matters. A column in no group has the lasso.

    Parameters
    ----------
    l1_ratio : float
        α, from 0 for the group lasso to 1 for the lasso.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel(SparseGroupLasso(l1_ratio=0.5), groups=[0, 0, 1, 1])
    """

    l1_ratio: float = 0.95
    _rotates_groups = False

    def __post_init__(self) -> None:
        check_share("l1_ratio", self.l1_ratio)

    @property
    def compiled(self) -> core.Penalty:
        (lasso := super().compiled).within = self.shape
        return lasso

    def _entry_sizes(self, pull: Floats, widths: Ints) -> Floats:
        """By bisection on ‖(|pull| − αλ)₊‖ = (1 − α)λ√d, for all groups at once."""
        firsts = np.flatnonzero(widths)
        d, sizes, alpha = widths[firsts], np.abs(pull), self.l1_ratio
        low, high = np.zeros(len(d)), np.maximum.reduceat(sizes, firsts)
        for _ in range(40):
            middle = (low + high) / 2
            excess = np.maximum(sizes - alpha * middle.repeat(d), 0)
            enters = np.add.reduceat(excess**2, firsts) > d * ((1 - alpha) * middle) ** 2
            low, high = np.where(enters, middle, low), np.where(enters, high, middle)
        return (high * np.sqrt(d)).repeat(d)


@dataclass(frozen=True)
class RelaxedLASSO(LASSO):
    """γ times the lasso, plus 1 − γ times the unpenalised fit of what that selects.

    This is the form of Hastie, Tibshirani and Tibshirani (2020). A fit's `xi_` is the chosen γ.

    Parameters
    ----------
    gammas : list of float
        The values of γ to choose from, together with λ. 0 is the refit alone.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel(RelaxedLASSO(gammas=[0]))
    """

    _solved_by = "relaxed path"
    gammas: Sequence[float] = (1.0, 0.75, 0.5, 0.25, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "gammas", tuple(np.ravel(self.gammas).tolist()))
        if not self.gammas or not all(isinstance(g, Real) and 0 <= g <= 1 for g in self.gammas):
            raise InputError(f"gammas={self.gammas} is impossible: they must be from 0 to 1")

    def variants(self) -> Floats:
        return self.in_order(self.gammas)


@dataclass(frozen=True)
class SCAD(Separable):
    """The lasso up to λ, then bending to a constant (Fan and Li 2001).

    Parameters
    ----------
    a : float
        The penalty is constant from aλ on. It must be above 2.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(SCAD(a=3.7).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.0
    """

    a: float = 3.7
    min_ratio = 1e-3
    lasso_at_zero = True
    _covers_like = "mcp"

    def __post_init__(self) -> None:
        check_number("a", self.a, low=2)

    @staticmethod
    @in_core(core.SCAD)
    def terms(t: float, lam: float, a: float) -> tuple[float, float, float]:
        if t <= lam:
            return lam * t, lam, 0.0
        if t < a * lam:
            value = (2 * a * lam * t - t * t - lam * lam) / (2 * (a - 1))
            return value, (a * lam - t) / (a - 1), -1 / (a - 1)
        return (a + 1) * lam * lam / 2, 0.0, 0.0


@dataclass(frozen=True)
class MCP(Separable):
    """The minimax concave penalty, p = λ|β| − β²/(2γ) up to γλ, then constant (Zhang 2010).

    Parameters
    ----------
    gamma : float
        γ, which must be above 1. The larger it is, the more the penalty is like the lasso.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(MCP(gamma=3).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.5
    """

    gamma: float = 3.0
    min_ratio = 1e-3
    lasso_at_zero = True
    _covers_like = "mcp"

    def __post_init__(self) -> None:
        check_number("gamma", self.gamma, low=1)

    @staticmethod
    @in_core(core.MCP)
    def terms(t: float, lam: float, gamma: float) -> tuple[float, float, float]:
        if t < gamma * lam:
            return lam * t - t * t / (2 * gamma), lam - t / gamma, -1 / gamma
        return gamma * lam * lam / 2, 0.0, 0.0


@dataclass(frozen=True)
class HardThreshold(Separable):
    """p = (λ² − (λ − |β|)²)/2 up to λ, then constant (Fan and Li 2001). It is MCP with γ = 1.

    Examples
    --------
    With a curvature of 1, an estimate above λ stays as it is, and any other becomes 0:

    >>> HardThreshold().threshold(2.0, curvature=1.0, lam=1.0)
    2.0
    """

    min_ratio = 1e-3
    _covers_like = "mcp"

    @staticmethod
    @in_core(lambda _: core.MCP(1.0))
    def terms(t: float, lam: float, _: float) -> tuple[float, float, float]:
        return (lam * t - t * t / 2, lam - t, -1.0) if t < lam else (lam * lam / 2, 0.0, 0.0)


@dataclass(frozen=True)
class SICA(Separable):
    """p = λ(τ + 1)|β|/(τ + |β|) (Lv and Fan 2009).

    Parameters
    ----------
    tau : float
        τ. The smaller it is, the more the penalty is like a count of the coefficients.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(SICA(tau=0.01).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.997
    """

    tau: float = 0.01
    _covers_like = "bar"

    def __post_init__(self) -> None:
        check_number("tau", self.tau, low=0)

    @staticmethod
    @in_core(core.SICA)
    def terms(t: float, lam: float, tau: float) -> tuple[float, float, float]:
        height = lam * (tau + 1) / (tau + t)
        slope = height * tau / (tau + t)
        return height * t, slope, -2 * slope / (tau + t)


@dataclass(frozen=True)
class SELO(Separable):
    """The seamless L₀ penalty, p = λ·log₂(|β|/(|β| + τ) + 1) (Dicker, Huang and Lin 2013).

    Parameters
    ----------
    tau : float
        τ. The smaller it is, the more the penalty is like a count of the coefficients.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(SELO(tau=0.01).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.998
    """

    tau: float = 0.01
    _covers_like = "bar"

    def __post_init__(self) -> None:
        check_number("tau", self.tau, low=0)

    @staticmethod
    @in_core(core.SELO)
    def terms(t: float, lam: float, tau: float) -> tuple[float, float, float]:
        height, near, far = lam / math.log(2), 2 / (2 * t + tau), 1 / (t + tau)
        return height * math.log1p(t * far), height * (near - far), height * (far**2 - near**2)
