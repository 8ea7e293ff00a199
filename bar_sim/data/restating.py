"""Covariates that are a part of the outcome under another name."""

import numpy as np

from bar_sim._numeric import Floats, Ints

_PROBE = 40


def restates(x: Floats, part: Floats) -> Ints:
    """The columns that rise or fall with `part` in every row, as its unit or its logarithm would.

    A column of two values counts only against a `part` of two values, and the other way round:
    otherwise it is a strong predictor, and may be a true one.
    """
    rows = np.flatnonzero(~np.isnan(part))
    order = rows[np.argsort(part[rows], kind="stable")]
    if len(order) < 20 or part[order[0]] == part[order[-1]]:
        return np.empty(0, dtype=int)
    # A few rows rule out nearly every column, so that wide data cost little.
    steps = np.diff(x[order[:: max(len(order) // _PROBE, 1)]], axis=0)
    suspects = np.flatnonzero(~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0))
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
