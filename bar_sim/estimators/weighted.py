"""What the estimators share that take weights, an offset and any number of columns."""

from __future__ import annotations

from functools import partial
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.weights import WEIGHT_TYPES
from bar_sim.errors import InputError, check_choice
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.refit import Covariance
from bar_sim.estimators.settings import Tuning, with_settings
from bar_sim.penalties import as_penalty
from bar_sim.tuning import Tuned


@with_settings
class WeightedEstimator(PenalisedEstimator):
    """An estimator that takes weights and an offset. X may be sparse, and of any width.

    Parameters
    ----------
    tuning : str or TuningRule
        How λ is chosen: "cv", "cv1se", "validation", "aic", "bic", "ebic", "gcv", "size=K", a rule
        from `bar_sim.tuning`, or "auto". With "auto", the penalties that shrink like the lasso
        near zero are cross-validated. The others use EBIC, which needs no seed.
    weight_type : {"auto", "counts", "sampling"}
        With "counts", a row of weight k is k subjects. The unit of "sampling" weights does not
        matter, and standard errors are robust. "auto" takes whole numbers for counts.

    Attributes
    ----------
    coef_se_ : ndarray
        Standard errors, with NaN for what is not selected. They ignore the selection, and are too
        small.
    robust_ : bool
        Whether they are the sandwich.
    weight_type_ : str or None
        What the weights were taken to be, if there were any.
    """

    _takes_any_size = True
    tuning: Tuning = "auto"
    weight_type: str = "auto"

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("weight_type", self.weight_type, WEIGHT_TYPES)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:  # type: ignore[override]
        """Fit to covariates X and their outcome y. `offset` is added to the linear predictor."""
        return self._fit_with(X, y, sample_weight, offset)

    @property
    def _usual_tuning(self) -> str:
        return as_penalty(self.penalty).usual_tuning

    def read_outcome(
        self, y: Any, n_rows: int, sample_weight: Any = None, offset: Any = None
    ) -> Any:
        outcome = super().read_outcome(y, n_rows).weighted(sample_weight, self.weight_type, offset)
        if outcome.weights is not None and not outcome.weights.any():
            raise InputError("every weight is zero")
        return outcome.normalised()

    def _is_robust(self, outcome: Any) -> bool:
        return outcome.is_sampled

    def _covariance(self, outcome: Any) -> Covariance:
        if not self._is_robust(outcome):
            return super()._covariance(outcome)
        return partial(_sandwich, outcome.units, outcome.copies)

    def _covariance_at_estimate(self) -> Floats:
        """Of the non-zero coefficients and then any intercept, on the scale of the fit."""
        model, params = self._refitter.problem.model, self._refitter.start
        among = (params != 0) | (np.arange(len(params)) >= model.n_coef)
        return self._refitter.covariance_at(params, among) if among.any() else np.empty((0, 0))

    def _store_errors(self, tuned: Tuned, covariance: Floats, outcome: Any) -> None:
        """`covariance` is that of the non-zero coefficients, on the scale of the fit."""
        model, selected = tuned.problem.model, self.coef_ != 0
        self.robust_ = self._is_robust(outcome)
        self.weight_type_ = None if outcome.weights is None else outcome.weight_type
        self.coef_se_ = np.full(len(selected), np.nan)
        if len(covariance) == selected.sum():  # It is not, if they are too many for a matrix.
            scale = model.scale[tuned.params[: model.n_coef] != 0]
            self.coef_se_[selected] = np.sqrt(covariance.diagonal()) / scale


def _sandwich(
    units: Ints | None,
    copies: Ints | None,
    model: Any,
    params: Floats,
    among: Bools,
    inverse: Floats,
) -> Floats:
    local, origin = model.at(params)[1], model.origin
    owners = origin if units is None else units[origin]
    # k copies of a subject add k squares of one's score, and not the square of their sum.
    apart = 1.0 if copies is None else np.sqrt(np.maximum(copies[origin], 1))
    scores = [np.bincount(owners, model.residuals(local, j) / apart) for j in np.flatnonzero(among)]
    influence = inverse @ np.reshape(scores, (len(scores), owners.max() + 1))
    return influence @ influence.T
