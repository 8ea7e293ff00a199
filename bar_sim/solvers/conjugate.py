"""Ridge fits by Newton's method with conjugate gradients, which needs only Hessian products."""

import math

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, kernel
from bar_sim.models.losses import SQUARES, Local, Loss, evaluate, hessian_times, new_local
from bar_sim.models.matrix import Matrix, combine, project


@kernel
def ridge_fit(
    matrix: Matrix, loss: Loss, columns: Ints, ridges: Floats, coef: Floats, tol: float
) -> tuple[bool, int]:
    """Minimise loss + Σ ridges_k·coef_k²/2 in place, from `coef`.

    Return whether it converged, and how many products with Z and Z′ it took. It has converged
    once the gradient, in the preconditioner's norm, is `tol` times the coefficients in theirs.
    """
    local, eta, change = new_local(loss), np.empty(matrix.n_rows), np.empty(matrix.n_rows)
    gradient, products = np.empty(coef.size), 0
    combine(matrix, columns, coef, eta)
    value = evaluate(loss, eta, local) + ridges @ coef**2 / 2
    for _ in range(100):
        project(matrix, columns, local.gradient, gradient)
        gradient += ridges * coef
        # The columns are standardised, so the Hessian's diagonal is about the same for all.
        diagonal = ridges + max(local.diagonal.sum(), 1e-10)
        error = math.sqrt(np.sum(gradient**2 / diagonal))
        size = math.sqrt(np.sum(diagonal * coef**2)) + error
        if error <= tol * size:
            return True, products + 1
        # Far from the minimum, solving Newton's equations exactly would be work wasted.
        exact = loss.kind == SQUARES
        goal = max(0.0 if exact else error * min(0.2, math.sqrt(error / size)), tol * size / 2)
        step, used, solved = _solve(
            matrix, loss, local, columns, ridges, diagonal, gradient, goal, change
        )
        products += used + 1
        if exact and solved:
            coef += step
            return True, products
        length, slope = 1.0, gradient @ step
        while True:
            trial = coef + length * step
            reached = evaluate(loss, eta + length * change, local) + ridges @ trial**2 / 2
            if reached <= value + 1e-4 * length * slope + 1e-13 * abs(value):
                break
            length /= 2
            if length < 1e-10:
                return False, products
        coef[:], value = trial, reached
        eta += length * change
    return False, products


@kernel
def _solve(
    matrix: Matrix,
    loss: Loss,
    local: Local,
    columns: Ints,
    ridges: Floats,
    diagonal: Floats,
    gradient: Floats,
    goal: float,
    change: Floats,
) -> tuple[Floats, int, bool]:
    """Newton's step, until its residual is within `goal`. `change` gets its effect on η."""
    step, residual, bent = np.zeros(gradient.size), -gradient, np.empty(gradient.size)
    direction = residual / diagonal
    left = float(np.sum(residual * direction))
    along, curved = np.empty(matrix.n_rows), np.empty(matrix.n_rows)
    change[:] = 0.0
    for used in range(1, 1001):
        stop_if_interrupted()
        combine(matrix, columns, direction, along)
        hessian_times(loss, local, along, curved)
        project(matrix, columns, curved, bent)
        bent += ridges * direction
        curvature = direction @ bent
        if not curvature > 0.0:
            return step, used, False
        length, before, left = left / curvature, left, 0.0
        for i in range(change.size):
            change[i] += length * along[i]
        for k in range(step.size):
            step[k] += length * direction[k]
            residual[k] -= length * bent[k]
            left += residual[k] ** 2 / diagonal[k]
        if left <= goal * goal:
            return step, used, True
        for k in range(step.size):
            direction[k] = residual[k] / diagonal[k] + left / before * direction[k]
    return step, 1000, False
