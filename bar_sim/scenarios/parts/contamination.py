"""Times, responses or covariates that are recorded wrongly."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_number
from bar_sim.scenarios.parts.base import Part, Spec
from bar_sim.scenarios.parts.covariates import places_of
from bar_sim.scenarios.parts.laws import Law


class _Amount:
    """A number, or a law to draw from."""

    def __init__(self, setting: str, spec: Spec) -> None:
        self._spec = spec
        self._law = None if isinstance(spec, int | float) else Law(setting, spec)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return self._law.draw(rng, n) if self._law else np.full(n, float(self._spec))


@dataclass
class Contamination(Part):
    """It changes each subject with the chance `share`. A subclass defines one or both methods."""

    share: float

    def __post_init__(self) -> None:
        check_number("share", self.share, low=0, high=1 + 1e-12, closed=True)

    def of_outcome(self, rng: np.random.Generator, y: Floats) -> Floats:
        """The responses, or the times before they are censored."""
        return y

    def of_covariates(self, rng: np.random.Generator, x: Floats) -> Floats:
        """What is recorded, after the outcome has been drawn from the true values."""
        return x


@dataclass
class ContaminatedTimes(Contamination, name="times"):
    """The time is multiplied by `factor`: a number, or a law of positive ones."""

    factor: Spec

    def _check(self, scenario: Any) -> None:
        self._factor = _Amount("contamination.times.factor", self.factor)
        if not scenario.outcome.is_time:
            raise InputError("contamination.times needs an outcome that is a time")
        if self._factor.draw(np.random.default_rng(0), 10_000).min() <= 0:
            raise InputError("contamination.times: factor must be positive")

    def of_outcome(self, rng: np.random.Generator, y: Floats) -> Floats:
        return np.where(rng.random(len(y)) < self.share, y * self._factor.draw(rng, len(y)), y)


@dataclass
class ContaminatedResponse(Contamination, name="response"):
    """`shift`, a number or a law, is added to the response."""

    shift: Spec

    def _check(self, scenario: Any) -> None:
        self._shift = _Amount("contamination.response.shift", self.shift)
        if scenario.outcome._model not in ("linear", None) or scenario.outcome.is_time:
            raise InputError("contamination.response needs a linear outcome")

    def of_outcome(self, rng: np.random.Generator, y: Floats) -> Floats:
        return y + (rng.random(len(y)) < self.share) * self._shift.draw(rng, len(y))


@dataclass
class ContaminatedCovariates(Contamination, name="covariates"):
    """`shift`, a number or a law, is added to each of the `columns`."""

    shift: Spec
    columns: Any = None

    def _check(self, scenario: Any) -> None:
        self._shift = _Amount("contamination.covariates.shift", self.shift)
        self._places = places_of(
            "contamination.covariates.columns", self.columns, scenario.covariates
        )

    def of_covariates(self, rng: np.random.Generator, x: Floats) -> Floats:
        x, cells = x.copy(), np.ix_(np.flatnonzero(rng.random(len(x)) < self.share), self._places)
        x[cells] += self._shift.draw(rng, x[cells].size).reshape(x[cells].shape)
        return x
