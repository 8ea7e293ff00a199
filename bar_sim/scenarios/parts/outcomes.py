"""Models of the outcome, given the covariates and the true coefficients."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from scipy import optimize, special

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import CompetingRisks, FollowUp, RightCensored
from bar_sim.errors import InputError, check_number
from bar_sim.scenarios.parts.base import Part, Spec, at_most_one
from bar_sim.scenarios.parts.laws import Law
from bar_sim.scenarios.parts.subjects import Subjects


class Population(Protocol):
    """What a part may ask about xβ, in order to meet a share or a signal-to-noise ratio."""

    @property
    def variance(self) -> float: ...

    @property
    def predictors(self) -> Floats: ...

    @property
    def log_mean_exp(self) -> float:
        """log E exp(xβ). A few large values decide it, so `predictors` would give it badly."""


class OutcomeModel(Part, ABC):
    """How y follows from x. A subclass needs only `draw`."""

    #: Whether `draw` gives times and their causes, which the scenario then censors.
    is_time: ClassVar[bool] = False
    #: The kind of model whose coefficients are the true ones, for a method that fits several kinds.
    _model: ClassVar[str | None] = None

    @abstractmethod
    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        """y at the linear predictor η = xβ; or the times, and each one's cause from 1."""

    def calibrated(self, population: Population) -> Self:
        """A copy in which whatever is set by a ratio or a share has its value."""
        return self

    def mean(self, eta: Floats) -> Floats | None:
        """What `scores.model_error` compares a fit's predictions with."""
        return None

    @property
    def nuisance(self) -> dict[str, float]:
        """The true values of its other parameters."""
        return {}

    @property
    def n_causes(self) -> int:
        """More than 1 makes the outcome competing risks."""
        return 1

    @property
    def _has_one_event(self) -> bool:
        return self.is_time and self.n_causes == 1

    def _other_coefficients(
        self, rng: np.random.Generator, names: Sequence[str], groups: Ints
    ) -> Floats:
        """Those of a second linear predictor, which a fit estimates too."""
        return np.empty(0)

    def _draw_with(self, rng: np.random.Generator, x: Floats, eta: Floats, frailty: Any) -> Any:
        return self.draw(rng, x, eta + frailty)

    def _observed(
        self, rng: np.random.Generator, subjects: Subjects, times: Floats, censored: Bools
    ) -> Any:
        """y, from the ends of follow-up. None has the whole sample drawn again."""
        status = np.where(censored, 0, np.asarray(subjects.cause))
        if self.n_causes > 1:
            return CompetingRisks(times, status)
        cluster = subjects.cluster if self._model == "cox" else None  # No other model takes it.
        if subjects.entry is None and cluster is None:
            return RightCensored(times, status)
        return FollowUp(times, status, entry=subjects.entry, id=cluster)


@dataclass
class LinearOutcome(OutcomeModel, name="linear"):
    """y = intercept + xβ + error.

    With `sd`, or the signal-to-noise ratio `snr` = Var(xβ)/sd², the errors are centred and scaled
    to that. Otherwise they have their law as it is written.
    """

    sd: float | None = None
    snr: float | None = None
    errors: Spec = "normal"
    intercept: float = 0.0
    _model = "linear"

    def __post_init__(self) -> None:
        at_most_one(sd=self.sd, snr=self.snr)
        check_number("intercept", self.intercept)
        self._law = Law("errors", self.errors)
        if self.sd is not None:
            check_number("sd", self.sd, low=0, closed=True)
        if self.snr is not None:
            check_number("snr", self.snr, low=0)
        if (self.sd, self.snr) != (None, None) and not math.isfinite(self._law.sd):
            raise InputError("these errors have no variance: give their law a scale, not sd or snr")
        if (self.sd, self.snr) != (None, None) and self._law.placed_by:
            raise InputError(
                f"{self._law.placed_by[0]} has no effect beside sd or snr, which centre and scale "
                "the errors: give one or the other"
            )

    def calibrated(self, population: Population) -> Self:
        if self.snr is None:
            return self
        if not population.variance > 0:
            raise InputError("snr is impossible without a signal: give sd")
        scaled = copy.copy(self)
        scaled.sd = math.sqrt(population.variance / self.snr)
        return scaled

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        errors = self._law.draw(rng, len(eta))
        if self.sd is not None:
            errors = (errors - self._law.mean) * (self.sd / self._law.sd)
        return self.intercept + eta + errors

    def mean(self, eta: Floats) -> Floats:
        """Errors that have no mean are taken to be centred."""
        is_shifted = self.sd is None and math.isfinite(self._law.mean)
        return self.intercept + eta + (self._law.mean if is_shifted else 0.0)

    @property
    def nuisance(self) -> dict[str, float]:
        sigma = self._law.sd if self.sd is None else self.sd
        return {"intercept": float(self.mean(np.zeros(1))[0]), "sigma": sigma}


@dataclass
class AFTOutcome(LinearOutcome, name="aft"):
    """log T = intercept + xβ + error, with the settings of `linear`."""

    is_time, _model = True, "aft"

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        return np.exp(super().draw(rng, x, eta).clip(-700, 700)), np.ones(len(eta), dtype=int)


@dataclass
class _Generalised(OutcomeModel):
    """The intercept is 0, or given, or the one under which y has the `average` that is given."""

    intercept: float | None = None
    average: float | None = None
    _inverse_link: ClassVar[np.ufunc]
    _largest_mean: ClassVar[float]

    def __post_init__(self) -> None:
        at_most_one(intercept=self.intercept, average=self.average)
        if self.intercept is not None:
            check_number("intercept", self.intercept)
        if self.average is not None:
            check_number("average", self.average, low=0, high=self._largest_mean)

    def calibrated(self, population: Population) -> Self:
        if self.average is None:
            return self
        shifted = copy.copy(self)
        shifted.intercept = self._intercept_for(self.average, population)
        return shifted

    @abstractmethod
    def _intercept_for(self, average: float, population: Population) -> float: ...

    def mean(self, eta: Floats) -> Floats:
        return self._inverse_link((self.intercept or 0.0) + eta)

    @property
    def nuisance(self) -> dict[str, float]:
        return {"intercept": self.intercept or 0.0}


class LogisticOutcome(_Generalised, name="logistic"):
    """y is 1 with the log-odds intercept + xβ, and otherwise 0."""

    _model = "logistic"
    _inverse_link, _largest_mean = special.expit, 1.0

    def _intercept_for(self, average: float, population: Population) -> float:
        eta = population.predictors
        return optimize.brentq(
            lambda shift: special.expit(shift + eta).mean() - average,
            -eta.max() - 50,
            min(50 - eta.min(), 600 - eta.max()),
        )

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        return (rng.random(len(eta)) < self.mean(eta)).astype(int)


class PoissonOutcome(_Generalised, name="poisson"):
    """A count with the log mean intercept + xβ."""

    _model = "poisson"
    _inverse_link, _largest_mean = np.exp, 1e12

    def _intercept_for(self, average: float, population: Population) -> float:
        return math.log(average) - population.log_mean_exp

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        return rng.poisson(self.mean(eta))
