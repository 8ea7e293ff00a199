"""Separable penalties on a quadratic loss: coordinate descent with an exact active-set solve.

The objective is β′Gβ/2 − v′β + Σ p(|β_j|). Sweeps decide which coefficients are active. Between
sweeps, Newton's method settles the active ones, which a sweep alone does slowly when G is
ill-conditioned. `residual` is v − Gβ throughout.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Bools, Floats, Ints, kernel, lean_inner_kernel
from bar_sim.penalties.threshold import Terms, threshold
from bar_sim.solvers.blocks import settle_blocks

_MEND_FROM = 100


class CholeskyFactor(NamedTuple):
    """The Cholesky factor of the active block, in order of entry, so its top rows are reused."""

    order: Ints
    listed: Bools
    lower: Floats  # With the reciprocal of each pivot on the diagonal.
    curvatures: (
        Floats  # The penalty's curvature that each row was factored with; NaN if it is stale.
    )
    size: Ints  # One element: how much of `order` is in use.
    work: Floats


@kernel
def descend(
    terms: Terms,
    shape: float,
    gram: Floats,
    linear: Floats,
    start: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    max_sweeps: int,
    inflation: float,
) -> tuple[Floats, Bools]:
    """Solve at each λ in turn, from the solution before. Return them, and which converged.

    With `widths`, the penalty is on blocks, as in `blocks.py`.

    An `inflation` above 1 overstates the curvature in sweeps, so that a coefficient jumps between 0
    and a distant minimum only for a clear gain. The stationary points stay the same.
    """
    p, largest = start.size, 0.0
    coef, residual, lam = np.empty(p), np.empty(p), np.empty(p)
    for j in range(p):
        coef[j], residual[j], largest = start[j], linear[j], max(largest, abs(linear[j]))
    for j in range(p):
        _move(gram, residual, j, coef[j])
    factor, tol = new_factor(p), 1e-10 * largest
    path, converged = np.empty((lambdas.size, p)), np.empty(lambdas.size, np.bool_)
    for step in range(lambdas.size):
        for j in range(p):
            lam[j] = lambdas[step] * weights[j]
        if widths is None:
            converged[step] = settle(
                terms, shape, gram, coef, residual, lam, factor, tol, max_sweeps, inflation
            )
        else:
            converged[step] = settle_blocks(
                terms, shape, gram, coef, residual, lam, widths, tol, max_sweeps, inflation
            )
        for j in range(p):
            path[step, j] = coef[j]
    return path, converged


@kernel
def new_factor(p: int) -> CholeskyFactor:
    order, listed, size = np.empty(p, np.int64), np.empty(p, np.bool_), np.empty(1, np.int64)
    for j in range(p):
        listed[j] = False
    size[0] = 0
    return CholeskyFactor(order, listed, np.empty((p, p)), np.empty(p), size, np.empty((4, p)))


@lean_inner_kernel
def settle(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    factor: CholeskyFactor,
    tol: float,
    max_sweeps: int,
    inflation: float,
) -> bool:
    """Solve at one λ, in place. `gram` and `factor` may have room for more than `coef`."""
    for _ in range(max_sweeps):
        for _ in range(coef.size + 20):
            stop_if_interrupted()
            if not _newton_step(terms, shape, gram, coef, residual, lam, factor, tol):
                break
        change = _sweep(terms, shape, gram, coef, residual, lam, tol, inflation)
        if not tol < change < 1e20 * tol:
            return change <= tol
    return False


@lean_inner_kernel
def _move(gram: Floats, residual: Floats, j: int, change: float) -> None:
    if change != 0.0:
        for k in range(residual.size):
            residual[k] -= change * gram[j, k]


@lean_inner_kernel
def _sweep(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    tol: float,
    inflation: float,
) -> float:
    """Minimise over each coefficient in turn. Return the largest change, as a gradient."""
    largest = 0.0
    for j in range(coef.size):
        curvature = inflation * gram[j, j]
        if 0.0 < gram[j, j] < 1e-3:  # Where the loss is nearly flat, damping would not help.
            curvature = gram[j, j] + (inflation - 1) * 1e-3
        if not (curvature > 0.0 and math.isfinite(residual[j])):
            if coef[j] == 0.0 and abs(residual[j]) <= tol:
                continue  # A combination of columns that are not penalised.
            return np.inf
        new = threshold(terms, shape, coef[j] + residual[j] / curvature, curvature, lam[j])
        change = curvature * abs(new - coef[j])
        if change > tol or new == 0.0:  # Rounding must not activate a duplicate column.
            _move(gram, residual, j, new - coef[j])
            coef[j] = new
            largest = max(largest, change)
    return largest


@lean_inner_kernel
def _list_active(coef: Floats, factor: CholeskyFactor) -> int:
    """Drop the zero coefficients from the factor's order, and append the newly active ones."""
    order, listed, curvatures = factor.order, factor.listed, factor.curvatures
    size = factor.size[0]
    for row in range(size - 1, -1, -1):
        if coef[order[row]] == 0.0:
            listed[order[row]] = False
            _remove_row(factor, row, size)
            size -= 1
    for j in range(coef.size):
        if coef[j] != 0.0 and not listed[j]:
            order[size], curvatures[size], listed[j] = j, np.nan, True
            size += 1
    factor.size[0] = size
    return size


