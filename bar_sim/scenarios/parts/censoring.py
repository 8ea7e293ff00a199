"""Laws of censoring, each set by its parameter or by the share that it is to censor."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import InputError, check_number
from bar_sim.scenarios.parts.base import Part, Spec, at_most_one, number_list
from bar_sim.scenarios.parts.coefficients import fixed_coefficients
from bar_sim.scenarios.parts.subjects import Subjects


class Censoring(Part, ABC):
    """What hides the event times. A subclass needs only `apply`."""

    @abstractmethod
    def apply(self, rng: np.random.Generator, times: Floats, eta: Floats) -> tuple[Floats, Bools]:
        """The times that are observed, and which of them are censored."""

    def calibrated(self, population: Callable[[], tuple[Floats, Floats]]) -> Self:
        """A copy that censors the wanted share. `population()` gives many times, and their xβ."""
        return self

    @property
    def _nuisance(self) -> dict[str, float]:
        return {}

    def _predictor(self, subjects: Subjects) -> Floats:
        """What `apply` receives as η."""
        return subjects.eta

    def _lifted(self) -> "Censoring":
        """That of a test sample whose times are known."""
        return NoCensoring()

    def _observe(self, rng: np.random.Generator, subjects: Subjects, outcome: Any) -> Any:
        """With late entry, its clock starts at the entry."""
        times, censored = self.apply(rng, subjects.time_on_study, self._predictor(subjects))
        if subjects.entry is not None:
            times = np.maximum(subjects.entry + times, np.nextafter(subjects.entry, np.inf))
        return outcome._observed(rng, subjects, times, censored)


@dataclass
class NoCensoring(Censoring, name="none"):
    def apply(self, rng: np.random.Generator, times: Floats, eta: Floats) -> tuple[Floats, Bools]:
        return times, np.zeros(len(times), dtype=bool)


@dataclass
class Coin(Censoring, name="coin"):
    """Each subject is marked as censored with this chance, and the time is left as it is."""

    share: float

    def __post_init__(self) -> None:
        check_number("share", self.share, low=0, high=1, closed=True)

    def apply(self, rng: np.random.Generator, times: Floats, eta: Floats) -> tuple[Floats, Bools]:
        return times, rng.random(len(times)) < self.share


@dataclass(kw_only=True)
class _CensoringTime(Censoring):
    """C is a start, plus a scale times a standard draw times exp(dependence·xβ), up to `end`.

    With `coefficients` of its own, x times those takes the place of dependence·xβ.
    """

    share: float | None = None
    end: float | None = None
    dependence: float = 0.0
    coefficients: Spec = None
    _start: float = field(default=0.0, init=False)

    def _check(self, scenario: Any) -> None:
        if self.coefficients is not None:
            at_most_one(dependence=self.dependence or None, coefficients=self.coefficients)
            names, terms = scenario.covariates.names, scenario.covariates.terms
            self._coef = fixed_coefficients(
                "censoring.coefficients", self.coefficients, names, terms
            )

    def _predictor(self, subjects: Subjects) -> Floats:
        return subjects.eta if self.coefficients is None else subjects.x @ self._coef

    def _set_scale(self, name: str, scale: Any) -> None:
        """A scale [low, high] is drawn uniformly for each sample."""
        at_most_one(**{name: scale, "share": self.share})
        check_number("dependence", self.dependence)
        if self.end is not None:
            check_number("end", self.end, low=0)
        if self.share is not None:
            check_number("share", self.share, low=0, high=1, closed=True)
        elif scale is None:
            raise InputError(f"it needs {name} or share")
        elif len(ends := number_list(name, scale)) in (1, 2):
            check_number(name, ends.min(), low=self._start)
            self._scale = np.sort(ends) - self._start
        else:
            raise InputError(f"{name}={scale} is impossible: give a number, or [low, high]")

    @abstractmethod
    def _standard(self, rng: np.random.Generator, n: int) -> Floats: ...

    def _spans(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return self._standard(rng, len(eta)) * np.exp(
            self.dependence * eta if self.coefficients is None else eta
        )

    def calibrated(self, population: Callable[[], tuple[Floats, Floats]]) -> Self:
        if self.share is None:
            return self
        (times, eta), scaled = population(), copy.copy(self)
        # A subject is censored under any scale below this one.
        with np.errstate(over="ignore"):
            least = (times - self._start) / self._spans(np.random.default_rng(1), eta)
        least[times > (self.end or np.inf)] = np.inf
        scale = np.quantile(least, 1 - self.share, method="higher") if self.share else np.inf
        lowest, highest = np.isinf(least).mean(), (least > 0).mean()
        if not lowest <= self.share < highest:
            raise InputError(
                f"censoring: share={self.share} is impossible: these settings censor from "
                f"{lowest:.0%} to {highest:.0%}"
            )
        scaled._scale = np.array([scale])
        return scaled

    def apply(self, rng: np.random.Generator, times: Floats, eta: Floats) -> tuple[Floats, Bools]:
        scale = rng.uniform(*self._scale) if len(self._scale) == 2 else self._scale[0]
        limits = np.minimum(self._start + scale * self._spans(rng, eta), self.end or np.inf)
        return np.minimum(times, limits), times > limits


@dataclass
class UniformCensoring(_CensoringTime, name="uniform"):
    high: Any = None
    low: float = 0.0

    def __post_init__(self) -> None:
        check_number("low", self.low, low=0, closed=True)
        self._start = self.low
        self._set_scale("high", self.high)

    def _standard(self, rng: np.random.Generator, n: int) -> Floats:
        return 1 - rng.random(n)


@dataclass
class Exponential(_CensoringTime, name="exponential"):
    rate: float | None = None
    mean: Any = None

    def __post_init__(self) -> None:
        at_most_one(rate=self.rate, mean=self.mean)
        if self.rate is not None:
            check_number("rate", self.rate, low=0)
        self._set_scale(*(("rate", 1 / self.rate) if self.rate else ("mean", self.mean)))

    def _standard(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.exponential(size=n)


@dataclass
class Lognormal(_CensoringTime, name="lognormal"):
    """The log of the censoring time is normal, with this `sd`."""

    median: Any = None
    sd: float = 1.0

    def __post_init__(self) -> None:
        check_number("sd", self.sd, low=0)
        self._set_scale("median", self.median)

    def _standard(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.lognormal(0, self.sd, n)


@dataclass
class Administrative(_CensoringTime, name="administrative"):
    """Follow-up ends at one `time` for all."""

    time: Any = None

    def __post_init__(self) -> None:
        self._set_scale("time", self.time)
        if (
            self.end is not None
            and np.size(self.time) == 1
            and not (self.dependence or self.coefficients)
        ):
            at_most_one(time=self.time, end=self.end)

    def _standard(self, rng: np.random.Generator, n: int) -> Floats:
        return np.ones(n)
