"""Another endpoint among the covariates, as the time to progression is beside the time to death."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints

_PROBE, _MOST_SUSPECTS, _FEWEST_VALUES = 200, 10, 10
_ENDPOINT_WORDS = "time|days?|weeks?|months?|years?|event|status|stat|censor(ed)?|cens|cnsr"
_STATUS_NAME = re.compile(
    r"(?i)death|dead|died|recur(r?ence)?|relapse|progression|.?stat(us)?|event"
)


def second_outcomes(
    x: Floats, names: Sequence[str], time: Floats, event: Floats | None, entry: Floats | None
) -> Iterator[tuple[int, list[int]]]:
    """Each column that often ends with the time, and the columns of its status. NaN is missing."""
    for j, rows in _suspects(x, time, entry):
        if (same := _ends_together(x[rows, j], time[rows])).any():
            statuses = [
                k
                for k, flag in _flags(x)
                if _stem(names[k]) == _stem(names[j]) != ""
                or _STATUS_NAME.fullmatch(names[k])
                or _is_its_status(flag, rows[same], rows[~same], event)
            ]
            yield j, statuses


def never_above(x: Floats, time: Floats, entry: Floats | None) -> Iterator[int]:
    """The columns that would often be above the time if the rows were paired at random."""
    for j, rows in _suspects(x, time, entry):
        by_chance = np.searchsorted(np.sort(time[rows]), x[rows, j]).sum() / len(rows)
        if by_chance >= 12 and (x[rows, j] > time[rows]).sum() <= by_chance / 50:
            yield j


def _suspects(x: Floats, time: Floats, entry: Floats | None) -> Iterator[tuple[int, Ints]]:
    """The columns that could be later times, each with the rows in which both are known."""
    for j in _rising_with(x, time).tolist():
        rows = np.flatnonzero(np.isfinite(x[:, j]) & np.isfinite(time) & (time > 0))
        is_after_entry = entry is None or (x[rows, j] > entry[rows]).any()
        if is_after_entry and len(np.unique(x[rows, j])) >= _FEWEST_VALUES:
            yield j, rows


def _rising_with(x: Floats, time: Floats) -> Ints:
    """The columns that could be times, and that rise most clearly with this one in some rows."""
    rows = np.flatnonzero(np.isfinite(time))
    rows = rows[:: max(len(rows) // _PROBE, 1)]
    if len(rows) < 20:
        return np.empty(0, dtype=int)
    columns = np.flatnonzero(~(x[rows[:20]] < 0).any(axis=0))
    if not columns.size:
        return columns
    roots = np.sqrt(np.nan_to_num(x[np.ix_(rows, columns)], posinf=0).clip(0))
    ranks = np.argsort(np.argsort(time[rows])) - (len(rows) - 1) / 2
    strength = ranks @ roots / np.maximum(roots.std(axis=0), 1e-300)
    order = np.argsort(-strength)[:_MOST_SUSPECTS]
    return columns[order[strength[order] > 0]]


def _ends_together(other: Floats, time: Floats) -> Bools:
    """The rows in which they are equal, if there are many and the other is never on one side.

    It may be in another unit, and so equal means at the largest or the smallest ratio.
    """
    ratios = other / time
    for bound in np.quantile(ratios, [0.97, 0.03]):
        same = np.abs(ratios - bound) <= 0.005 * bound
        is_many = same.sum() >= len(time) / 5 and len(np.unique(other[same])) >= _FEWEST_VALUES
        # The ages at entry and at the end hardly vary, and so have nearly one ratio too.
        if is_many and np.log(time[same]).std() > 0.35:
            return same
    return np.zeros(len(time), dtype=bool)


def _flags(x: Floats) -> Iterator[tuple[int, Floats]]:
    """The columns of two codes, each as 0 and 1."""
    low, high = np.fmin.reduce(x, axis=0), np.fmax.reduce(x, axis=0)
    two_codes = ((x == low) | (x == high) | np.isnan(x)).all(axis=0) & (low < high)
    for j in np.flatnonzero(two_codes).tolist():
        yield j, np.where(np.isnan(x[:, j]), np.nan, x[:, j] == high[j])


def _stem(name: str) -> str:
    """PFS, for PFS_days and for PFS_event."""
    return re.sub(r"[\W_]|" + _ENDPOINT_WORDS, "", name.casefold().partition("=")[0])


def _is_its_status(flag: Floats, together: Ints, apart: Ints, event: Floats | None) -> bool:
    """Whether it says who ended apart, or repeats the event for the rest."""
    if min(len(together), len(apart)) < 20:
        return False
    early, late = _mean(flag[apart]), _mean(flag[together])
    contrast = abs(early - late)
    says_who = min(early, 1 - early) <= max(0.02, 0.1 * (contrast - 0.4)) and contrast >= 0.25
    agreement = 0.5 if event is None else _mean(np.abs(flag - event)[together])
    return says_who or (min(agreement, 1 - agreement) <= 0.02 and 0.1 <= late <= 0.9)


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else 0.5
