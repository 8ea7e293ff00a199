"""The exact Gehan path beside one linear program for each λ."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog
from timing import Line, timed

from bar_sim import GehanAFT, RightCensored
from bar_sim._util.numeric import Floats
from bar_sim.models.design import Design
from bar_sim.models.gehan import gehan_loss
from bar_sim.scenarios import AFTScenario


def least_objectives(z: Floats, y: RightCensored, lambdas: Floats) -> Floats:
    """By the dual program, which has 2p rows and which HiGHS solves far faster than the primal."""
    n, time = len(y), y.log_time
    i, j = np.nonzero(y.event[:, None] & ~np.eye(n, dtype=bool))
    rows = np.hstack([z[j] - z[i], z[i] - z[j]]).T
    programs = (
        linprog(time[i] - time[j], rows, np.full(len(rows), lam * n**2), bounds=(0, 1))
        for lam in lambdas
    )
    return np.array([-program.fun for program in programs]) / n**2


def whole_path() -> Iterator[Line]:
    sample = AFTScenario(100, 10, [3, -2, 0, 0, 6], rho=0.1)(np.random.default_rng(0))
    z, y = Design.of(sample.X).z, sample.y
    ours, (knots, coefs) = timed(lambda: GehanAFT.exact_path(z, y))
    lambdas = knots[1] * np.geomspace(1, 1e-3, 50)
    theirs, least = timed(lambda: least_objectives(z, y, lambdas), repeats=1, warm=False)
    path = coefs[(knots > lambdas[:, None]).sum(axis=1) - 1]
    gap = np.abs(
        gehan_loss(y.log_time - path @ z.T, y.event) + lambdas * np.abs(path).sum(axis=1) - least
    ).max()
    yield Line(
        "Whole Gehan path, n = 100, p = 10",
        "HiGHS at 50 λ",
        ours,
        theirs,
        50,
        f"same objective (to {gap:.0e})",
        gap < 1e-7,
    )
