"""What the measures of every kind of prediction share."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import Measured, weights_of
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.data import Visits
from bar_sim.errors import FitError, InputError

#: By name and time. The time of a measure that has none is None.
Measures = dict[tuple[str, float | None], Measured]


class Scorer(ABC):
    """Scores predictions of one outcome. `model` is of the fit's kind, and has no penalty."""

    #: What `expected` gives: "risk", "mean" or "count".
    predicts = "mean"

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

    @property
    def by_outcome(self) -> dict[str, "Scorer"]:
        """If the model predicts several outcomes, the scorer of each. The first is the main one."""
        return {"": self}

    def check(self) -> None:  # noqa: B027
        """Refuse times that these subjects say nothing about."""

    def among(self, rows: Ints, k: int) -> Self:
        """The scorer of some rows, at the k-th time alone."""
        return type(self)(self.model, self.outcome[rows], self.times[k : k + 1])

    def observed_over_expected(self, predicted: Predictions) -> Measures:
        means = (Measured.mean(one, self.weights) for one in self.expected(predicted).T)
        each = zip(self.times.tolist() or [None], self.observed(), means, strict=False)
        return {("observed_expected", time): seen.over(mean) for time, seen, mean in each}

    def slope(self, predicted: Predictions) -> Measured:
        return self.slopes(predicted)[-1]

    def slopes(self, predicted: Predictions) -> list[Measured]:
        """The coefficient of each linear predictor, alone in the same kind of model."""
        x, model, outcome = predicted.for_slope, clone(self.model), self.outcome
        unknown = [Measured.unknown()] * x.shape[1]
        if not (varies := np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0)).any():
            return unknown
        if x.shape[1] > 1:  # Each goes into its own submodel. A constant one gets a stand-in.
            model.set_params(**{name: [k] for k, name in enumerate(model.family.submodels)})
            x = np.where(varies, x, x[:, [varies.argmax()]])
        try:
            with warnings.catch_warnings(action="ignore"):
                model.fit(x, outcome.intervals if isinstance(outcome, Visits) else outcome)
        except (InputError, FitError):
            return unknown
        errors, known = model.summary()["refit_se"].tolist(), varies & model.converged_
        return [
            Measured(coef, None, error**2) if is_known else Measured.unknown()
            for coef, error, is_known in zip(model.coef_.tolist(), errors, known, strict=True)
        ]
