"""The columns that stand for an outcome among the predictors of a missing value.

For a time they are the status and the cumulative hazard (White and Royston 2009).
"""

from functools import singledispatch
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import (
    CompetingRisks,
    FollowUp,
    Intervals,
    Outcome,
    RecurrentEvents,
    Response,
    RightCensored,
    Visits,
)
from bar_sim.data.frames import MOST_LEVELS
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.data.turnbull import turnbull


def predictors_of(y: Outcome) -> Floats:
    """With any weights and offset."""
    others = (getattr(y, name, None) for name in ("weights", "offset"))
    return np.column_stack([*_columns(y), *(one for one in others if one is not None)]) * 1.0


def sets_of(y: Outcome) -> Ints | None:
    """Matched sets, strata that are too many for a column each, or clusters."""
    if not isinstance(y, FollowUp):
        return None
    return y.stratum if len(y.levels) > MOST_LEVELS else y.units if y.entry is None else None


@singledispatch
def _columns(y: Any) -> list[Any]:
    return [np.nan_to_num(part, posinf=0.0) for part in y._parts().values()]


@_columns.register
def _of_response(y: Response) -> list[Any]:
    if y.offset is None or y.classes is not None or y.values.min() < 0 or np.ptp(y.offset) > 100:
        return [y.values]
    # It may be a count, which tells of a covariate only beside what its exposure leads one to
    # expect.
    exposure = np.exp(y.offset - y.offset.max())
    expected = exposure * y.values.sum() / exposure.sum()
    surprises = [(y.values - expected) / (expected + prior) for prior in (1, 10)]
    return [y.values, np.log((y.values + 0.5) / (expected + 0.5)), *surprises]


@_columns.register
def _of_time(y: RightCensored) -> list[Any]:
    return [y.event, _nelson_aalen(y.time, y.event)]


@_columns.register
def _of_causes(y: CompetingRisks) -> list[Any]:
    causes = y.event, y.competing
    return [*causes, *(_nelson_aalen(y.time, one) for one in causes)]


@_columns.register
def _of_follow_up(y: FollowUp) -> list[Any]:
    hazard = np.zeros(len(y))
    for rows in np.split(y.stratum.argsort(), np.bincount(y.stratum).cumsum()[:-1]):
        entry = None if y.entry is None else y.entry[rows]
        hazard[rows] = _nelson_aalen(y.time[rows], y.event[rows], entry)
    columns = [y.event, hazard]
    if y.units is not None and y.entry is not None:  # Each row gets the sums of its subject.
        columns = [np.bincount(y.units, one)[y.units] for one in columns]
    n_strata = len(y.levels) if len(y.levels) <= MOST_LEVELS else 0
    return [*columns, *(y.stratum == k for k in range(1, n_strata))]


@_columns.register
def _of_intervals(y: Intervals) -> list[Any]:
    """The hazard is that up to the middle of the interval, by Turnbull's curve."""
    times, risks = turnbull(y)
    before, after = np.interp(y.left, times, risks), np.interp(y.right, times, risks)
    risk = np.where(y.event, (before + after) / 2, before)
    return [y.event, -np.log1p(-risk * len(y) / (len(y) + 1))]


@_columns.register
def _of_visits(y: Visits) -> list[Any]:
    return [*_columns(y.intervals), np.log1p(y.counts), y.follow_up]


@_columns.register
def _of_recurrences(y: RecurrentEvents) -> list[Any]:
    times = np.sort(y.times)
    at_risk = len(y) - np.sort(y.follow_up).searchsorted(times)
    expected = np.append(0.0, np.cumsum(1 / at_risk))[times.searchsorted(y.follow_up, "right")]
    log_rate = np.log((y.counts + 0.5) / (expected + 0.5))
    return [y.event, _nelson_aalen(y.follow_up, y.event), y.counts, expected, log_rate]


def _nelson_aalen(time: Floats, event: Bools, entry: Floats | None = None) -> Floats:
    """The hazard that each row has been exposed to."""
    table = RiskTable(time, None, entry)
    cumulative = np.append(0.0, table.hazard(event).cumsum())
    earlier = 0.0 if entry is None else cumulative[table.times.searchsorted(entry, "right")]
    return cumulative[table.place + 1] - earlier
