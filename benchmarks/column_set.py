"""The interval and smoothed Gehan models on a working set, beside the Hessian of all columns."""

from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from timing import Line, timed

from bar_sim import GehanAFT, IntervalCox
from bar_sim.scenarios import AFTScenario, VisitScenario
from bar_sim.solvers import base

N, P, COEF = 300, 200, [0.7, -0.7, 0.5, 0.5]


def beside_all_columns() -> Iterator[Line]:
    visits = VisitScenario(N, P, COEF)(np.random.default_rng(0))
    times = AFTScenario(N, P, COEF)(np.random.default_rng(0))
    for penalty in ("lasso", "mcp", "bar"):
        interval, gehan = IntervalCox(penalty), GehanAFT(penalty, smooth=True)
        yield _line(f"Interval Cox {penalty.upper()}", interval, visits.X, visits.y.intervals)
        yield _line(f"Smoothed Gehan {penalty.upper()}", gehan, times.X, times.y)


def _line(work: str, estimator: IntervalCox | GehanAFT, x: object, y: object) -> Line:
    estimator.set_params(checks=False)
    ours, coef = timed(lambda: estimator.fit(x, y).coef_, repeats=2)
    with patch.object(base, "SMALL", P):
        theirs, other = timed(lambda: estimator.fit(x, y).coef_, repeats=1, warm=False)
    gap = np.abs(coef - other).max()
    check = f"same coefficients (to {gap:.0e})"
    return Line(f"{work}, CV, {N} x {P}", "all columns and λ", ours, theirs, 1, check, gap < 1e-4)
