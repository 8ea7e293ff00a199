"""Minima of a separable penalty on a smooth loss, from which no coefficient gains by a jump.

Under a concave penalty, 0 and a distant value can both be minima. Newton's method jumps between
them only while its approximation is convex and undamped, so the rest are tried here.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bar_sim._core.quadratic import jumps
from bar_sim._core.steps import SeparableStep
from bar_sim._util.numeric import Floats, Ints
from bar_sim.penalties import Separable
from bar_sim.solvers.newton import Minimiser
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.profile import profile_at


def block_widths(problem: Problem, penalty: Separable) -> Ints | None:
    """None if the descent by single coefficients applies, as to a concave penalty without signs."""
    is_plain = (penalty.linear or penalty.is_concave) and problem.penalised_signs is None
    if problem.widths is None and not is_plain:
        return np.ones(len(problem.penalised), dtype=np.int64)
    return problem.widths


class JumpingMinimiser:
    def __init__(self, problem: Problem, penalty: Separable) -> None:
        self.problem, self.penalty, self._compiled = problem, penalty, penalty.compiled
        self._newton, self._widths = Minimiser(problem), block_widths(problem, penalty)

    def __call__(self, point: Point, lam: float) -> Point:
        """Each jump lowers the objective, so the search ends."""
        problem, lams = self.problem, lam * self.problem.penalty_weights
        point = self._nearest(point, lams)
        while self.penalty.has_local_minima and problem.groups is None and not point.failure:
            for start in self._starts(point, lams):
                trial = self._nearest(Point.at(problem, start), lams)
                old, new = point.params[problem.penalised], trial.params[problem.penalised]
                increase = problem.model.n * self._compiled.change(old, new, lams)
                if not trial.failure and trial.loss - point.loss + increase < -1e-4:
                    point = trial
                    break
            else:
                break
        return point

    def _nearest(self, point: Point, lams: Floats) -> Point:
        step = partial(
            SeparableStep,
            lams,
            self._widths,
            self._compiled,
            self.problem.model.n,
            self.problem.penalised_signs,
        )
        if self.penalty.linear and lams.all():
            return self._newton(point, step)
        return self._newton(
            point, step, lambda coef: self.penalty.is_flat(self.problem.sizes(coef), lams)
        )

    def _starts(self, point: Point, lams: Floats) -> Iterator[Floats]:
        """The point after each jump that the quadratic approximation favours, the best first."""
        problem, approximation = self.problem, profile_at(self.problem, point)
        coef, (gram, linear, *_) = point.params[problem.penalised], approximation
        targets, gains = jumps(self._compiled, gram, linear, coef, lams, problem.model.n)
        if problem.penalised_signs is not None:
            gains[targets * problem.penalised_signs < 0] = 0.0
        n_gains = np.count_nonzero(gains)
        for j in np.argsort(-gains)[:n_gains] if n_gains else ():
            jumped = np.where(np.arange(len(coef)) == j, targets, coef)
            yield approximation.follow(problem, point.params, jumped)
