"""Interval censoring: the event is seen only at the next visit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import Intervals, Visits
from bar_sim.errors import InputError, check_count, check_number
from bar_sim.scenarios.parts.base import at_most_one, number_list
from bar_sim.scenarios.parts.censoring import Censoring, NoCensoring
from bar_sim.scenarios.parts.coefficients import fixed_coefficients
from bar_sim.scenarios.parts.subjects import Subjects

_MOST_VISITS = 10**7


class _ExactIntervals(NoCensoring):
    def _observe(self, rng: np.random.Generator, subjects: Subjects, outcome: Any) -> Any:
        return Intervals(subjects.y, subjects.y)


@dataclass
class VisitCensoring(Censoring, name="visits"):
    """Visits until the end of `follow_up`, which is one time, or uniform between two.

    They come at random at a `rate`; or `every` so often, each moved by up to `jitter`; or as a
    `count` of uniform times. Each is kept with the chance `attendance`. The log of the rate gains x
    times the `coefficients`, and `informative` times the frailty. With a rate the outcome is
    `Visits`, and otherwise `Intervals`.
    """

    follow_up: Any
    rate: float | None = None
    every: float | None = None
    count: int | None = None
    jitter: float = 0.0
    attendance: float = 1.0
    coefficients: Any = 0.0
    informative: float = 0.0

    def __post_init__(self) -> None:
        at_most_one(rate=self.rate, every=self.every, count=self.count)
        if len(ends := number_list("follow_up", self.follow_up)) > 2 or ends.min() <= 0:
            raise InputError(
                f"follow_up={self.follow_up} is impossible: give a positive time, or [low, high]"
            )
        self._ends = ends.min(), ends.max()
        if self.count is not None:
            check_count("count", self.count, most=1000)
        elif self.rate is None and self.every is None:
            raise InputError("it needs rate, every or count")
        else:
            check_number(
                *(("every", self.every) if self.rate is None else ("rate", self.rate)), low=0
            )
        check_number("informative", self.informative)
        check_number("attendance", self.attendance, low=0, high=1 + 1e-12)
        check_number("jitter", self.jitter, low=0, high=self.every or np.inf, closed=True)
        if self.jitter and not self.every:
            raise InputError("jitter has no effect without every")
        if self.rate is None and (self.informative or self.coefficients != 0):
            raise InputError("informative and coefficients have no effect without a rate")

    def apply(self, rng: np.random.Generator, times: Floats, eta: Floats) -> tuple[Floats, Bools]:
        raise TypeError("visits give intervals, and no times")

    def _check(self, scenario: Any) -> None:
        if not scenario.outcome._has_one_event or scenario.entry:
            raise InputError("censoring.visits needs one kind of event, and no late entry")
        if self.informative and not (scenario.frailty and scenario.frailty.effect):
            raise InputError("censoring.visits: informative needs a frailty, with an effect")
        names, size = scenario.covariates.names, scenario.covariates.size
        is_one = isinstance(self.coefficients, int | float)
        given = [self.coefficients] * size if is_one else self.coefficients
        self._alpha = fixed_coefficients(
            "censoring.visits.coefficients", given, names, scenario.covariates.terms
        )
        self._per_frailty = self.informative and self.informative / scenario.frailty.effect

    def _lifted(self) -> Censoring:
        return _ExactIntervals()

    @property
    def _nuisance(self) -> dict[str, float]:
        return {"latent": 1 / self._per_frailty} if self.informative else {}

    def _observe(self, rng: np.random.Generator, subjects: Subjects, outcome: Any) -> Any:
        everyone = np.arange(len(subjects.y))
        follow_up = rng.uniform(*self._ends, len(everyone))
        owner, times = self._visits(rng, subjects, follow_up)
        kept = (times <= follow_up[owner]) & (rng.random(len(times)) < self.attendance)
        if self.jitter:  # A visit that was planned in time takes place, even if it is late.
            times = times + rng.uniform(-self.jitter, self.jitter, len(times))
            np.maximum.at(follow_up, owner[kept], times[kept])
        # A row at time 0 for everyone keeps the subjects in order, with or without visits.
        owner, times = np.append(everyone, owner[kept]), np.append(0 * follow_up, times[kept])
        y = Visits.from_rows(
            owner + 1, times, (times >= subjects.y[owner]) & (times > 0), follow_up[owner]
        )
        return y if self.rate else y.intervals

    def _visits(
        self, rng: np.random.Generator, subjects: Subjects, follow_up: Floats
    ) -> tuple[Ints, Floats]:
        """Each visit's subject and time."""
        expected = np.full(len(follow_up), self.count or self._ends[1] / (self.every or 1) + 1e-9)
        if self.rate:
            latent = 0.0 if subjects.frailty is None else self._per_frailty * subjects.frailty
            expected = self.rate * follow_up * np.exp(subjects.x @ self._alpha + latent)
        if not expected.sum() < _MOST_VISITS:
            raise InputError(f"a sample would have more than {_MOST_VISITS:,} visits")
        counts = rng.poisson(expected) if self.rate else expected.astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        if not self.every:
            return owner, follow_up[owner] * (1 - rng.random(len(owner)))
        planned = self.every * np.tile(np.arange(1, counts[0] + 1), len(counts))
        return owner, planned.clip(max=self._ends[1])
