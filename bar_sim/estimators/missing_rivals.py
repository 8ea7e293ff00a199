"""For studies: simpler ways with missing covariates, to compare `Imputed` with."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone

from bar_sim.estimators.imputed import Imputed
from bar_sim.fitted.coding import Completed
from bar_sim.penalties import Oracle


class CompleteCases(BaseEstimator):
    """The fit to the rows without gaps."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> Self:
        rows = np.flatnonzero(~np.isnan(X).any(axis=1))
        fit = clone(self.estimator).set_params(checks=False).fit(X[rows], y[rows])
        self.coef_, self.converged_ = fit.coef_, fit.converged_
        self.coef_interval_ = fit.summary()[["lower", "upper"]].to_numpy()
        return self


class MajorityVote(Imputed):
    """Select in each imputation, and pool the refit of what more than half of them select."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        data, each = self._learn_coding(X), clone(self.estimator).set_params(checks=False)
        outcome = each.read_outcome(y, data.shape[0], sample_weight, offset)
        completed = self._imputed(data, outcome)
        shares = np.mean([each.fit(one, outcome).coef_ != 0 for one in completed], axis=0)
        each.set_params(penalty=Oracle(np.flatnonzero(shares > 0.5).tolist()), lam=None)
        self._final = (
            Imputed(each).fit(Completed(**vars(data), imputations=completed), outcome)._final
        )
        return self
