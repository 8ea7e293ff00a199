"""Searches among subsets of the covariates, each fitted without a penalty. λ is the size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import InputError, check_choice
from bar_sim.penalties.base import Penalty


@dataclass(frozen=True)
class SubsetSearch(Penalty):
    """Its path has a model of each size. `n_lambdas` is how many sizes are tried, from 0 up."""

    _solved_by = "subsets"
    takes_factors = False
    _covers_like = "bar"

    def default_lambdas(
        self, top: float, quadratic: bool, size: int | None, min_ratio: float | None
    ) -> Floats:
        if min_ratio:
            raise InputError(f"min_ratio has no use: {self.name}'s lambda is the model's size")
        return np.arange(min(top + 1, size or np.inf))

    def in_order(self, lambdas: ArrayLike) -> Floats:
        sizes = np.unique(np.asarray(lambdas, dtype=float))
        if (sizes % 1).any():
            raise InputError(f"{self.name}'s lambda is the model's size, and so a whole number")
        return sizes

    def is_flat(self, sizes: Floats, lam: Floats) -> Bools:
        return sizes != 0


@dataclass(frozen=True)
class Stepwise(SubsetSearch):
    """Add, or drop, the term that changes the deviance most, or least. λ counts the terms.

    Under a criterion it stops at the first step that does not improve that, as R's `step` does.

    Parameters
    ----------
    direction : {"forward", "backward"}
        "backward" starts from the full model, and so needs more subjects than covariates.

    Examples
    --------
    >>> from bar_sim import CoxPH
    >>> estimator = CoxPH(Stepwise("backward"), tuning="aic")
    """

    direction: str = "forward"

    def __post_init__(self) -> None:
        check_choice("direction", self.direction, ("forward", "backward"))

    @property
    def name(self) -> str:
        return self.direction.capitalize()

    def within_reach(self, scores: Floats) -> Bools:
        step = 1 if self.direction == "forward" else -1
        met = scores[::step]
        stops = np.isfinite(met[:-1]) & ~(met[1:] < met[:-1])
        return (np.append(0, np.cumsum(stops)) == 0)[::step]


@dataclass(frozen=True)
class BestSubset(SubsetSearch):
    """The least deviance among all subsets of each size, by branch and bound. λ counts the columns.

    It takes up to 30 terms in least squares, and 20 in other models.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> estimator = LinearModel(BestSubset(), tuning="bic")
    """
