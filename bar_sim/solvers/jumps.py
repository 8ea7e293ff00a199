"""Minima of a separable penalty on a smooth loss, from which no coefficient gains by a jump.

Under a concave penalty, 0 and a distant value can both be minima. Newton's method jumps between
them only while its approximation is convex and undamped, so the rest are tried here.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bar_sim._numeric import Floats, kernel
from bar_sim.penalties import Separable
from bar_sim.penalties.threshold import Terms, threshold
from bar_sim.solvers.newton import minimise
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.profile import profile_at
from bar_sim.solvers.steps import SeparableStep


def minimise_with_jumps(
    problem: Problem, point: Point, penalty: Separable, terms: Terms, lam: Floats
) -> Point:
    """`terms` is `penalty.compiled`. Each jump lowers the objective, so the search ends."""
    penalised = problem.penalised
    step = partial(SeparableStep, problem, penalty, terms, lam)
    point = minimise(problem, point, step())
    while penalty.has_local_minima and problem.groups is None and not point.failure:
        for start in _starts(problem, point, terms, penalty.shape, lam):
            trial = minimise(problem, Point.at(problem, start), step())
            change = penalty.change(point.params[penalised], trial.params[penalised], lam)
            increase = problem.model.n * change
            if not trial.failure and trial.loss - point.loss + increase < -1e-4:
                point = trial
                break
        else:
            break
    return point


def _starts(
    problem: Problem, point: Point, terms: Terms, shape: float, lam: Floats
) -> Iterator[Floats]:
    """The point after each jump that the quadratic approximation favours, the best first."""
    model, penalised = problem.model, problem.penalised
    approximation = profile_at(problem, point)
    gram, linear, coef = approximation.gram, approximation.linear, point.params[penalised]
    targets, gains = _jumps(terms, shape, gram, linear, coef, lam, model.n)
    n_gains = np.count_nonzero(gains)
    for j in np.argsort(-gains)[:n_gains] if n_gains else ():
        jumped = np.where(np.arange(len(coef)) == j, targets, coef)
        yield approximation.follow(problem, point.params, jumped)


@kernel
def _jumps(
    terms: Terms, shape: float, gram: Floats, linear: Floats, coef: Floats, lam: Floats, n: int
) -> tuple[Floats, Floats]:
    """Each coefficient's best value on its own, and the gain if that takes it to or from 0."""
    targets, gains = coef.copy(), np.zeros(coef.size)
    for j in range(coef.size):
        curvature, gradient = gram[j, j] / n, linear[j]
        if curvature > 1e-9:
            for k in range(coef.size):
                gradient -= gram[j, k] * coef[k]
            z = coef[j] + gradient / gram[j, j]
            targets[j] = threshold(terms, shape, z, curvature, lam[j])
            if (targets[j] == 0.0) != (coef[j] == 0.0):
                fit = curvature * ((coef[j] - z) ** 2 - (targets[j] - z) ** 2) / 2
                old, new = terms(abs(coef[j]), lam[j], shape), terms(abs(targets[j]), lam[j], shape)
                gain = fit + old[0] - new[0]
                gains[j] = gain if gain > 1e-12 else 0.0
    return targets, gains
