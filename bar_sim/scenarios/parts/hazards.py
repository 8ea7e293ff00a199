"""Outcomes that are given by their hazard."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_choice, check_number
from bar_sim.scenarios.ar1 import padded
from bar_sim.scenarios.parts.outcomes import OutcomeModel
from bar_sim.scenarios.regression import chance_of_cause, time_of_cause

#: From a baseline's shape and its cumulative hazard, to the time multiplied by its rate.
_INVERSE: dict[str, Callable[[float, Floats], Floats]] = {
    "exponential": lambda shape, hazard: hazard,
    "weibull": lambda shape, hazard: hazard ** (1 / shape),
    "gompertz": lambda shape, hazard: np.log1p(shape * hazard) / shape,
    "loglogistic": lambda shape, hazard: np.expm1(hazard.clip(0, 700)) ** (1 / shape),
    "lognormal": lambda shape, hazard: np.exp((-shape * special.ndtri_exp(-hazard)).clip(max=700)),
    "linear": lambda shape, hazard: 2 * hazard / (1 + np.sqrt(1 + 2 * shape * hazard)),
}
#: From its shape and the time multiplied by its rate, to the cumulative hazard.
_CUMULATIVE: dict[str, Callable[[float, Floats], Floats]] = {
    "exponential": lambda shape, time: time,
    "weibull": lambda shape, time: time**shape,
    "gompertz": lambda shape, time: np.expm1(shape * time) / shape,
    "loglogistic": lambda shape, time: np.log1p(time**shape),
    "lognormal": lambda shape, time: -special.log_ndtr(-np.log(time) / shape),
    "linear": lambda shape, time: time + shape * time**2 / 2,
}


@dataclass
class CoxOutcome(OutcomeModel, name="cox"):
    """The cumulative hazard is H(rate·t)·exp(xβ).

    H(s) is s, s^shape for Weibull's, (exp(shape·s) − 1)/shape for Gompertz's, log(1 + s^shape) for
    the log-logistic, or that of a lognormal time whose log has the SD `shape`. A linear baseline
    hazard is rate + slope·t. With a `transformation` r, the survival is (1 + r·H·exp(xβ))^(−1/r).
    """

    baseline: str = "exponential"
    rate: float = 1.0
    shape: float = 1.0
    slope: float = field(default=0.0, kw_only=True)
    transformation: float = field(default=0.0, kw_only=True)
    is_time, _model = True, "cox"

    def __post_init__(self) -> None:
        check_choice("baseline", self.baseline, _INVERSE)
        check_number("rate", self.rate, low=0)
        check_number("shape", self.shape, low=0)
        check_number("slope", self.slope, low=0, closed=True)
        check_number("transformation", self.transformation, low=0, closed=True)
        if self.baseline in ("exponential", "linear") and self.shape != 1:
            raise InputError(
                "shape has no effect on an exponential or a linear baseline: choose weibull"
            )
        if self.slope and self.baseline != "linear":
            raise InputError("slope has no effect, but on a linear baseline")
        self._shape = self.slope / self.rate**2 if self.baseline == "linear" else self.shape

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        if r := self.transformation:  # It is the model of a gamma frailty with the variance r.
            eta = eta + np.log(rng.gamma(1 / r, r, len(eta)).clip(1e-200))
        return self._time_at(rng.exponential(np.exp(-eta))), np.ones(len(eta), dtype=int)

    def _hazard_at(self, time: Floats) -> Floats:
        return _CUMULATIVE[self.baseline](self._shape, self.rate * time)

    def _time_at(self, hazard: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (_INVERSE[self.baseline](self._shape, hazard) / self.rate).clip(max=1e300)

    def mean(self, eta: Floats) -> Floats:
        """The mean time under a baseline hazard of 1, as in Fan and Li (2002)."""
        return np.exp(-eta)


@dataclass
class CompetingRisksOutcome(CoxOutcome, name="competing_risks"):
    """The cause follows Fine and Gray's (1999) model, with the chance `incidence` at x = 0.

    With `hazards: cause-specific` it has Cox's hazard instead, of which `incidence` is its share at
    x = 0. The competing event has the coefficients `competing`, by default −β.
    """

    incidence: float = 0.5
    competing: Any = None
    hazards: str = "subdistribution"
    _model = "competing_risks"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("incidence", self.incidence, low=0, high=1)
        if self.transformation:
            raise InputError("transformation has no meaning for competing risks")
        check_choice("hazards", self.hazards, ("subdistribution", "cause-specific"))

    @property
    def n_causes(self) -> int:
        return 2

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        other = -eta
        if self.competing is not None:
            other = x @ padded("competing", self.competing, (), "p", x.shape[1])
        competing = rng.exponential(np.exp(-other))
        if self.hazards == "cause-specific":
            cause: Floats = rng.exponential(np.exp(-eta)) / self.incidence
            competing /= 1 - self.incidence
            has_cause = cause < competing
        else:
            has_cause = rng.random(len(eta)) < chance_of_cause(self.incidence, eta)
            cause = time_of_cause(self.incidence, eta, rng.random(len(eta)))
        return self._time_at(np.where(has_cause, cause, competing)), 2 - has_cause


@dataclass
class AdditiveOutcome(OutcomeModel, name="additive"):
    """The hazard is rate + slope·t + xβ. Whoever would have a negative one is drawn again."""

    rate: float = 1.0
    slope: float = 0.0
    is_time, _model = True, "additive"

    def __post_init__(self) -> None:
        check_number("rate", self.rate, low=0, closed=True)
        check_number("slope", self.slope, low=0, closed=True)

    def draw(self, rng: np.random.Generator, x: Floats, eta: Floats) -> Any:
        first = np.where(self.rate + eta > 0, self.rate + eta, np.nan)
        hazard = rng.exponential(size=len(eta))
        return 2 * hazard / (first + np.sqrt(first**2 + 2 * self.slope * hazard)), np.ones(
            len(eta), dtype=int
        )