@lean_inner_kernel
def _remove_row(factor: CholeskyFactor, gone: int, size: int) -> None:
    """Delete a row of the factor. The later rows are updated by Givens rotations, if many."""
    order, lower, curvatures = factor.order, factor.lower, factor.curvatures
    cosines, sines = factor.work[0], factor.work[1]
    mend = size > _MEND_FROM and not math.isnan(curvatures[gone])
    for row in range(gone, size - 1):
        order[row] = order[row + 1]
        mend = mend and not math.isnan(curvatures[row + 1])
        curvatures[row] = curvatures[row + 1] if mend else np.nan
        if not mend:
            continue
        old, new = lower[row + 1], lower[row]
        for column in range(gone):
            new[column] = old[column]
        # Each later row reaches one column too far. Rotations of neighbouring columns cure that.
        carried = old[gone]
        for column in range(uint64(gone), uint64(row)):
            entry = old[column + uint64(1)]
            new[column] = cosines[column] * carried + sines[column] * entry
            carried = cosines[column] * entry - sines[column] * carried
        pivot = 1 / old[row + 1]
        new[row] = 1 / math.sqrt(carried * carried + pivot * pivot)
        cosines[row], sines[row] = carried * new[row], pivot * new[row]


@lean_inner_kernel
def _factor_row(gram: Floats, order: Ints, lower: Floats, row: int, curvature: float) -> None:
    """Forcing the pivot positive keeps the step downhill where the problem is flat or concave."""
    j = order[row]
    pivot = gram[j, j] + curvature
    for column in range(row):
        total = 0.0
        for k in range(column):
            total += lower[row, k] * lower[column, k]
        entry = (gram[j, order[column]] - total) * lower[column, column]
        lower[row, column] = entry
        pivot -= entry * entry
    lower[row, row] = 1 / math.sqrt(max(abs(pivot), 1e-11 * abs(gram[j, j])))


@lean_inner_kernel
def _newton_step(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    factor: CholeskyFactor,
    tol: float,
) -> bool:
    """Step in the active coefficients, at most to the first zero. Return whether it moved."""
    size = _list_active(coef, factor)
    order, lower, curvatures = factor.order, factor.lower, factor.curvatures
    step, new_curvatures, response = factor.work[0], factor.work[1], factor.work[2][: coef.size]
    before = steepest = 0.0
    for row in range(size):
        j = order[row]
        value, slope, new_curvatures[row] = terms(abs(coef[j]), lam[j], shape)
        step[row] = residual[j] - math.copysign(slope, coef[j])
        before += value
        steepest = max(steepest, abs(step[row]))
    if not steepest > tol / 2:
        return False

    stale = False
    for row in range(size):
        stale = stale or new_curvatures[row] != curvatures[row]
        if stale:
            curvatures[row] = new_curvatures[row]
            _factor_row(gram, order, lower, row, curvatures[row])
        total = 0.0
        for k in range(row):
            total += lower[row, k] * step[k]
        step[row] = (step[row] - total) * lower[row, row]
    length, blocking, gain = 1.0, -1, 0.0
    for k in range(response.size):
        response[k] = 0.0
    for row in range(size - 1, -1, -1):
        j, move = order[row], step[row] * lower[row, row]
        step[row] = move
        for k in range(row):
            step[k] -= lower[row, k] * move
        _move(gram, response, j, move)
        gain += move * residual[j]
        if coef[j] * move < 0 and -coef[j] / move <= length:
            length, blocking = -coef[j] / move, j
    curved = 0.0
    for row in range(size):
        curved -= step[row] * response[order[row]]

    for _ in range(20):
        after = length * (length * curved / 2 - gain)
        for row in range(size):
            j = order[row]
            after += terms(abs(coef[j] + length * step[row]), lam[j], shape)[0]
        if after <= before * (1 + 1e-14):
            for row in range(size):
                coef[order[row]] += length * step[row]
            for k in range(residual.size):
                residual[k] += length * response[k]
            if blocking >= 0:
                coef[blocking] = 0.0
            return True
        length, blocking = length / 2, -1
    return False
