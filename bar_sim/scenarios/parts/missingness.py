"""Covariates that lose some of their values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, special

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_number
from bar_sim.scenarios.parts.base import Part
from bar_sim.scenarios.parts.covariates import places_of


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
