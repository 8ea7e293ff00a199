"""Linear, logistic and Poisson regression, and regression with a loss of one's own."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils import Tags

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Bools, Floats
from bar_sim.data.response import rates_for_counts
from bar_sim.errors import InputError
from bar_sim.estimators.diagnostics import LEVEL
from bar_sim.estimators.refit import Covariance
from bar_sim.estimators.settings import with_settings
from bar_sim.estimators.weighted import WeightedEstimator
from bar_sim.fitted.family import Family
from bar_sim.models import Design, Loss, Model
from bar_sim.models.losses import Logistic, Poisson, Squares
from bar_sim.models.regression import LeastSquares, RowModel
from bar_sim.penalties import Penalty
from bar_sim.tuning import GridRule, Tuned
from bar_sim.tuning.grids import UnitFreeGridRule


def _family(name: str, outcome: str, kind: str, predictor: str, effect: str, does: str) -> Family:
    meaning = f"The {effect} {does} for each unit of the covariate."
    declared = outcome, (kind,), (predictor,), effect, meaning
    return Family(name, f"{name.capitalize()} model", *declared, settings=("weight_type",))


class _RowRegression(WeightedEstimator):
    """A loss that is a sum over the rows, of intercept + xβ + any offset.

    Attributes
    ----------
    intercept_ : float
        It is never penalised.
    """

    loss: Loss

    def score_predictor(self, eta: Floats, y: Any, sample_weight: Any = None) -> float:
        """R²."""
        from sklearn.metrics import r2_score

        return r2_score(y, self.loss.mean(eta), sample_weight=sample_weight)

    def build_model(self, x: Any, outcome: Any) -> RowModel:
        if self.family.is_ratio and outcome.offset is not None and np.ptp(outcome.offset) > 100:
            raise InputError(
                f"the offset spans {np.ptp(outcome.offset):,.0f}, which is too wide for a "
                "logarithm. If it is an exposure, such as years at risk, give its log (--exposure)"
            )
        design = Design.of(x, weights=outcome.weights, intercept=True)
        return RowModel(design, self.loss, outcome.values, outcome.weights, outcome.offset)

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Model:
        return model.on(x, outcome.values, outcome.weights, outcome.offset)

    def _is_robust(self, outcome: Any) -> bool:
        return outcome.is_sampled or not self.loss.is_likelihood

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        model, params = tuned.problem.model, tuned.params
        assert isinstance(model, RowModel)
        centres = model.design.centre / model.scale
        self.intercept_ = float(params[-1] - centres @ params[:-1])
        if self.loss.is_likelihood:
            self.loglik_ = self.loss.saturated_loglik(model.y, model.weights) - model.loss(params)
        covariance = self._covariance_at_estimate()
        self._store_errors(tuned, covariance[:-1, :-1], outcome)
        slopes = np.append(-centres[params[:-1] != 0], 1.0)
        self.nuisance_, self.nuisance_se_ = {"intercept": self.intercept_}, {}
        if len(covariance) == len(slopes):
            self.nuisance_se_["intercept"] = float(np.sqrt(slopes @ covariance @ slopes))


@inherit_docs
@with_settings
class Regression(RegressorMixin, _RowRegression):
    """Penalised regression with a loss of your own. X may be sparse.

    Parameters
    ----------
    loss : Loss
        A subclass of `bar_sim.models.Loss`. The criteria take twice its value for −2ℓ, so tune a
        loss that is no likelihood by "cv".

    Examples
    --------
    >>> Regression("none").fit([[1], [2], [3]], [2, 4, 6]).coef_.round(1)
    array([2.])
    """

    family = Family(
        "regression",
        "Regression",
        "quantity",
        ("linear_predictor",),
        settings=("loss", "weight_type"),
    )
    loss: Loss = Squares()

    def check_settings(self) -> None:
        if not isinstance(self.loss, Loss):
            raise InputError(f"loss={self.loss} is impossible: derive one from bar_sim.models.Loss")
        super().check_settings()

    @property
    def _usual_tuning(self) -> str:
        return super()._usual_tuning if self.loss.is_likelihood else "cv"

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The loss's `mean` at the linear predictor."""
        eta = self.model_.linear_predictors(self._paired(X, offset=offset), offset)
        return self.loss.mean(eta[:, 0])

    def build_model(self, x: Any, outcome: Any) -> RowModel:
        model = super().build_model(x, outcome)
        some = slice(None, None, -(-len(outcome) // 50))
        eta = model.start[-1] + model.offset[some] + np.cos(np.arange(len(model.y[some])))
        self.loss.check_derivatives(model.y[some], eta)
        return model


def _with_residual_variance(model: Model, params: Floats, among: Bools, inverse: Floats) -> Floats:
    freedom = model.n - 1 - among.sum()
    return inverse * (2 * model.loss(params) / freedom if freedom > 0 else np.nan)


@inherit_docs
class LinearModel(RegressorMixin, _RowRegression):
    """Penalised least squares, y = intercept + xβ + error. X may be sparse. `score` is R².

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import LinearScenario
    >>> sample = LinearScenario(200, 500, [1, 0, -1])(np.random.default_rng(1))
    >>> fit = LinearModel("bar").fit(sample.X, sample.y)
    >>> np.flatnonzero(fit.coef_)
    array([0, 2])
    """

    loss = Squares()
    family = _family(
        "linear", "quantity", "mean", "mean", "coefficient", "adds to the mean response"
    )

    def _is_robust(self, outcome: Any) -> bool:
        return outcome.is_sampled

    def _covariance(self, outcome: Any) -> Covariance:
        return super()._covariance(outcome) if outcome.is_sampled else _with_residual_variance

    def _grid_rule(self) -> GridRule:
        return UnitFreeGridRule(self.lam, self.xi, self.n_lambdas, self.min_ratio)

    def build_model(self, x: Any, outcome: Any, unit: float = 1.0) -> LeastSquares:
        design, y = Design.of(x, weights=outcome.weights), outcome.less_offset / unit
        return LeastSquares(design, y, outcome.shares.sum(), weights=outcome.weights)

    def _tune(
        self, x: Any, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        self._refuse_a_perfect_fit(penalty, len(unpenalised), outcome.n_subjects)
        y, shares = outcome.less_offset, outcome.shares
        unit = (
            float(np.average((y - np.average(y, weights=shares)) ** 2, weights=shares)) ** 0.5
            or 1.0
        )
        model = self._loss_in(x, outcome, included)
        if not penalty.suits_unit_variance:
            return self._tune_model(model, outcome, unpenalised, penalty.in_unit(unit))
        scaled = self._loss_in(x, outcome, included, unit=unit)
        tuned = self._tune_model(scaled, outcome, unpenalised, penalty)
        model.design_effect = outcome.design_effect
        return replace(tuned, problem=self._problem(model, unpenalised), path=unit * tuned.path)

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        model = tuned.problem.model
        assert isinstance(model, LeastSquares)
        self.intercept_ = model.intercept - float(model.design.centre / model.scale @ tuned.params)
        self.nuisance_ = {"intercept": self.intercept_}
        self._store_errors(tuned, self._covariance_at_estimate(), outcome)


@inherit_docs
class LogisticModel(ClassifierMixin, _RowRegression):
    """Penalised logistic regression. X may be sparse.

    The log-odds of the second class are intercept + xβ. `score` is the accuracy.

    Attributes
    ----------
    classes_ : ndarray
        The two values of y, in sorted order.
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

    loss = Logistic()
    family = _family(
        "logistic", "binary", "probability", "log_odds", "odds ratio", "multiplies the odds"
    )

    def predict(self, X: Any, offset: Any = None) -> NDArray[Any]:
        """The likelier class."""
        second = self.decision_function(X, offset) > 0
        return self.classes_[second.astype(int)]

    def score_predictor(self, eta: Floats, y: Any, sample_weight: Any = None) -> float:
        """The accuracy. y says who is in the second class."""
        return float(np.average(np.ravel(y) == (eta > 0), weights=sample_weight))

    def _check_events(self, outcome: Any) -> None:
        if not outcome.shares[outcome.event].any():
            raise InputError("the response has only one class")

    def _describe(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        super()._describe(tuned, x, outcome)
        self.classes_ = outcome.classes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


@inherit_docs
class PoissonModel(RegressorMixin, _RowRegression):
    """Penalised Poisson regression: the log of the mean count is intercept + xβ + offset.

    X may be sparse. For rates, the offset is the log of each row's exposure, such as its years.
    `score` is the share of the deviance that is explained.

    Attributes
    ----------
    loglik_ : float
        The log-likelihood.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> X, years = rng.normal(size=(300, 8)), rng.uniform(1, 5, 300)
    >>> y = rng.poisson(years * np.exp(0.5 * X[:, 2]))
    >>> fit = PoissonModel("bar").fit(X, y, offset=np.log(years))
    >>> np.flatnonzero(fit.coef_)
    array([2])
    """

    loss = Poisson()
    family = _family(
        "poisson", "counted", "count", "log_mean", "rate ratio", "multiplies the mean count"
    )

    def score_predictor(self, eta: Floats, y: Any, sample_weight: Any = None) -> float:
        """The share of the deviance that is explained."""
        from sklearn.metrics import d2_tweedie_score

        return d2_tweedie_score(y, np.exp(eta), sample_weight=sample_weight, power=1)

    def _check_events(self, outcome: Any) -> None:
        if not outcome.shares @ outcome.values > 0:
            raise InputError("there are no events: every count is 0")

    def _data_faults(self, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._data_faults(x, outcome)
        yield from rates_for_counts(outcome)

    def _is_exposure(self, x: Any, outcome: Any) -> bool:
        """Whether the selected columns fit far better with the log of the offset."""
        offset, selected = outcome.offset, self._refitter.places
        if offset is None or offset.min() <= 0 or len(selected) > min(200, len(offset) / 5):
            return False
        columns = x[:, selected] if selected.size else np.zeros((len(offset), 1))
        with warnings.catch_warnings(action="ignore"):
            as_given, logged = (
                PoissonModel("ridge", lam=1e-8, checks=False).fit(columns, outcome, offset=own)
                for own in (offset, np.log(offset))
            )
        # Overdispersion, or an omitted covariate, costs a share of the deviance under either.
        least = self.loss.saturated_loglik(outcome.values, outcome.shares)
        return logged.loglik_ - as_given.loglik_ > 10 + (least - logged.loglik_) / 10

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        if self._is_exposure(x, outcome):
            yield (
                "the log of the offset fits far better than the offset. If that is an exposure, "
                "such as years at risk, and not yet its log, give its log (--exposure)"
            )
            return
        model, params = self._refitter.problem.model, self._refitter.params
        assert isinstance(model, RowModel)
        if params is None or (freedom := model.n - len(params)) < 20:
            return
        # Dean's score test, which holds for small means too. The ratio shown is Pearson's.
        mean = np.exp(model.predictor(params) + model.offset)
        squares = (model.y - mean) ** 2
        spread = 2 * model.design_effect * model.weights @ mean**2
        ratio = float(model.weights @ (squares / np.maximum(mean, 1e-300))) / freedom
        excess = max(float(model.weights @ (squares - model.y)), 0.0)
        if ratio > 1.2 and excess**2 > spread * chdtri(1, LEVEL):
            yield (
                f"the counts vary {ratio:.1f} times as much as Poisson's, so the criteria select "
                "too much and the standard errors are too small: tune by cv, and use the bootstrap"
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags
