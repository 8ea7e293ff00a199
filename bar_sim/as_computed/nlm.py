"""A dense BFGS search with the step and stopping rules of R's nlm.

Which local minimum of MIC a search ends in, and where it stalls, depends on these rules.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from bar_sim._numeric import Floats, kernel, template_kernel

SMALL_GRADIENT, SMALL_STEP, ITERATION_LIMIT, INFINITE_START = range(4)
ENDINGS = (
    "the gradient vanished",
    "no step lowered the objective",
    "the iteration limit was reached",
    "the objective is infinite at the start",
)


@template_kernel
def search(
    objective: Callable[[Any, Floats, bool], tuple[float, Floats]],
    data: Any,
    start: Floats,
    max_iter: int,
    least_step: float,
) -> tuple[Floats, float, int]:
    """Return the last point, the objective there, and why the search ended.

    `objective(data, x, with_gradient)` gives the value, which may be infinite, and the gradient.
    """
    x = start.copy()
    value, gradient = objective(data, x, True)
    inverse_hessian, updated = np.eye(x.size), False
    ending = ITERATION_LIMIT if value < np.inf else INFINITE_START
    iteration = 0
    while ending == ITERATION_LIMIT and iteration < max_iter:
        iteration += 1
        size = np.maximum(np.abs(x), 1.0)
        if np.max(np.abs(gradient) * size) <= 1e-6 * max(abs(value), 1.0):
            ending = SMALL_GRADIENT
            break
        direction = -(inverse_hessian @ gradient)
        slope, reach = np.sum(direction * gradient), np.max(np.abs(direction) / size)
        # Once the search has learnt the curvature, it nearly always takes the full step.
        length, has_gradient = 1.0, updated
        reached, new_gradient = objective(data, x + direction, has_gradient)
        while not reached <= value + 1e-4 * length * slope:
            if not length * reach >= least_step:
                ending = SMALL_STEP
                break
            length, has_gradient = _shortened(length, slope, reached - value), False
            reached, new_gradient = objective(data, x + length * direction, False)
        if ending == ITERATION_LIMIT:
            x, value = x + length * direction, reached
            if iteration < max_iter:
                if not has_gradient:
                    new_gradient = objective(data, x, True)[1]
                change = new_gradient - gradient
                updated = _update(inverse_hessian, length * direction, change, updated)
                gradient = new_gradient
    return x, value, ending


@kernel
def _shortened(length: float, slope: float, rise: float) -> float:
    """The minimum of the parabola through what is known, between 0.1 and 0.5 of `length`."""
    best = -slope * length * length / (2 * (rise - slope * length))
    return min(best, 0.5 * length) if best > 0.1 * length else 0.1 * length


@kernel
def _update(inverse_hessian: Floats, step: Floats, change: Floats, updated: bool) -> bool:
    """BFGS's update, in place. Return whether there has been one yet."""
    curvature = step @ change
    if not curvature > 1.5e-8 * np.sqrt((step @ step) * (change @ change)):
        return updated
    if not updated:
        inverse_hessian *= (step @ step) / curvature
    mapped = inverse_hessian @ change / curvature
    weight = (1 + change @ mapped) / curvature
    for j in range(step.size):
        for k in range(step.size):
            inverse_hessian[j, k] += (weight * step[j] - mapped[j]) * step[k] - step[j] * mapped[k]
    return True
