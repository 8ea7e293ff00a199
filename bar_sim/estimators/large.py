"""What the estimators share that take any number of columns, dense or sparse."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._numeric import Bools, Floats
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.parameters import Columns, Folds, Values
from bar_sim.models.design import Design
from bar_sim.models.least_squares import LeastSquares
from bar_sim.models.regression import LargeLeastSquares
from bar_sim.models.scaled import Scaled
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers.working_set import SMALL
from bar_sim.tuning import Tuned


def least_squares(x: Any, y: Floats, n_events: int) -> LeastSquares | LargeLeastSquares:
    """With few columns, or far more rows, the whole Gram matrix is the working set."""
    n, p = x.shape
    if sparse.issparse(x) or p > max(SMALL, min(n // 8, 500)):
        return LargeLeastSquares(Scaled.of(x), y, n_events)
    return LeastSquares(Design.of(x), y, n_events)


class LargeEstimator(PenalisedEstimator):
    """An estimator whose X may be sparse, and may have any number of columns.

    Parameters
    ----------
    tuning : str
        How λ is chosen: "cv", "bic", "ebic", "gcv" or "auto". With "auto", the penalties that
        shrink like the lasso near zero are cross-validated. BAR, SICA and SELO use EBIC, which
        needs no seed.

    Attributes
    ----------
    coef_se_ : ndarray
        Standard errors, with NaN for what is not selected. They take the selection as given, and
        so are too small.
    """

    _tuning_rules = ("auto", "cv", "bic", "ebic", "gcv")
    _takes_any_size = True

    def __init__(
        self,
        penalty: str | Penalty = "bar",
        *,
        lam: Values = None,
        xi: Values = None,
        tuning: str = "auto",
        cv: Folds = 5,
        n_lambdas: int | None = None,
        min_ratio: float | None = None,
        unpenalised: Columns = None,
        repeats: int = 1,
        checks: bool = True,
        random_state: int | None = 0,
    ) -> None:
        self.repeats, self.checks = repeats, checks
        self.penalty, self.lam, self.xi, self.tuning, self.cv = penalty, lam, xi, tuning, cv
        self.n_lambdas, self.min_ratio = n_lambdas, min_ratio
        self.unpenalised, self.random_state = unpenalised, random_state

    @property
    def _rule(self) -> str:
        if self.tuning != "auto":
            return self.tuning
        return "cv" if getattr(as_penalty(self.penalty), "lasso_at_zero", False) else "ebic"

    def _store(self, tuned: Tuned, used: Bools) -> None:
        super()._store(tuned, used)
        p, n_events = len(tuned.problem.penalised), tuned.problem.model.n_events
        if self._rule == "bic" and len(self.lambdas_) > 1 and p > n_events:
            warnings.warn(
                f"BIC selects far too much with {p:,} covariates and {n_events:,.0f} events: "
                "use tuning=ebic or cv",
                stacklevel=4,
            )

    def _covariance_at_estimate(self) -> Floats:
        """Of the non-zero coefficients and then any intercept, on the scale of the fit."""
        model, params = self._refit.problem.model, self._refit.start
        among = (params != 0) | (np.arange(len(params)) >= model.n_coef)
        return self._refit.covariance_at(params, among) if among.any() else np.empty((0, 0))

    def _store_errors(self, tuned: Tuned, covariance: Floats) -> None:
        """`covariance` is that of the non-zero coefficients, on the scale of the fit."""
        model, selected = tuned.problem.model, self.coef_ != 0
        self.coef_se_ = np.full(len(selected), np.nan)
        if len(covariance) == selected.sum():  # It is not, if they are too many for a matrix.
            scale = model.scale[tuned.params[: model.n_coef] != 0]
            self.coef_se_[selected] = np.sqrt(covariance.diagonal()) / scale
