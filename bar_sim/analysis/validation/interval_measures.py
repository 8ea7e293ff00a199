"""The Brier score and the AUC of interval-censored times, from pseudo-values.

A subject's pseudo-value stands in for whether they had the event by a time. Its mean, given their
covariates, is their risk, provided that the visits do not depend on those.
"""

import warnings
from dataclasses import replace

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import Measured
from bar_sim.data import Intervals
from bar_sim.data.turnbull import histogram_risk, visit_times
from bar_sim.errors import InputError


def last_visit(y: Intervals) -> float:
    return float(visit_times(y).max(initial=0))


def check_visited(y: Intervals, times: Floats) -> None:
    if times.max() > (last := last_visit(y)):
        raise InputError(
            f"the last visit in these data is at {last:.10g}, so the time {times.max():.10g} "
            "cannot be scored"
        )
    visits = visit_times(y)
    for time in times:
        if (np.abs(visits - time) <= 0.1 * time).sum() < min(5, len(visits) / 50):
            nearest = visits[np.abs(visits - time).argmin()]
            warnings.warn(
                f"hardly anybody has a visit near {time:g}, so the measures then rest on "
                f"interpolation, and can be far off: choose a time of visits, such as {nearest:g}",
                stacklevel=5,
            )


class IntervalsAtTime:
    """It does for intervals what `AtTime` does for right-censored times."""

    def __init__(self, y: Intervals, time: float) -> None:
        self._risk = Measured(*histogram_risk(y, time), bounds=(0, 1))
        self._weights = np.ones(len(y))
        self._cases = self._risk.pseudo_values(self._weights)
        self.is_observed = bool(time <= last_visit(y) or self._risk.value > 1 - 1e-9)

    def incidence(self) -> Measured:
        return self._risk

    def brier(self, risk: Floats) -> Measured:
        errors = self._cases * (1 - 2 * risk) + risk**2
        return _within_bounds(Measured.mean(errors, self._weights))

    def auc(self, risk: Floats, fold: Ints | int = 0) -> Measured:
        """A pair counts by the one's pseudo-value, times 1 less the other's."""
        cases, controls = self._cases, 1 - self._cases
        fold, ordered, paired = np.broadcast_to(fold, risk.shape), 0 * cases, 0 * cases
        for rows in (np.flatnonzero(fold == one) for one in np.unique(fold)):
            rank = np.unique(risk[rows], return_inverse=True)[1]
            for own, other, place in (
                (cases, controls, rank),
                (controls, cases, rank.max() - rank),
            ):
                tied = np.bincount(place, other[rows])
                ordered[rows] += own[rows] * ((tied.cumsum() - tied / 2)[place] - other[rows] / 2)
                paired[rows] += own[rows] * (tied.sum() - other[rows])
        if not (pairs := paired.sum() / 2) > 1e-6:
            return Measured.unknown()
        area = float(ordered.sum() / 2 / pairs)
        return _within_bounds(Measured(area, (ordered - area * paired) / pairs))


def _within_bounds(found: Measured) -> Measured:
    """Pseudo-values lie outside 0 and 1, and in a small sample so may their mean."""
    return replace(found, value=float(np.clip(found.value, 0, 1)), bounds=(0, 1))
