"""The interval-censored lasso beside the algorithm that Du et al. describe."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from timing import Line, timed

from bar_sim import IntervalCox
from bar_sim._util.numeric import Floats
from bar_sim.models.interval_cox import SieveCox
from bar_sim.scenarios import VisitScenario

TIMED_AT = (5, 15, 25)  # Places on the grid of 50. Smaller values of λ would take it longer.


def alternate(model: SieveCox, lam: float) -> Floats:
    """From zero: Nelder–Mead for the baseline, then a line search for each coefficient, in turn."""
    z, event, size = model.design.z, model.intervals.event, len(model.design.scale)
    coef, log_increments, eta = np.zeros(size), np.zeros(4), np.zeros(model.n)
    prices = np.append(np.full(model.n_coef, model.n * lam), 0.0)
    left, right = model.intervals.left, model.intervals.right
    bases = model.baseline.cumulative(left), model.baseline.between(left[event], right[event])

    def loss(risk: Floats, before: Floats, during: Floats) -> float:
        return before @ risk - np.log(-np.expm1(-during * risk[event])).sum()

    def baselines(logs: Floats) -> tuple[Floats, Floats]:
        return bases[0] @ np.exp(logs), bases[1] @ np.exp(logs)

    def in_baseline(logs: Floats, risk: Floats) -> float:
        return loss(risk, *baselines(logs))

    def in_coefficient(b: float, j: int, rest: Floats, fixed: tuple[Floats, Floats]) -> float:
        return loss(np.exp(rest + b * z[:, j]), *fixed) + prices[j] * abs(b)

    for _ in range(500):
        previous = coef.copy()
        log_increments = minimize(in_baseline, log_increments, (np.exp(eta),), "Nelder-Mead").x
        fixed = baselines(log_increments)
        for j in range(size):
            rest = eta - coef[j] * z[:, j]
            coef[j] = minimize_scalar(in_coefficient, bounds=(-5, 5), args=(j, rest, fixed)).x
            eta = rest + coef[j] * z[:, j]
        if np.abs(coef - previous).max() < 1e-3:
            break
    return np.append(coef, np.exp(log_increments))


def cross_validated() -> Iterator[Line]:
    """Theirs is the mean time of one whole-sample fit, times the 5 x 50 + 1 fits that CV needs.

    A fold has 80% of the rows, so that is scaled by 0.8.
    """
    sample = VisitScenario(300, 50, [1] * 4, [1] * 4)(np.random.default_rng(0))
    ours, fit = timed(lambda: IntervalCox("lasso").fit(sample.X, sample.y), repeats=3)
    model = fit._model_in(sample.X, sample.y, fit._included)
    times, excess = [], []
    for lam in fit.lambdas_[list(TIMED_AT)]:
        with np.errstate(all="ignore"):
            seconds, theirs = timed(lambda lam=lam: alternate(model, lam), repeats=1, warm=False)
        mine = IntervalCox("lasso", lam=lam).fit(sample.X, sample.y)._params
        objectives = [model.loss(p) / model.n + lam * np.abs(p[:50]).sum() for p in (mine, theirs)]
        times.append(seconds)
        excess.append(objectives[0] - objectives[1])
    scaled = np.mean(times) * (0.8 * 5 * len(fit.lambdas_) + 1)
    check = f"objective lower by {-max(excess):.0e} or more"
    yield Line(
        "Interval Cox lasso, CV, n = 300, p = 50",
        "the paper's algorithm",
        ours,
        scaled,
        50,
        check,
        max(excess) <= 1e-9,
    )
