"""The broken adaptive ridge iteration on a quadratic loss β′Gβ/2 − v′β.

A step solves (G + λ·diag(1/β̃²))β = v in the coefficients that are still alive, so steps get
cheaper as they go. Likelihoods use the same iteration on their quadratic approximations.
"""

import math
from typing import NamedTuple

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Bools, Floats, Ints, kernel
from bar_sim.solvers.cholesky import solve_shifted, workspace

SETTLED, LEFT_REGION, EXHAUSTED, INDEFINITE = range(4)


class _Work(NamedTuple):
    alive: Ints
    vectors: Floats
    factor: Floats


@kernel
def _work(p: int) -> _Work:
    return _Work(np.empty(p, np.int64), np.empty((4, p)), workspace(p))


@kernel
def limits(
    gram: Floats,
    linear: Floats,
    starts: Floats,
    lambdas: Floats,
    zero: float,
    tol: float,
    max_iter: int,
) -> tuple[Floats, Bools]:
    """The limit at each λ from each row of `starts`, the start changing fastest."""
    work = _work(linear.size)
    path = np.empty((lambdas.size * len(starts), linear.size))
    converged = np.empty(len(path), np.bool_)
    for row in range(len(path)):
        anchor, lam = starts[row % len(starts)].copy(), lambdas[row // len(starts)]
        settings = lam, zero, tol, max_iter
        status = _iterate(gram, linear, anchor, path[row], linear, np.inf, settings, work)
        converged[row] = status == SETTLED
    return path, converged


@kernel
def advance(
    gram: Floats,
    linear: Floats,
    anchor: Floats,
    centre: Floats,
    radius: float,
    settings: tuple[float, float, float, int],
) -> tuple[Floats, int]:
    """Iterate from `anchor`, in place, while (β − centre)′G(β − centre) stays within `radius`.

    A step that leaves the region is returned but not taken, so that the caller can repeat it
    with a better approximation. `settings` is (λ, zero, tol, max_iter).
    """
    coef = np.empty(linear.size)
    status = _iterate(gram, linear, anchor, coef, centre, radius, settings, _work(linear.size))
    return coef, status


@kernel
def _iterate(
    gram: Floats,
    linear: Floats,
    anchor: Floats,
    coef: Floats,
    centre: Floats,
    radius: float,
    settings: tuple[float, float, float, int],
    work: _Work,
) -> int:
    lam, zero, tol, max_iter = settings
    alive, shift, solution = work.alive, work.vectors[0], work.vectors[1]
    coef[:] = anchor
    patience = 0.05
    for _ in range(max_iter):
        stop_if_interrupted()
        size = 0
        for j in range(anchor.size):
            if abs(anchor[j]) > 1e-100:
                alive[size], shift[size], solution[size] = j, lam / anchor[j] ** 2, linear[j]
                size += 1
            else:
                coef[j] = 0.0
        if not solve_shifted(gram, alive, size, shift, solution, work.factor):
            return INDEFINITE
        moved = relative = 0.0
        for row in range(size):
            j = alive[row]
            coef[j] = solution[row] if abs(solution[row]) >= zero else 0.0
            moved = max(moved, abs(coef[j] - anchor[j]))
            relative = max(relative, abs(coef[j] / anchor[j] - 1))
        if radius < np.inf and _distance(gram, coef, centre) > radius:
            return LEFT_REGION
        settled = moved < tol
        if not settled and relative < patience:
            settled = _finish(gram, linear, coef, size, lam, tol, work)
            patience = relative / 3
        elif relative == 1.0:  # One has died, so Newton's method is worth another try.
            patience = 0.05
        for row in range(size):
            anchor[alive[row]] = coef[alive[row]]
        if settled:
            return SETTLED
    return EXHAUSTED


@kernel
def _finish(
    gram: Floats, linear: Floats, coef: Floats, size: int, lam: float, tol: float, work: _Work
) -> bool:
    """Go straight to the limit, if it is near: Newton's method on Gβ + λ/β = v.

    G − λ·diag(1/β²) is positive definite just where a fixed point attracts the iteration. Unless
    that holds all the way, within 15% of every coefficient, `coef` is left as it was.
    """
    alive, shift, solution, trial = work.alive, work.vectors[0], work.vectors[1], work.vectors[2]
    for row in range(size):
        trial[row] = coef[alive[row]]
    for _ in range(8):
        for row in range(size):
            shift[row] = -lam / trial[row] ** 2
            solution[row] = linear[alive[row]] - 2 * lam / trial[row]
        if not solve_shifted(gram, alive, size, shift, solution, work.factor):
            return False
        error = 0.0
        for row in range(size):
            if abs(solution[row] / coef[alive[row]] - 1) > 0.15:
                return False
            error = max(error, (solution[row] - trial[row]) ** 2 / abs(trial[row]))
            trial[row] = solution[row]
        if error < tol / 100:  # Convergence is quadratic: this is the size of the next step.
            for row in range(size):
                coef[alive[row]] = trial[row]
            return True
    return False


@kernel
def _distance(gram: Floats, coef: Floats, centre: Floats) -> float:
    total = 0.0
    for j in range(coef.size):
        if coef[j] != centre[j]:
            for k in range(coef.size):
                total += (coef[j] - centre[j]) * gram[j, k] * (coef[k] - centre[k])
    return math.fabs(total)
