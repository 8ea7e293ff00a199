"""The measures of predicted times to an event, and of recurrences."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import Measured
from bar_sim.analysis.validation.interval_measures import IntervalsAtTime, check_visited
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.scorer import Measures, Scorer
from bar_sim.analysis.validation.survival_measures import (
    AtTime,
    CensoringCurve,
    c_index,
    intervals_of,
    recurrence_c_index,
)
from bar_sim.errors import InputError


class TimeScorer(Scorer):
    """For the time to one event."""

    predicts = "risk"

    def __init__(self, model: Any, outcome: Any, times: Floats) -> None:
        super().__init__(model, outcome, times)
        self.intervals = intervals_of(outcome)
        if times.size and np.any(getattr(outcome, "entry", None)):
            raise InputError(
                "brier and auc do not apply to late entry or start-stop rows: leave out times"
            )

    @cached_property
    def censoring(self) -> CensoringCurve:
        return CensoringCurve(self.outcome)

    @cached_property
    def at_times(self) -> list[Any]:
        if self.intervals is not None:
            return [IntervalsAtTime(self.intervals, time) for time in self.times]
        return [AtTime(self.censoring, time) for time in self.times]

    @property
    def is_observed(self) -> bool:
        return all(at.is_observed for at in self.at_times)

    def check(self) -> None:
        if self.times.size and self.intervals is not None:
            check_visited(self.intervals, self.times)
        elif self.times.size:
            self.censoring.check(self.times)

    def null_predictions(self, other: Any) -> Predictions:
        zeros = np.zeros((len(other), len(self.model.family.predictors)))
        risks = np.array([incidence.value for incidence in self.observed()])
        return Predictions(zeros, np.tile(risks, (len(other), 1)), zeros)

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        risk = (-1 if self.model.family.longer_life else 1) * predicted.linear[:, -1] + self.offset
        found: Measures = {("c_index", None): c_index(self.outcome, risk, fold)}
        *others, found["slope", None] = self.slopes(predicted)
        for k, (time, at) in enumerate(zip(self.times.tolist(), self.at_times, strict=True)):
            found["brier", time] = at.brier(predicted.risks[:, k])
            found["null_brier", time] = at.brier(null.risks[:, k])
            found["auc", time] = at.auc(predicted.risks[:, k], fold)
        found |= self._of_other_outcomes(predicted, null, fold, others)
        return found | self.observed_over_expected(predicted)

    def expected(self, predicted: Predictions) -> Floats:
        return predicted.risks

    def observed(self) -> list[Measured]:
        return [at.incidence() for at in self.at_times]

    def _of_other_outcomes(
        self, predicted: Predictions, null: Predictions, fold: Ints | int, slopes: list[Measured]
    ) -> Measures:
        return {}


class RecurrenceScorer(TimeScorer):
    """For the number of recurrences by a time. Death ends the count, and is no censoring."""

    predicts = "count"

    def measures(self, predicted: Predictions, null: Predictions, fold: Ints | int) -> Measures:
        y, found = self.outcome, Measures()
        found["c_index", None] = recurrence_c_index(y, predicted.linear[:, 0], fold)
        found["slope", None] = Measured.unknown()  # It is fitted together with that of death.
        owner = np.repeat(range(len(y)), y.counts)
        for k, (time, at) in enumerate(zip(self.times.tolist(), self.at_times, strict=True)):
            counts = np.bincount(owner, y.times <= time, len(y))
            found["mse", time] = at.mean((counts - predicted.counts[:, k]) ** 2)
            found["null_mse", time] = at.mean((counts - null.counts[:, k]) ** 2)
        return found | self.observed_over_expected(predicted)

    def expected(self, predicted: Predictions) -> Floats:
        return predicted.counts

    def observed(self) -> list[Measured]:
        return [self.censoring.mean_count(self.outcome, time) for time in self.times]


class JointScorer(TimeScorer):
    """For death, and beside it the recurrences, whose measures have names of their own."""

    @cached_property
    def by_outcome(self) -> dict[str, Scorer]:
        return {"death": self, "recurrence": RecurrenceScorer(self.model, self.outcome, self.times)}

    def null_predictions(self, other: Any) -> Predictions:
        means = [mean.value for mean in self.by_outcome["recurrence"].observed()]
        return replace(super().null_predictions(other), counts=np.tile(means, (len(other), 1)))

    def _of_other_outcomes(
        self, predicted: Predictions, null: Predictions, fold: Ints | int, slopes: list[Measured]
    ) -> Measures:
        found = self.by_outcome["recurrence"].measures(predicted, null, fold)
        found["slope", None] = slopes[0]
        return {(f"recurrence_{name}", time): one for (name, time), one in found.items()}
