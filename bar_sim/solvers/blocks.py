"""A separable penalty on blocks of coefficients, and a quadratic loss.

The objective is β′Gβ/2 − v′β + Σ p(‖β_b‖), and `residual` is v − Gβ throughout. `widths` has each
block's width at its first place, and 0 at its others. Sweeps decide which blocks are active, and
Newton's method settles those. The curvature of such a penalty changes at every step, so a
Cholesky factor would not last: Newton's equations are solved by conjugate gradients.
"""

import math

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, inner_kernel, lean_inner_kernel
from bar_sim.penalties.threshold import Terms, threshold


@inner_kernel
def settle_blocks(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    widths: Ints,
    tol: float,
    max_sweeps: int,
    inflation: float,
) -> bool:
    """Solve at one λ, in place. `gram` may have room for more than `coef`."""
    work = np.empty((10, coef.size))
    for _ in range(max_sweeps):
        stop_if_interrupted()
        change = _sweep(terms, shape, gram, coef, residual, lam, widths, inflation, work[0])
        if not tol < change < 1e20 * tol:
            return change <= tol
        _newton_step(terms, shape, gram, coef, residual, lam, widths, tol, work)
    return False


@inner_kernel
def extrapolate(
    gram: Floats, coef: Floats, residual: Floats, widths: Ints, last_move: Floats, ratio: float
) -> None:
    """Repeat `ratio` times the last move, in the blocks that it would not take through 0."""
    move, product = np.empty(coef.size), np.empty(coef.size)
    for first in range(coef.size):
        forward = 0.0
        for j in range(first, first + widths[first]):
            forward += coef[j] * (coef[j] + ratio * last_move[j])
        for j in range(first, first + widths[first]):
            move[j] = ratio * last_move[j] * (forward > 0)
    _gram_times(gram, move, product)
    for j in range(coef.size):
        coef[j], residual[j] = coef[j] + move[j], residual[j] - product[j]


@lean_inner_kernel
def block_norm(values: Floats, first: int, width: int) -> float:
    total = 0.0
    for j in range(first, first + width):
        total += values[j] * values[j]
    return math.sqrt(total)


@lean_inner_kernel
def block_change(
    terms: Terms, shape: float, old: Floats, new: Floats, lam: Floats, widths: Ints
) -> float:
    """The increase of the penalty."""
    total = 0.0
    for j in range(old.size):
        if widths[j]:
            total += terms(block_norm(new, j, widths[j]), lam[j], shape)[0]
            total -= terms(block_norm(old, j, widths[j]), lam[j], shape)[0]
    return total


@lean_inner_kernel
def _sweep(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    widths: Ints,
    inflation: float,
    target: Floats,
) -> float:
    """A proximal step on each block in turn. Return the largest change, as a gradient."""
    largest = 0.0
    for first in range(coef.size):
        end, curvature = first + widths[first], 0.0
        for j in range(first, end):  # Gershgorin's bound, which is exact for orthonormal columns.
            total = 0.0
            for k in range(first, end):
                total += abs(gram[j, k])
            curvature = max(curvature, inflation * total)
        if not curvature > 0.0:
            continue
        for j in range(first, end):
            target[j] = coef[j] + residual[j] / curvature
        size = block_norm(target, first, end - first)
        if not math.isfinite(size):
            return np.inf
        shrinkage = threshold(terms, shape, size, curvature, lam[first]) / size if size else 0.0
        for j in range(first, end):
            step = shrinkage * target[j] - coef[j]
            if step != 0.0:
                for k in range(residual.size):
                    residual[k] -= step * gram[j, k]
                coef[j], largest = shrinkage * target[j], max(largest, curvature * abs(step))
    return largest


