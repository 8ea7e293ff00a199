"""Proximal Newton's method for any smooth model, with lower bounds on nuisance parameters.

A step that fails to lower the objective is damped, not shortened: half of a step that zeroes a
coefficient still pays nearly all of a concave penalty.
"""

import numpy as np

from bar_sim._numeric import Bools, Floats
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.profile import profile
from bar_sim.solvers.separation import SEPARATED, separation
from bar_sim.solvers.steps import RidgeStep, Step

DRIFTING = "the estimates keep moving, so one of them may be infinite"
_TOL = 1e-7
_LEAST_DAMPING = 1e-11  # Enough to make a flat direction stay where it is.


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad step.
def minimise(problem: Problem, point: Point, step: Step) -> Point:
    model, penalised = problem.model, problem.penalised
    lower = model.lower
    bounds = lower if np.isfinite(lower).any() else None
    # Along a path, an estimate on its way to infinity should not grow with every λ.
    damping = least = 1e-5 if point.failure == SEPARATED else _LEAST_DAMPING
    for _ in range(step.max_iter):
        proposal = _propose(problem, point, step, bounds, damping)
        if proposal is not None:
            params, final = proposal
            move = params - point.params
            size = (np.abs(move) / (1 + np.abs(params))).max(initial=0.0)
            if final and size * (1 + damping) < _TOL:
                point = point._replace(params=params)
                return point._replace(failure=_unbounded(problem, point, step))
            trial = Point.at(problem, params)
            rise = _loss_rise(point, trial, move, size)
            rise += step.rise(point.params[penalised], params[penalised])
            if rise <= 1e-10:
                point, damping = trial, damping / 10 if damping > 1e-4 else least
                # A long or damped step that gains nothing: the sign of an infinite estimate.
                stalled = final and rise > -1e-5 and (size > 1e-4 or damping > _LEAST_DAMPING)
                failure = _unbounded(problem, point, step) if stalled else model.runaway(params)
                if failure:
                    return point._replace(failure=failure)
                continue
            step.rejections += 1
        damping = max(10 * damping, 1e-2)
        if damping > 1e12:
            return point._replace(failure="no step lowers the objective")
    return point._replace(failure=DRIFTING)


def fit_unpenalised(problem: Problem, support: Bools | bool, start: Floats | None = None) -> Point:
    """The fit without a penalty, in the kept coefficients and those in `support`."""
    smaller = problem.without_penalty(support)
    return minimise(smaller, Point.at(smaller, smaller.initial(start)), RidgeStep(0.0))


def _unbounded(problem: Problem, point: Point, step: Step) -> str:
    unshrunk = step.unshrunk(point.params[problem.penalised])
    return problem.model.runaway(point.params) or separation(problem, point, unshrunk)


def _loss_rise(point: Point, trial: Point, move: Floats, size: float) -> float:
    """Over a short step, trust the gradients: rounding and quadrature blur the loss more."""
    rise = trial.loss - point.loss
    by_gradients = float((point.gradient + trial.gradient) @ move) / 2
    if not np.isfinite(rise + by_gradients):
        return np.inf
    return (
        by_gradients if size < 0.02 and abs(rise - by_gradients) < 1e-4 * len(move) + size else rise
    )


def _propose(
    problem: Problem, point: Point, step: Step, lower: Floats | None, damping: float
) -> tuple[Floats, bool] | None:
    """Minimise the damped approximation, pinning each parameter that would cross its bound."""
    old, penalised, free = point.params, problem.penalised, problem.free
    if lower is not None:
        free = free[~((old <= lower) & (point.gradient > 0))[free]]
    params = old.copy()
    while True:
        definite, gram, linear, shift, coupling = profile(
            point.gradient, point.hessian, old, params, penalised, free, damping
        )
        solution = step.minimise(gram, linear, old[penalised]) if definite else None
        if solution is None:
            return None
        coef, final = solution
        values = old[free] + shift - coupling @ coef
        if lower is None or not (crossing := free[values < lower[free]]).size:
            params[penalised], params[free] = coef, values
            return params, final
        room = (old - lower)[crossing] / (old[free] - values)[values < lower[free]]
        first = crossing[np.argmin(room)]
        params[first], free = lower[first], free[free != first]
