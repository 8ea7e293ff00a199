"""Ridge fits by Newton's method with conjugate gradients, which needs only Hessian products."""

import math

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, lean_inner_kernel, lean_kernel
from bar_sim.models.compiled_loss import CompiledLoss, Local, evaluate, hessian_times, new_local
from bar_sim.models.linear_predictor import PredictorModel
from bar_sim.models.matrix import Matrix, combine, project


def ridge_fit(
    model: PredictorModel, columns: Ints, ridges: Floats, coef: Floats, tol: float
) -> tuple[bool, int]:
    """Minimise loss + Σ ridges_k·coef_k²/2 in place, from `coef`.

    Return whether it converged, and how many products with Z and Z′ it took. It has converged
    once the gradient, in the preconditioner's norm, is `tol` times the coefficients in theirs.
    """
    matrix, loss = model.design.matrix, model.compiled
    work = np.empty((4, matrix.n_rows)), np.empty((6, len(coef)))
    return _newton(matrix, loss, new_local(loss), columns, ridges, coef, tol, *work)


@lean_kernel
def _newton(
    matrix: Matrix,
    loss: CompiledLoss,
    local: Local,
    columns: Ints,
    ridges: Floats,
    coef: Floats,
    tol: float,
    by_row: Floats,
    by_column: Floats,
) -> tuple[bool, int]:
    eta, change, trial = by_row[0], by_row[1], by_row[2]
    gradient, diagonal, step, products = by_column[0], by_column[1], by_column[2], 0
    combine(matrix, columns, coef, eta)
    value = evaluate(loss, eta, local)
    for k in range(coef.size):
        value += ridges[k] * coef[k] ** 2 / 2
    for _ in range(100):
        project(matrix, columns, local.gradient, gradient)
        # The columns are standardised, so the Hessian's diagonal is about the same for all.
        typical = error = size = slope = 0.0
        for i in range(eta.size):
            typical += local.diagonal[i]
        for k in range(coef.size):
            gradient[k] += ridges[k] * coef[k]
            diagonal[k] = ridges[k] + max(typical, 1e-10)
            error, size = error + gradient[k] ** 2 / diagonal[k], size + diagonal[k] * coef[k] ** 2
        error = math.sqrt(error)
        size = math.sqrt(size) + error
        if error <= tol * size:
            return True, products + 1
        # Far from the minimum, solving Newton's equations exactly would be work wasted.
        rough = 0.0 if loss.quadratic else error * min(0.2, math.sqrt(error / size))
        goal = max(rough, tol * size / 2)
        n_steps, solved = _solve(matrix, loss, local, columns, ridges, goal, by_row, by_column)
        products, length = products + n_steps + 1, 1.0
        for k in range(coef.size):
            slope += gradient[k] * step[k]
        while not (loss.quadratic and solved):
            for i in range(eta.size):
                trial[i] = eta[i] + length * change[i]
            reached = evaluate(loss, trial, local)
            for k in range(coef.size):
                reached += ridges[k] * (coef[k] + length * step[k]) ** 2 / 2
            if reached <= value + 1e-4 * length * slope + 1e-13 * (abs(value) + abs(loss.least)):
                value = reached
                break
            length /= 2
            if length < 1e-10:
                return False, products
        for k in range(coef.size):
            coef[k] += length * step[k]
        if loss.quadratic and solved:
            return True, products
        for i in range(eta.size):
            eta[i] = trial[i]
    return False, products


@lean_inner_kernel
def _solve(
    matrix: Matrix,
    loss: CompiledLoss,
    local: Local,
    columns: Ints,
    ridges: Floats,
    goal: float,
    by_row: Floats,
    by_column: Floats,
) -> tuple[int, bool]:
    """Newton's step and its change in η, until the residual is within `goal`."""
    change, along, curved = by_row[1], by_row[2], by_row[3]
    gradient, diagonal, step = by_column[0], by_column[1], by_column[2]
    residual, direction, product, left = by_column[3], by_column[4], by_column[5], 0.0
    for k in range(step.size):
        step[k], residual[k], direction[k] = 0.0, -gradient[k], -gradient[k] / diagonal[k]
        left += residual[k] * direction[k]
    for i in range(change.size):
        change[i] = 0.0
    for n_steps in range(1, 1001):
        stop_if_interrupted()
        combine(matrix, columns, direction, along)
        hessian_times(loss, local, along, curved)
        project(matrix, columns, curved, product)
        curvature = 0.0
        for k in range(step.size):
            product[k] += ridges[k] * direction[k]
            curvature += direction[k] * product[k]
        if not curvature > 0.0:
            return n_steps, False
        length, before, left = left / curvature, left, 0.0
        for i in range(change.size):
            change[i] += length * along[i]
        for k in range(step.size):
            step[k] += length * direction[k]
            residual[k] -= length * product[k]
            left += residual[k] ** 2 / diagonal[k]
        if left <= goal * goal:
            return n_steps, True
        for k in range(step.size):
            direction[k] = residual[k] / diagonal[k] + left / before * direction[k]
    return 1000, False
