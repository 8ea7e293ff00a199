"""Proximal Newton's method for any smooth model, with lower bounds on nuisance parameters.

A step that fails to lower the objective is damped, not shortened: half of a step that zeroes a
coefficient still pays nearly all of a concave penalty.
"""

import numpy as np

from bar_sim._numeric import Bools, Floats, kernel
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.separation import SEPARATED, separation
from bar_sim.solvers.steps import FINAL, NO_MINIMUM, RidgeStep, Step

DRIFTING = "the estimates keep moving, so one of them may be infinite"
_TOL = 1e-7
_LEAST_DAMPING = 1e-11  # Enough to make a flat direction stay where it is.


@np.errstate(all="ignore")  # A step that overflows is rejected like any other bad step.
def minimise(problem: Problem, point: Point, step: Step) -> Point:
    model, roles = problem.model, (problem.penalised, problem.unpenalised_places, problem.lower)
    # Along a path, an estimate on its way to infinity should not grow with every λ.
    damping = least = 1e-5 if point.failure == SEPARATED else _LEAST_DAMPING
    last_size = 0.0
    for _ in range(step.max_iter):
        expansion = point.params, point.gradient, point.hessian, *roles, damping
        status, params, size, penalty_increase = step.propose(expansion)
        if status != NO_MINIMUM:
            final = status == FINAL
            # Undamped steps shrink quadratically, so the last two tell the size of the next.
            next_is_tiny = (
                damping == _LEAST_DAMPING and size < 1e-4 and size**3 < 1e-9 * last_size**2
            )
            if final and (size * (1 + damping) < _TOL or next_is_tiny):
                point = Point(params, *_taylor_update(*point[:4], params), point.hessian)
                failure = _unbounded(problem, point, step)
                return point._replace(failure=failure) if failure else point
            trial = Point(params, *model.derivatives(params))
            increase = _loss_increase(*point[:3], *trial[:3], size) + penalty_increase
            if increase <= 1e-10:
                last_size = size if final and damping == _LEAST_DAMPING else 0.0
                point, damping = trial, damping / 10 if damping > 1e-4 else least
                # A long or damped step that gains nothing: the sign of an infinite estimate.
                stalled = final and increase > -1e-5 and (size > 1e-4 or damping > _LEAST_DAMPING)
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
    """The fit without a penalty, in the unpenalised coefficients and those in `support`."""
    smaller = problem.without_penalty(support)
    return minimise(smaller, Point.at(smaller, smaller.initial(start)), RidgeStep(np.empty(0)))


def _unbounded(problem: Problem, point: Point, step: Step) -> str:
    unshrunk = step.unshrunk(point.params[problem.penalised])
    return problem.model.runaway(point.params) or separation(problem, point, unshrunk)


@kernel
def _taylor_update(
    old: Floats, loss: float, gradient: Floats, hessian: Floats, new: Floats
) -> tuple[float, Floats]:
    """The loss and its gradient after a tiny step, by the quadratic approximation."""
    moved = gradient.copy()
    for j in range(old.size):
        for k in range(old.size):
            moved[j] += hessian[j, k] * (new[k] - old[k])
        loss += (gradient[j] + moved[j]) * (new[j] - old[j]) / 2
    return loss, moved


@kernel
def _loss_increase(
    old: Floats,
    old_loss: float,
    old_gradient: Floats,
    new: Floats,
    new_loss: float,
    new_gradient: Floats,
    size: float,
) -> float:
    """Over a short step, trust the gradients: rounding and quadrature blur the loss more."""
    increase, by_gradients = new_loss - old_loss, 0.0
    for j in range(old.size):
        by_gradients += (old_gradient[j] + new_gradient[j]) * (new[j] - old[j]) / 2
    if not np.isfinite(increase + by_gradients):
        return np.inf
    return (
        by_gradients
        if size < 0.02 and abs(increase - by_gradients) < 1e-4 * old.size + size
        else increase
    )
