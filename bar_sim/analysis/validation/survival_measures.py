"""Harrell's C, and the Brier score and the AUC at a time, each in n log n time."""

from dataclasses import replace
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.analysis.validation.estimate import Measured, weights_of
from bar_sim.data import Intervals, RecurrentEvents, Visits
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.errors import InputError
from bar_sim.models.concordance import pair_counts


def end_of_follow_up(outcome: Any) -> Floats:
    return outcome.follow_up if isinstance(outcome, RecurrentEvents) else outcome.time


def intervals_of(outcome: Any) -> Intervals | None:
    """None if the times are not interval-censored."""
    ends = outcome.intervals if isinstance(outcome, Visits) else outcome
    return ends if isinstance(ends, Intervals) else None


def c_index(outcome: Any, risk: Floats, fold: Ints | int = 0) -> Measured:
    """Pairs are compared within their stratum and fold. A higher risk is an earlier event."""
    if (ends := intervals_of(outcome)) is not None:
        left, right = ends.left, ends.right
    else:
        # Whoever has a competing event never has the cause, and so outlasts all who do.
        left = np.where(getattr(outcome, "competing", False), np.inf, end_of_follow_up(outcome))
        right = np.where(outcome.event, left, np.inf)
    stratum = getattr(outcome, "stratum", 0) * (np.max(fold) + 1) + fold
    entry = getattr(outcome, "entry", None)
    return ordered_share(left, right, risk, weights_of(outcome), stratum, entry)


def recurrence_c_index(y: RecurrentEvents, rate: Floats, fold: Ints | int = 0) -> Measured:
    """At each recurrence, its subject is compared with all others who are still followed."""
    rows = y.to_frame()
    owner, start, stop = rows.index.to_numpy(), rows["start"].to_numpy(), rows["stop"].to_numpy()
    right, folds = np.where(rows["event"], stop, np.inf), np.broadcast_to(fold, len(y))[owner]
    found = ordered_share(stop, right, rate[owner], np.ones(len(owner)), folds, start)
    if found.influence is None:
        return found
    return replace(found, influence=np.bincount(owner, found.influence).astype(float))


def ordered_share(
    left: Floats, right: Floats, risk: Floats, weights: Floats, *pairing: Any
) -> Measured:
    """The weighted share of the comparable pairs in which the earlier has the higher risk."""
    concordant, comparable = pair_counts(left, right, -risk, weights, *pairing)
    if not (pairs := weights @ comparable / 2) > 1e-12 * weights.sum() * weights.mean():
        return Measured.unknown()
    share = float(weights @ concordant / 2 / pairs)
    return Measured(share, (concordant - share * comparable) / pairs, bounds=(0, 1))


def area_under_curve(is_case: Any, risk: Floats, weights: Floats, fold: Ints | int = 0) -> Measured:
    return ordered_share(1.0 - is_case, np.where(is_case, 0.0, np.inf), risk, weights, fold)


class CensoringCurve:
    """G, the Kaplan–Meier curve of censoring. An event comes before a censoring at its time."""

    def __init__(self, outcome: Any) -> None:
        self.event, self.weights = outcome.event, weights_of(outcome)
        self.censored = ~(outcome.event | getattr(outcome, "competing", False))
        self._table = table = RiskTable(end_of_follow_up(outcome), self.weights)
        self.times, self.place = table.times, table.place
        #: G just before each time, and after the last.
        self.before = table.survival(self.censored, first=~self.censored)
        #: The times at which the follow-up of someone who has a weight ends.
        self.followed = table.times[table.leaving > 0]

    def influence(self, steps: Ints, slopes: Floats) -> Floats:
        """Each row's influence through G, given a measure's slope in the log of some weights.

        Each weight is 1/G after so many `steps` of the curve.
        """
        later = np.bincount(steps, slopes, len(self.times) + 1)[:0:-1].cumsum()[::-1]
        return self._table.through_censoring(self.censored, later[:, None])[:, 0]

    def mean_count(self, y: RecurrentEvents, time: float) -> Measured:
        """Ghosh and Lin's (2000) mean number of recurrences by a time, which death stops."""
        steps, owner = np.searchsorted(self.times, y.times), np.repeat(range(len(y)), y.counts)
        weights = _ratio(1.0 * (y.times <= time), self.before[steps])
        plain = Measured.mean(
            np.bincount(owner, weights, len(y)).astype(float), self.weights, low=0
        )
        through_curve = self.influence(steps, weights / len(y))
        return replace(plain, influence=through_curve + np.asarray(plain.influence))

    def censored_at(self, time: float) -> Bools:
        return self.censored & (self.times[self.place] == time) & (self.weights > 0)

    def reaches(self, time: float) -> bool:
        """Whether somebody is followed after it, or follow-up ends then for several at once."""
        ending = self.censored_at(time)
        return bool(time < self.followed[-1] or max(ending.sum(), self.weights @ ending) >= 2)

    def check(self, times: Floats) -> None:
        if times.size and not self.reaches(times.max()):
            can = [time for time in self.followed[-2:] if self.reaches(time)]
            last = f": the last that can is {can[-1]:.10g}" if can else ""
            raise InputError(
                f"follow-up in these data ends at {self.followed[-1]:.10g}, so the time "
                f"{times.max():.10g} cannot be scored{last}"
            )


class AtTime:
    """Who has had the event by a time, each weighted by the inverse chance of being seen then."""

    def __init__(self, curve: CensoringCurve, time: float) -> None:
        self._curve, passed = curve, np.searchsorted(curve.times, time, "right")
        has_left = curve.place < passed
        self.is_case = curve.event & has_left
        #: How many of the curve's times each row's weight depends on.
        self._steps = np.minimum(curve.place, passed)
        is_lost, last = has_left & curve.censored, curve.followed[-1]
        if time == last:  # Nobody outlasts it, so those who are free of the event then stand in.
            is_lost &= ~curve.censored_at(last)
        self._inverse = _ratio(1.0 * ~is_lost, curve.before[self._steps])
        #: Whether the risk is known. It is not after the last subject has been censored.
        self.is_observed = bool(time <= last or not curve.censored_at(last).any())

    def mean(self, values: Floats) -> Measured:
        """The mean that these values would have without censoring."""
        weights = self._curve.weights
        plain = Measured.mean(self._inverse * values, weights, low=0)
        through_curve = self._curve.influence(
            self._steps, weights * self._inverse * values / weights.sum()
        )
        return replace(plain, influence=through_curve + np.asarray(plain.influence))

    def incidence(self) -> Measured:
        """The Aalen–Johansen estimate; without competing events, 1 less the Kaplan–Meier."""
        return replace(self.mean(1.0 * self.is_case), bounds=(0, 1))

    def brier(self, risk: Floats | float) -> Measured:
        return self.mean((self.is_case - risk) ** 2)

    def auc(self, risk: Floats, fold: Ints | int = 0) -> Measured:
        weights = self._curve.weights * self._inverse
        area = area_under_curve(self.is_case, risk, weights, fold)
        if area.influence is None:
            return area
        own = self._inverse * area.influence
        return replace(
            area, influence=own + self._curve.influence(self._steps, weights * area.influence)
        )


def _ratio(top: Any, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
