"""Covariates that are a part of the outcome under another name."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.second_outcome import second_outcomes

_PROBE, _MOST_CODES = 40, 10
_TIMES = ("time", "follow_up", "left", "right")
_STATUSES = ("event", "status", "death", "occurred", "response")


def leaks(
    x: Floats, names: Sequence[str], parts: Mapping[str, Floats], called: Callable[[str], str]
) -> dict[int, str]:
    """The columns that give the outcome away, each with the reason. NaN is missing.

    `parts` has the outcome's columns by their roles, and `called` the words for a role.
    """
    found: dict[int, str] = {}
    for role in (role for role in parts if role not in ("id", "entry", "start")):
        for j in restates(x, parts[role], role in _STATUSES).tolist():
            found.setdefault(j, f"restates {called(role)}")
    if {"id", "entry", "time"} <= parts.keys():
        last = pd.Series(parts["time"]).groupby(parts["id"]).transform("max").to_numpy()
        for j in restates(x, last).tolist():
            found.setdefault(j, f"restates {called('time')} in each subject's last row")
    for start, stop in (("start", "stop"), ("entry", "time")):
        if start in parts and stop in parts:
            for j in _lengths(x, parts[stop] - parts[start]).tolist():
                found.setdefault(j, f"restates {called(stop)} less its {start}")
    for role in (role for role in _TIMES if role in parts and "visit" not in parts):
        event, entry = parts.get("event"), parts.get("entry")
        for j, statuses in second_outcomes(x, names, parts[role], event, entry):
            if j not in found:
                found[j] = f"is a second outcome, since it often ends with {called(role)}"
                found[j] += "" if statuses else ", and may have a status among the covariates too"
                found = dict.fromkeys(statuses, f"is the status of {names[j]}") | found
    return dict(sorted(found.items()))


def _lengths(x: Floats, length: Floats) -> Ints:
    """The columns that hold the length of each row. All three may have been rounded."""
    some = slice(None, None, max(len(length) // 500, 1))
    near = np.abs(x[some] - length[some, None]) <= 0.01 * pd.Series(length).std()
    return np.union1d(restates(x, length), np.flatnonzero(near.mean(axis=0) > 0.95))


def restates(x: Floats, part: Floats, is_status: bool = False) -> Ints:
    """The columns that give away a part of the outcome. NaN is missing."""
    found = {*_monotone(x, part), *(_recoded(x, part) if is_status else ())}
    return np.array(sorted(found), dtype=int)


def _recoded(x: Floats, status: Floats) -> Ints:
    """The columns of a few codes that follow from the status, or from which it follows."""
    rows = (~np.isnan(status)).nonzero()[0]
    probe = np.sort(x[rows[:_PROBE]], axis=0)
    found = []
    for j in ((probe[1:] > probe[:-1]).sum(axis=0) < _MOST_CODES).nonzero()[0]:
        known = rows[~np.isnan(x[rows, j])]
        # The first rows rule out most columns, so that long data cost little.
        if all(_determined(x[some, j], status[some]) for some in (known[: 5 * _PROBE], known)):
            sizes = [
                np.unique(side, return_counts=True)[1] for side in (x[known, j], status[known])
            ]
            # A handful of subjects could line up by chance.
            if all(len(s) <= _MOST_CODES and s.sum() - s.max(initial=0) >= 3 for s in sizes):
                found += [j] * (len(known) >= max(20, 5 * len(sizes[0])))
    return np.array(found, dtype=int)


def _determined(one: Floats, other: Floats) -> bool:
    """Whether either is a function of the other."""
    pairs = len(np.unique(one + 1j * other))
    return pairs in (len(np.unique(one)), len(np.unique(other)))


def _monotone(x: Floats, part: Floats) -> Ints:
    """The columns that rise or fall with `part` in every row, as its unit or its logarithm would.

    A column of two values counts only against a `part` of two values, and the other way round:
    otherwise it is a strong predictor, and may be a true one.
    """
    order = part.argsort(kind="stable")[: np.count_nonzero(part == part)]  # NaN comes last.
    if len(order) < 20 or part[order[0]] == part[order[-1]]:
        return np.empty(0, dtype=int)
    # A few rows rule out nearly every column, so that wide data cost little.
    probe = x[order[:: max(len(order) // _PROBE, 1)]]
    turns = (probe[1:] < probe[:-1]).any(axis=0) & (probe[1:] > probe[:-1]).any(axis=0)
    suspects = np.nonzero(~turns)[0]
    found, n_levels = [], 0
    for j in suspects:
        n_levels = n_levels or len(np.unique(part[order]))
        known = order[~np.isnan(x[order, j])]
        steps, own_levels = np.diff(x[known, j]), len(np.unique(x[known, j]))
        monotone = (steps >= 0).all() or (steps <= 0).all()
        alike = own_levels == n_levels or (min(own_levels, n_levels) >= 10)
        tied = part[known][1:] == part[known][:-1]
        if monotone and alike and len(known) >= 20 and not steps[tied].any():
            found.append(j)
    return np.array(found, dtype=int)
