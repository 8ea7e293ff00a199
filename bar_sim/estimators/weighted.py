"""What the estimators share that take weights, an offset and any number of columns."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.weights import WEIGHT_TYPES, row_values
from bar_sim.errors import InputError, check_choice
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.parameters import Columns, Folds, Groups, Tuning, Values
from bar_sim.estimators.refit import Covariance, from_information
from bar_sim.models import Model
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.solvers.problem import TOL
from bar_sim.tuning import Search, Tuned
from bar_sim.tuning.folds import is_count


class WeightedEstimator(PenalisedEstimator):
    """An estimator whose X may be sparse, and may have any number of columns.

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
    _has_offset = False
    weight_type = "auto"

    def __init__(
        self,
        penalty: str | Penalty = "bar",
        *,
        lam: Values = None,
        xi: Values = None,
        tuning: Tuning = "auto",
        cv: Folds = 5,
        n_lambdas: int | None = None,
        min_ratio: float | None = None,
        unpenalised: Columns = None,
        penalty_factor: Values = None,
        groups: Groups = None,
        weight_type: str = "auto",
        repeats: int = 1,
        tol: float = TOL,
        checks: bool = True,
        random_state: int | None = 0,
    ) -> None:
        self._keep(locals())

    def check_settings(self) -> None:
        super().check_settings()
        check_choice("weight_type", self.weight_type, WEIGHT_TYPES)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:  # type: ignore[override]
        """Fit to covariates X and their outcome y. `offset` is added to the linear predictor."""
        return self._fit_with(X, y, sample_weight, offset)

    @property
    def _usual_tuning(self) -> str:
        return as_penalty(self.penalty).usual_tuning

    def _outcome_of(self, x: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        outcome = super()._outcome_of(x, y).weighted(sample_weight, self.weight_type, offset)
        if outcome.weights is not None and not outcome.weights.any():
            raise InputError("every weight is zero")
        return outcome.normalised()

    def _plus_offset(self, eta: Floats, offset: Any) -> Floats:
        return plus_offset(eta, offset, self._has_offset)

    @abstractmethod
    def _model(self, x: Any, outcome: Any) -> Model: ...

    @abstractmethod
    def _is_robust(self, outcome: Any) -> bool: ...

    def _tune(
        self, x: Any, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        model = self._model(self._columns(x, included), outcome)
        return self._weighted_search(penalty, outcome).run(
            self._weighted_problem(model, outcome, unpenalised)
        )

    def _weighted_problem(self, model: Model, outcome: Any, unpenalised: Bools) -> Problem:
        model.design_effect = outcome.design_effect
        return self._problem(model, unpenalised)

    def _weighted_search(self, penalty: Penalty, outcome: Any) -> Search:
        options: dict[str, Any] = {"units": outcome.clusters}
        if outcome.copies is not None and is_count(self.cv):
            options |= {"copies": outcome.copies, "split": _split_copies}
        return self._search(penalty, outcome.event, **options)

    def _covariance(self, outcome: Any) -> Covariance:
        if not self._is_robust(outcome):
            return from_information
        return partial(_sandwich, outcome.units, outcome.copies)

    def _covariance_at_estimate(self) -> Floats:
        """Of the non-zero coefficients and then any intercept, on the scale of the fit."""
        model, params = self._refit.problem.model, self._refit.start
        among = (params != 0) | (np.arange(len(params)) >= model.n_coef)
        return self._refit.covariance_at(params, among) if among.any() else np.empty((0, 0))

    def _store_errors(self, tuned: Tuned, covariance: Floats, outcome: Any) -> None:
        """`covariance` is that of the non-zero coefficients, on the scale of the fit."""
        model, selected = tuned.problem.model, self.coef_ != 0
        self.robust_, self._has_offset = self._is_robust(outcome), outcome.offset is not None
        self.weight_type_ = None if outcome.weights is None else outcome.weight_type
        self.coef_se_ = np.full(len(selected), np.nan)
        if len(covariance) == selected.sum():  # It is not, if they are too many for a matrix.
            scale = model.scale[tuned.params[: model.n_coef] != 0]
            self.coef_se_[selected] = np.sqrt(covariance.diagonal()) / scale


def plus_offset(eta: Floats, offset: Any, is_expected: bool) -> Floats:
    if offset is not None:
        return eta + row_values("offset", offset, len(eta))
    if is_expected:
        message = "this fit has an offset, which is taken as 0 here: give offset, even if it is 0"
        warnings.warn(message, stacklevel=4)
    return eta


def _split_copies(model: Model, train: Ints, test: Ints) -> tuple[Model, Model]:
    return model.split_copies(train, test)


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
