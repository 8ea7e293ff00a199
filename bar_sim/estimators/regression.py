"""Linear and logistic regression."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags

from bar_sim._docstrings import inherit_docs
from bar_sim._numeric import Bools, Floats
from bar_sim.data import Response
from bar_sim.errors import InputError
from bar_sim.estimators.large import LargeEstimator, least_squares
from bar_sim.estimators.refit import Covariance
from bar_sim.models.base import Model
from bar_sim.models.regression import Logistic
from bar_sim.models.scaled import Scaled
from bar_sim.penalties import MIC, Penalty
from bar_sim.tuning import GridRule, Tuned
from bar_sim.tuning.grids import UnitFreeGridRule


def _with_residual_variance(model: Model, params: Floats, among: Bools, inverse: Floats) -> Floats:
    freedom = model.n - 1 - among.sum()
    variance = 2 * model.loss(params) / freedom if freedom > 0 else np.nan
    return variance * inverse


@inherit_docs
class LinearModel(RegressorMixin, LargeEstimator):
    """Penalised least squares, y = intercept + xβ + error. X may be sparse.

    Attributes
    ----------
    intercept_ : float
        It is never penalised.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import LinearScenario
    >>> sample = LinearScenario(200, 500, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = LinearModel("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    """

    _predicted, _ratio = ("mean",), None

    def predict(self, X: Any) -> Floats:
        return self._covariates(X) @ self.coef_ + self.intercept_

    def _outcome(self, y: Any) -> Response:
        return Response.numeric(y)

    def _covariance(self, outcome: Any) -> Covariance:
        return _with_residual_variance

    def _grid_rule(self) -> GridRule:
        return UnitFreeGridRule(self.lam, self.xi, self.n_lambdas, self.min_ratio)

    def _tune(self, x: Any, outcome: Any, used: Bools, kept: Bools, penalty: Penalty) -> Tuned:
        self._refuse_a_perfect_fit(penalty, len(kept), len(outcome))
        x, y, unit = self._columns(x, used), outcome.values, float(outcome.values.std()) or 1.0
        problem = self._problem(least_squares(x, y, len(y)), kept)
        if isinstance(penalty, MIC) and penalty.a is None:  # Its default suits a variance of 1.
            standard = self._problem(least_squares(x, y / unit, len(y)), kept)
            tuned = self._search(penalty, outcome.event).run(standard)
            return replace(tuned, problem=problem, path=unit * tuned.path)
        return self._search(penalty.in_unit(unit), outcome.event).run(problem)

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        residuals = outcome.values - x @ self.coef_
        self.intercept_ = float(residuals.mean())
        self.nuisance_ = {"intercept": self.intercept_}
        self._store_errors(tuned, self._covariance_at_estimate())


@inherit_docs
class LogisticModel(ClassifierMixin, LargeEstimator):
    """Penalised logistic regression. X may be sparse.

    The log-odds of the second class are intercept + xβ.

    Attributes
    ----------
    classes_ : ndarray
        The two values of y, in sorted order.
    intercept_ : float
        It is never penalised.
    loglik_ : float
        The log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import LogisticScenario
    >>> sample = LogisticScenario(400, 10, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = LogisticModel("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    >>> fit.predict_proba(sample.X[:5]).shape
    (5, 2)
    """

    _predicted, _ratio = ("log_odds",), "odds ratio"

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of `classes_[1]`."""
        return self._covariates(X) @ self.coef_ + self.intercept_

    def predict_proba(self, X: Any) -> Floats:
        """A column for each class."""
        return expit(self.decision_function(X)[:, None] * [-1, 1])

    def predict(self, X: Any) -> NDArray[Any]:
        """The likelier class."""
        second = self.decision_function(X) > 0
        return self.classes_[second.astype(int)]

    def _deviance(self, X: Any, y: Any) -> float:
        signs = np.where(np.asarray(y) == self.classes_[1], 1, -1)
        return -2 * float(log_expit(signs * self.decision_function(X)).mean())

    def _outcome(self, y: Any) -> Response:
        return Response.binary(y)

    def _check_events(self, outcome: Any) -> None:
        if not outcome.event.any():
            raise InputError("the response has only one class")

    def _tune(self, x: Any, outcome: Any, used: Bools, kept: Bools, penalty: Penalty) -> Tuned:
        model = Logistic(Scaled.of(self._columns(x, used), intercept=True), outcome.values)
        return self._search(penalty, outcome.event).run(self._problem(model, kept))

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        model, params = tuned.problem.model, tuned.params
        assert isinstance(model, Logistic)
        self.classes_, self.loglik_ = outcome.classes, -model.loss(params)
        centres = model.covariates.centre / model.scale
        self.intercept_ = float(params[-1] - centres @ params[:-1])
        covariance = self._covariance_at_estimate()
        self._store_errors(tuned, covariance[:-1, :-1])
        slopes = np.append(-centres[params[:-1] != 0], 1.0)
        self.nuisance_ = {"intercept": self.intercept_}
        known = len(covariance) == len(slopes)
        self.nuisance_se_ = (
            {"intercept": float(np.sqrt(slopes @ covariance @ slopes))} if known else {}
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
