"""The measures of a predicted mean, probability or count."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, xlogy
from sklearn.base import clone

from bar_sim._util.callbacks import numeric_fields
from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import Measured
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.scorer import Measures, Scorer
from bar_sim.analysis.validation.survival_measures import area_under_curve
from bar_sim.errors import InputError


class ResponseScorer(Scorer):
    """For the mean of a quantity. A subclass has other errors, and another link."""

    def __init__(self, model: Any, outcome: Any, times: Floats) -> None:
        super().__init__(model, outcome, times)
        if times.size:
            raise InputError(f"times do not apply to a {type(model).__name__}: leave them out")

    def null_predictions(self, other: Any) -> Predictions:
        """The intercept is fitted beside a column that is constant, and so has no effect."""
        with warnings.catch_warnings(action="ignore"):
            empty = clone(self.model).set_params(penalty="lasso", lam=1.0)
            empty.fit(np.zeros((len(self.outcome), 1)), self.outcome)
        zeros = np.zeros((len(other), 1))
        return Predictions(zeros + empty.intercept_, zeros[:, :0], zeros)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        eta, found = predicted.linear[:, 0] + self.offset, Measures()
        found["slope", None] = self.slope(predicted)
        both = self._errors(eta), self._errors(null.linear[:, 0] + self.offset)
        for (name, own), (_, without) in zip(*both, strict=True):
            found[name, None] = Measured.mean(own, self.weights, low=min(own.min(), 0))
            found[f"null_{name}", None] = Measured.mean(
                without, self.weights, min(without.min(), 0)
            )
        return found

    def _errors(self, eta: Floats) -> Iterator[tuple[str, Floats]]:
        yield "mse", (self.outcome.values - eta) ** 2

    def _mean(self, eta: Floats) -> Floats:
        return eta

    def expected(self, predicted: Predictions) -> Floats:
        return self._mean(predicted.linear[:, 0] + self.offset)[:, None]

    def observed(self) -> list[Measured]:
        return [Measured.mean(self.outcome.values, self.weights)]


class ProbabilityScorer(ResponseScorer):
    predicts = "risk"

    def _mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        eta = predicted.linear[:, 0] + self.offset
        area = area_under_curve(self.outcome.values == 1, eta, self.weights, fold)
        found = {("c_index", None): area, **super().measures(predicted, null, fold)}
        return found | self.observed_over_expected(predicted)

    def _errors(self, eta: Floats) -> Iterator[tuple[str, Floats]]:
        yield "brier", (self.outcome.values - expit(eta)) ** 2
        yield "deviance", 2 * np.logaddexp(0, (1 - 2 * self.outcome.values) * eta)


class CountScorer(ResponseScorer):
    def _mean(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        return super().measures(predicted, null, fold) | self.observed_over_expected(predicted)

    def _errors(self, eta: Floats) -> Iterator[tuple[str, Floats]]:
        y = self.outcome.values
        yield "deviance", 2 * (xlogy(y, y) - y * eta - y + np.exp(eta))


class LossScorer(ResponseScorer):
    """For a loss of one's own."""

    def _mean(self, eta: Floats) -> Floats:
        return self.model.loss.mean(eta)

    def _errors(self, eta: Floats) -> Iterator[tuple[str, Floats]]:
        loss, y = self.model.loss, self.outcome.values
        rows = zip(eta.tolist(), y.tolist(), strict=True)
        values = np.array([loss.terms(*row, *numeric_fields(loss))[0] for row in rows])
        yield "deviance", 2 * (values - loss.least(y, self.weights) / self.weights.sum())