@lean_inner_kernel
def _gram_times(gram: Floats, vector: Floats, out: Floats) -> None:
    """Four rows at a time, so that `out` is read and written a quarter as often."""
    waiting = j0 = j1 = j2 = 0
    c0 = c1 = c2 = 0.0
    for k in range(out.size):
        out[k] = 0.0
    for j in range(vector.size):
        c = vector[j]
        if c != 0.0 and waiting == 3:
            for k in range(out.size):
                out[k] += c0 * gram[j0, k] + c1 * gram[j1, k] + c2 * gram[j2, k] + c * gram[j, k]
            waiting, c0, c1, c2 = 0, 0.0, 0.0, 0.0
        elif c != 0.0:
            waiting, j0, j1, j2, c0, c1, c2 = waiting + 1, j, j0, j1, c, c0, c1
    if waiting:
        for k in range(out.size):
            out[k] += c0 * gram[j0, k] + c1 * gram[j1, k] + c2 * gram[j2, k]


@lean_inner_kernel
def _block_times(
    widths: Ints, unit: Floats, across: float, along: float, first: int, vector: Floats, out: Floats
) -> None:
    """One block of out += M·vector, where M is `along` in the direction `unit`, else `across`."""
    part = 0.0
    for j in range(first, first + widths[first]):
        part += unit[j] * vector[j]
    for j in range(first, first + widths[first]):
        out[j] += across * vector[j] + (along - across) * part * unit[j]


@lean_inner_kernel
def _newton_step(
    terms: Terms,
    shape: float,
    gram: Floats,
    coef: Floats,
    residual: Floats,
    lam: Floats,
    widths: Ints,
    tol: float,
    work: Floats,
) -> None:
    """Step in the active blocks, unless that fails to lower the objective."""
    step, left, direction, product, scaled = work[0], work[1], work[2], work[3], work[4]
    unit, across, along, trial, active = work[5], work[6], work[7], work[8], work[9]
    steepest, p = 0.0, coef.size
    for first in range(p):
        size = block_norm(coef, first, widths[first])
        _, slope, along[first] = terms(size, lam[first], shape) if size else (0.0, 0.0, 0.0)
        across[first] = slope / size if size else 0.0
        for j in range(first, first + widths[first]):
            unit[j], active[j] = coef[j] / size if size else 0.0, size > 0
            step[j], direction[j], left[j] = 0.0, 0.0, active[j] * (residual[j] - slope * unit[j])
            steepest = max(steepest, abs(left[j]))

    goal, before = max(0.05 * steepest, tol / 2), np.inf
    for _ in range(p + 20):
        if steepest <= goal:
            break
        for j in range(p):
            scaled[j] = 0.0
        for first in range(p):
            own = gram[first, first]
            if widths[first] and active[first] and own > 0:
                inverses = 1 / (own + across[first]), 1 / max(own + along[first], own / 10)
                _block_times(widths, unit, inverses[0], inverses[1], first, left, scaled)
        now = curvature = 0.0
        for j in range(p):
            now += left[j] * scaled[j]
        for j in range(p):
            direction[j] = scaled[j] + now / before * direction[j]
        _gram_times(gram, direction, product)
        for first in range(p):
            _block_times(widths, unit, across[first], along[first], first, direction, product)
        for j in range(p):
            curvature += direction[j] * product[j]
        if not curvature > 0.0:
            break
        before, steepest = now, 0.0
        for j in range(p):
            step[j] += now / curvature * direction[j]
            left[j] -= now / curvature * product[j] * active[j]
            steepest = max(steepest, abs(left[j]))

    length = 1.0
    for _ in range(10):
        for first in range(p):
            forward = 0.0
            for j in range(first, first + widths[first]):
                trial[j] = coef[j] + length * step[j]
                forward += trial[j] * unit[j]
            for j in range(first, first + widths[first]):
                # A block that would pass through 0 stops there.
                trial[j] = trial[j] if forward > 0 or lam[first] == 0 else 0.0
                direction[j] = trial[j] - coef[j]
        _gram_times(gram, direction, product)
        rise, rounding = block_change(terms, shape, coef, trial, lam, widths), 0.0
        for j in range(p):
            rise += direction[j] * (product[j] / 2 - residual[j])
            rounding += 1e-15 * abs(coef[j] * residual[j])
        if rise <= rounding:
            for j in range(p):
                coef[j], residual[j] = trial[j], residual[j] - product[j]
            return
        length /= 2
