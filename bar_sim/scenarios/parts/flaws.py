"""What spoils a sample: values that are contaminated, and values that are lost."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count, check_number
from bar_sim.scenarios.parts.base import Part, Spec
from bar_sim.scenarios.parts.laws import Law


def places_of(setting: str, columns: Any, covariates: Any) -> Ints:
    """Columns are counted from 1, or named. None is all. A factor's dummies go together."""
    if columns is None:
        return np.arange(covariates.size)
    places = []
    for column in columns if isinstance(columns, list) else [columns]:
        if isinstance(column, str) and any(covariates.names):
            check_choice(setting, column, list(filter(None, covariates.names)))
            column = list(covariates.names).index(column) + 1
        check_count(setting, column, most=covariates.size)
        places.append(column - 1)
    return np.flatnonzero(np.isin(covariates.terms, covariates.terms[places]))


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
class WrongTimes(Contamination, name="times"):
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
class WrongResponse(Contamination, name="response"):
    """`shift`, a number or a law, is added to the response."""

    shift: Spec

    def _check(self, scenario: Any) -> None:
        self._shift = _Amount("contamination.response.shift", self.shift)
        if scenario.outcome._model not in ("linear", None) or scenario.outcome.is_time:
            raise InputError("contamination.response needs a linear outcome")

    def of_outcome(self, rng: np.random.Generator, y: Floats) -> Floats:
        return y + (rng.random(len(y)) < self.share) * self._shift.draw(rng, len(y))


@dataclass
class WrongCovariates(Contamination, name="covariates"):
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


@dataclass
class Missingness(Part):
    """Each of the `columns` loses this `share` of its values. A subclass defines `log_odds`."""

    share: float
    columns: Any = None

    def __post_init__(self) -> None:
        check_number("share", self.share, low=0, high=1, closed=True)

    def log_odds(self, x: Floats, y: Any, column: int) -> Floats:
        """Of each subject's value being lost, but for the constant that gives the share."""
        return np.zeros(len(x))

    def _check(self, scenario: Any) -> None:
        self._terms = scenario.covariates.terms
        self._places = places_of("missing.columns", self.columns, scenario.covariates)

    def apply(self, rng: np.random.Generator, x: Floats, y: Any) -> Floats:
        left = x.copy()
        for term in np.unique(self._terms[self._places]) if self.share else ():
            odds = self.log_odds(x, y, (own := np.flatnonzero(self._terms == term))[0])
            left[np.ix_(rng.random(len(x)) < _chances(odds, self.share), own)] = np.nan
        return left


class CompletelyAtRandom(Missingness, name="completely_at_random"):
    pass


@dataclass
class AtRandom(Missingness, name="at_random"):
    """The log-odds rise by `strength` for each SD of each of the columns that are `given`.

    "outcome" among them stands for the response, or for whether the event was seen.
    """

    given: Any = field(kw_only=True)
    strength: float = 1.0

    def _check(self, scenario: Any) -> None:
        super()._check(scenario)
        check_number("missing.at_random.strength", self.strength)
        given = self.given if isinstance(self.given, list) else [self.given]
        columns, self._by_outcome = [one for one in given if one != "outcome"], "outcome" in given
        self._given = places_of("missing.at_random.given", columns, scenario.covariates)
        if self.columns is None:
            self._places = np.setdiff1d(self._places, self._given)
        if not given or np.isin(self._places, self._given).any():
            raise InputError(
                "missing.at_random: given must name the outcome, or columns that lose no values"
            )

    def log_odds(self, x: Floats, y: Any, column: int) -> Floats:
        given = [*x[:, self._given].T, *[getattr(y, "event", y)] * self._by_outcome]
        return self.strength * np.sum([_in_sds(one) for one in given], axis=0)


@dataclass
class NotAtRandom(Missingness, name="not_at_random"):
    """The log-odds rise by `strength` for each SD of the value itself."""

    strength: float = 1.0

    def _check(self, scenario: Any) -> None:
        super()._check(scenario)
        check_number("missing.not_at_random.strength", self.strength)

    def log_odds(self, x: Floats, y: Any, column: int) -> Floats:
        return self.strength * _in_sds(x[:, column])


def _in_sds(values: Any) -> Floats:
    return (values - np.mean(values)) / (np.std(values) or 1.0)


def _chances(log_odds: Floats, share: float) -> Floats:
    reach = np.abs(log_odds).max() + abs(special.logit(share)) + 1
    shift = optimize.brentq(lambda c: special.expit(log_odds + c).mean() - share, -reach, reach)
    return special.expit(log_odds + shift)
