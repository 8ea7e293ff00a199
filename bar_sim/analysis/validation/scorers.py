"""The measures that make sense for each kind of outcome."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, xlogy
from sklearn.base import clone

from bar_sim._util.callbacks import numeric_fields
from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import Measured, weights_of
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.survival_measures import (
    AtTime,
    CensoringCurve,
    area_under_curve,
    c_index,
)
from bar_sim.data import Intervals, Visits
from bar_sim.data.outcome import prediction_times
from bar_sim.errors import FitError, InputError

#: By name and time. The time of a measure that has none is None.
Measures = dict[tuple[str, float | None], Measured]


class Scorer(ABC):
    """Scores predictions of one outcome. `model` is of the fit's kind, and has no penalty."""

    def __init__(self, model: Any, outcome: Any, times: Floats) -> None:
        self.model, self.outcome, self.times = model, outcome, times
        self.weights = weights_of(outcome)
        self.offset = 0.0 if (offset := getattr(outcome, "offset", None)) is None else offset

    @abstractmethod
    def null_predictions(self, other: Any) -> Predictions:
        """For the rows of another outcome, the best predictions here that use no covariates."""

    @abstractmethod
    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        """Only rows of one fold are ranked against each other."""

    @abstractmethod
    def expected(self, predicted: Predictions) -> Floats:
        """What a calibration curve compares with `observed`, in a column for each time."""

    @abstractmethod
    def observed(self) -> list[Measured]: ...

    @property
    def is_observed(self) -> bool:
        """Whether these rows can tell what `observed` estimates."""
        return True

    def slope(self, predicted: Predictions) -> Measured:
        """The coefficient of the linear predictor, alone in the same kind of model."""
        x, model, outcome = predicted.for_slope, clone(self.model), self.outcome
        if not (varies := np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0))[-1]:
            return Measured.unknown()
        if x.shape[1] == 2:  # The joint model's predictors each go into their own hazard.
            model.set_params(recurrent=[0], terminal=[1])
            x = x if varies[0] else x[:, [1, 1]]
        try:
            with warnings.catch_warnings(action="ignore"):
                model.fit(x, outcome.intervals if isinstance(outcome, Visits) else outcome)
        except (InputError, FitError):
            return Measured.unknown()
        if not model.converged_:
            return Measured.unknown()
        error = model.summary()["refit_se"].iloc[-1]
        return Measured(float(model.coef_[-1]), None, float(error) ** 2)


class TimeScorer(Scorer):
    """For times to an event. In the joint model, that is death."""

    def __init__(self, model: Any, outcome: Any, times: Floats) -> None:
        super().__init__(model, outcome, times)
        entry = getattr(outcome, "entry", None)
        if times.size and (isinstance(outcome, Intervals | Visits) or np.any(entry)):
            kind = "interval-censored times" if entry is None else "late entry or start-stop rows"
            raise InputError(f"brier and auc do not apply to {kind}: leave out times")

    @cached_property
    def at_times(self) -> list[AtTime]:
        curve = CensoringCurve(self.outcome) if self.times.size else None
        return [AtTime(curve, time) for time in self.times] if curve else []

    @property
    def is_observed(self) -> bool:
        return all(at.is_observed for at in self.at_times)

    def null_predictions(self, other: Any) -> Predictions:
        zeros = np.zeros((len(other), len(self.model.family.predictors)))
        risks = np.array([incidence.value for incidence in self.observed()])
        return Predictions(zeros, np.tile(risks, (len(other), 1)), zeros)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        risk = (-1 if self.model.family.longer_life else 1) * predicted.linear[:, -1] + self.offset
        found: Measures = {("c_index", None): c_index(self.outcome, risk, fold)}
        found["slope", None] = self.slope(predicted)
        for k, (time, at) in enumerate(zip(self.times.tolist(), self.at_times, strict=True)):
            found["brier", time] = at.brier(predicted.risks[:, k])
            found["null_brier", time] = at.brier(null.risks[:, k])
            found["auc", time] = at.auc(predicted.risks[:, k], fold)
        return found

    def expected(self, predicted: Predictions) -> Floats:
        return predicted.risks

    def observed(self) -> list[Measured]:
        return [at.incidence() for at in self.at_times]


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
    def _mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        eta = predicted.linear[:, 0] + self.offset
        area = area_under_curve(self.outcome.values == 1, eta, self.weights, fold)
        return {("c_index", None): area, **super().measures(predicted, null, fold)}

    def _errors(self, eta: Floats) -> Iterator[tuple[str, Floats]]:
        yield "brier", (self.outcome.values - expit(eta)) ** 2
        yield "deviance", 2 * np.logaddexp(0, (1 - 2 * self.outcome.values) * eta)


class CountScorer(ResponseScorer):
    def _mean(self, eta: Floats) -> Floats:
        return np.exp(eta)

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


#: By the kind of prediction.
_SCORERS: dict[str, type[Scorer]] = {
    "mean": ResponseScorer,
    "probability": ProbabilityScorer,
    "count": CountScorer,
    "linear_predictor": LossScorer,
    "survival": TimeScorer,
    "incidence": TimeScorer,
}


def scorer_of(model: Any, outcome: Any, times: Floats) -> Scorer:
    return _SCORERS[model.family.kinds[-1]](model, outcome, times)


def checked_scorer(model: Any, outcome: Any, times: Any) -> Scorer:
    """For the times that a user has asked for."""
    wanted = np.empty(0) if times is None else np.unique(prediction_times(times))
    scorer = scorer_of(model, outcome, wanted)
    if wanted.size:
        CensoringCurve(outcome).check(wanted)
    return scorer
