"""The elastic net, and ridge."""

from dataclasses import dataclass

from bar_sim._core import penalties as core
from bar_sim._util.callbacks import IN_CORE, in_core
from bar_sim.errors import InputError, check_number
from bar_sim.penalties.base import Separable


@dataclass(frozen=True)
class ElasticNet(Separable):
    """p = λ[α|β| + (1 − α)β²/2] (Zou and Hastie 2005). The response is not rescaled.

    Parameters
    ----------
    l1_ratio : float
        α, from 0 for ridge to 1 for the lasso.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(ElasticNet(l1_ratio=0.5).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.0
    """

    l1_ratio: float = 0.5
    lasso_at_zero = True
    has_local_minima = False
    _covers_like = "enet"

    def __post_init__(self) -> None:
        check_number("l1_ratio", self.l1_ratio)
        if not 0 <= self.l1_ratio <= 1:
            raise InputError(f"l1_ratio={self.l1_ratio} is impossible: it must be from 0 to 1")

    @property
    def _solved_by(self) -> str:
        return "ridge" if self.l1_ratio == 0 and type(self).terms in IN_CORE else "path"

    @staticmethod
    @in_core(core.ElasticNet)
    def terms(t: float, lam: float, l1_ratio: float) -> tuple[float, float, float]:
        ridge = lam * (1 - l1_ratio)
        return (lam * l1_ratio + ridge * t / 2) * t, lam * l1_ratio + ridge * t, ridge


@dataclass(frozen=True)
class Ridge(Separable):
    """p = λβ²/2 (Hoerl and Kennard 1970). It shrinks every coefficient, and selects none.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(Ridge().threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.0
    """

    min_ratio = 1e-6
    _covers_like = "enet"

    @property
    def _solved_by(self) -> str:
        return "ridge" if type(self).terms in IN_CORE else "path"

    @staticmethod
    @in_core(lambda _: core.ElasticNet(0.0))
    def terms(t: float, lam: float, _: float) -> tuple[float, float, float]:
        return lam * t * t / 2, lam * t, lam
