"""The broken adaptive ridge iteration on a quadratic loss β′Gβ/2 − v′β.

A step solves (G + λ·diag(1/β̃²))β = v in the coefficients that are non-zero, so steps get
cheaper as they go. Likelihoods use the same iteration on their quadratic approximations.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Bools, Floats, Ints, inner_kernel, kernel, lean_inner_kernel
from bar_sim.solvers.blocks import block_norm
from bar_sim.solvers.cholesky import solve_shifted, workspace

SETTLED, LEFT_REGION, EXHAUSTED, INDEFINITE = range(4)
#: BAR's `zero`, `tol` and `max_iter`.
Stopping = tuple[float, float, int]


class _Work(NamedTuple):
    active: Ints
    vectors: Floats
    factor: Floats


@inner_kernel
def _work(p: int) -> _Work:
    return _Work(np.empty(p, np.int64), np.empty((4, p)), workspace(p))


@kernel
def limits(
    gram: Floats,
    linear: Floats,
    starts: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    stopping: Stopping,
) -> tuple[Floats, Bools]:
    """The limit at each λ from each row of `starts`, the start changing fastest."""
    p = linear.size
    work, anchor, lam = _work(p), np.empty(p), np.empty(p)
    path = np.empty((lambdas.size * len(starts), p))
    converged = np.empty(len(path), np.bool_)
    for row in range(len(path)):
        for j in range(p):
            anchor[j] = starts[row % len(starts), j]
            lam[j] = lambdas[row // len(starts)] * weights[j]
        ending = _iterate(
            gram, linear, anchor, path[row], linear, np.inf, lam, widths, stopping, work
        )
        converged[row] = ending == SETTLED
    return path, converged


@inner_kernel
def advance(
    gram: Floats,
    linear: Floats,
    anchor: Floats,
    centre: Floats,
    radius: float,
    lam: Floats,
    widths: Ints | None,
    stopping: Stopping,
) -> tuple[Floats, int]:
    """Iterate from `anchor`, in place, while (β − centre)′G(β − centre) stays within `radius`.

    A step that leaves the region is returned but not taken, so that the caller can repeat it
    with a better approximation. `lam` has a λ for each coefficient.
    """
    coef, work = np.empty(linear.size), _work(linear.size)
    return coef, _iterate(gram, linear, anchor, coef, centre, radius, lam, widths, stopping, work)


@lean_inner_kernel
def fill_sizes(coef: Floats, widths: Ints | None, out: Floats) -> None:
    """Each coefficient's absolute value, or its group's norm."""
    for first in range(coef.size):
        if widths is None:
            out[first] = abs(coef[first])
        else:
            size = block_norm(coef, first, widths[first])
            for j in range(first, first + widths[first]):
                out[j] = size


@inner_kernel
def _iterate(
    gram: Floats,
    linear: Floats,
    anchor: Floats,
    coef: Floats,
    centre: Floats,
    radius: float,
    lam: Floats,
    widths: Ints | None,
    stopping: Stopping,
    work: _Work,
) -> int:
    zero, tol, max_iter = stopping
    active, shift, solution, sizes = work.active, work.vectors[0], work.vectors[1], work.vectors[3]
    patience = 0.05
    for _ in range(max_iter):
        stop_if_interrupted()
        fill_sizes(anchor, widths, sizes)
        # A plain 0 would be compiled as a type of its own.
        size: int = int64(0)  # type: ignore[assignment]
        for j in range(anchor.size):
            coef[j] = anchor[j] if sizes[j] > 1e-100 else 0.0
            if sizes[j] > 1e-100:
                active[size], shift[size], solution[size] = j, lam[j] / sizes[j] ** 2, linear[j]
                size += 1
        if not solve_shifted(gram, active, size, shift, solution, work.factor):
            return INDEFINITE
        for row in range(size):
            coef[active[row]] = solution[row]
        fill_sizes(coef, widths, sizes)
        moved = relative = 0.0
        for row in range(size):
            j = active[row]
            coef[j] = coef[j] if sizes[j] >= zero else 0.0
            moved = max(moved, abs(coef[j] - anchor[j]))
            relative = max(relative, abs(coef[j] / anchor[j] - 1))
        if radius < np.inf and _distance(gram, coef, centre) > radius:
            return LEFT_REGION
        settled = moved < tol
        if widths is None and not settled and relative < patience:
            settled = _finish(gram, linear, coef, size, lam, tol, work)
            patience = relative / 3
        elif relative == 1.0:  # A coefficient became 0, so Newton's method may now converge.
            patience = 0.05
        for row in range(size):
            anchor[active[row]] = coef[active[row]]
        if settled:
            return SETTLED
    return EXHAUSTED


@inner_kernel
def _finish(
    gram: Floats, linear: Floats, coef: Floats, size: int, lam: Floats, tol: float, work: _Work
) -> bool:
    """Go straight to the limit, if it is near: Newton's method on Gβ + λ/β = v.

    G − λ·diag(1/β²) is positive definite just where a fixed point attracts the iteration. Unless
    that holds all the way, within 15% of every coefficient, `coef` is left as it was.
    """
    active, shift, solution, trial = work.active, work.vectors[0], work.vectors[1], work.vectors[2]
    for row in range(size):
        trial[row] = coef[active[row]]
    for _ in range(8):
        for row in range(size):
            shift[row] = -lam[active[row]] / trial[row] ** 2
            solution[row] = linear[active[row]] - 2 * lam[active[row]] / trial[row]
        if not solve_shifted(gram, active, size, shift, solution, work.factor):
            return False
        error = 0.0
        for row in range(size):
            if abs(solution[row] / coef[active[row]] - 1) > 0.15:
                return False
            error = max(error, (solution[row] - trial[row]) ** 2 / abs(trial[row]))
            trial[row] = solution[row]
        if error < tol / 100:  # Convergence is quadratic: this is the size of the next step.
            for row in range(size):
                coef[active[row]] = trial[row]
            return True
    return False


@lean_inner_kernel
def _distance(gram: Floats, coef: Floats, centre: Floats) -> float:
    total = 0.0
    for j in range(coef.size):
        if coef[j] != centre[j]:
            for k in range(coef.size):
                total += (coef[j] - centre[j]) * gram[j, k] * (coef[k] - centre[k])
    return math.fabs(total)
