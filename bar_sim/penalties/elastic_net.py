"""The elastic net, and ridge."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bar_sim._core import penalties as core
from bar_sim._util.callbacks import IN_CORE, beside_terms, in_core
from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_choice, check_flag, check_number, check_share
from bar_sim.penalties.base import Adaptation, Separable


@dataclass(frozen=True)
class ElasticNet(Separable):
    """p = λ[α|β| + (1 − α)β²/2] (Zou and Hastie 2005). The response is not rescaled.

    Parameters
    ----------
    l1_ratio : float
        α, from 0 for ridge to 1 for the lasso.
    l2 : float, optional
        With it, p = λ|β| + l2·β²/2 instead, so that the ridge stays the same along the path.
        `l1_ratio` then has no part in it.
    rescale : bool
        Whether the result is multiplied by 1 + `l2`, as Zou and Hastie do.

    Examples
    --------
    With a curvature of 1 and λ = 1, a least-squares estimate of 2 becomes:

    >>> round(ElasticNet(l1_ratio=0.5).threshold(2.0, curvature=1.0, lam=1.0), 3)
    1.0
    """

    l1_ratio: float = 0.5
    l2: float | None = beside_terms(None)
    rescale: bool = beside_terms(False)
    lasso_at_zero = True
    has_local_minima = False
    _covers_like = "enet"

    def __post_init__(self) -> None:
        check_share("l1_ratio", self.l1_ratio)
        check_flag("rescale", self.rescale)
        if self.l2 is not None:
            check_number("l2", self.l2, low=0, closed=True)
            if self.l1_ratio not in (0.5, 1):
                raise InputError("give l1_ratio or l2, and not both")
        elif self.rescale:
            raise InputError("rescale needs l2, the ridge that it makes up for")

    @property
    def _solved_by(self) -> str:
        if self.rescale:
            return "rescaled path"
        return "ridge" if self.l1_ratio == 0 and type(self).terms in IN_CORE else "path"

    @property
    def compiled(self) -> core.Penalty:
        return super().compiled if self.l2 is None else core.ElasticNet(1.0, self.l2)

    def in_order(self, lambdas: ArrayLike) -> Floats:
        """The core takes a λ of exactly 0 for no penalty at all."""
        return np.maximum(super().in_order(lambdas), 1e-300 if self.l2 else 0.0)

    @staticmethod
    @in_core(core.ElasticNet)
    def terms(t: float, lam: float, l1_ratio: float) -> tuple[float, float, float]:
        ridge = lam * (1 - l1_ratio)
        return (lam * l1_ratio + ridge * t / 2) * t, lam * l1_ratio + ridge * t, ridge


@dataclass(frozen=True)
class AdaptiveElasticNet(ElasticNet):
    """p = λ|β|/|β̃| + l2·β²/2 (Zou and Zhang 2009), with the β̃ of the adaptive lasso.

    Parameters
    ----------
    l2 : float
        The ridge.
    rescale : bool
        Whether the result is multiplied by 1 + `l2`.
    pilot : {"auto", "cv_ridge"}
        As for `ALASSO`.
    weight_power : float
        The power of |β̃|.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel(AdaptiveElasticNet(l2=[0.01, 0.1, 1], rescale=True))
    """

    l1_ratio: float = field(default=0.5, init=False, repr=False)
    l2: float = beside_terms(0.1)
    pilot: str = beside_terms("auto")
    weight_power: float = beside_terms(1.0)

    def __post_init__(self) -> None:
        check_number("l2", self.l2, low=0, closed=True)
        check_flag("rescale", self.rescale)
        check_choice("pilot", self.pilot, ("auto", "cv_ridge"))
        check_number("weight_power", self.weight_power, low=0, high=20)

    @property
    def pilot_fit(self) -> str:
        return self.pilot

    @property
    def _adaptation(self) -> Adaptation:
        return Adaptation(self.weight_power)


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
