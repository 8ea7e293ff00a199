"""A working set for the models that the compiled one cannot take, once they have many columns.

The interval model has bounded nuisance parameters, and Gehan's loss sorts its residuals at every
step. So `Solver`'s Newton steps do the work, but on a copy of the model that has few columns.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.penalties import BAR, Separable
from bar_sim.penalties.threshold import would_enter
from bar_sim.solvers.jumps import minimise_with_jumps
from bar_sim.solvers.newton import DRIFTING, fit_unpenalised, minimise
from bar_sim.solvers.problem import Grid, Path, Point
from bar_sim.solvers.separation import SEPARATED
from bar_sim.solvers.solve import StagedSolver
from bar_sim.solvers.steps import BarStep

#: How many columns a set may take in at once, or half its size if that is more.
_INTAKE = 20


class ColumnSetSolver(StagedSolver):
    """The model must have `with_columns`, and a `gradient` that forms no Hessian."""

    @property
    def is_large(self) -> bool:
        return True

    def _set_path(self, penalty: Separable, lambdas: Floats) -> Iterator[Path]:
        """Warm starts. Two failures in a row end the path: a smaller λ would do no better."""
        problem, params = self.problem, self.problem.model.start.copy()
        inside = np.zeros(problem.model.n_coef, dtype=bool)
        smaller, places = problem.within(inside)
        null = fit_unpenalised(smaller, support=False)
        params[places], failure, given_up = null.params, null.failure, False
        inside[self._by_pull(params)[0][:_INTAKE]] = True
        for lam in lambdas:
            if given_up:
                yield Path.given_up(1, len(params), failure)
                continue
            previous = failure
            failure = self._solve(penalty, lam, params, inside, previous)
            given_up = not {failure, previous} & {"", SEPARATED}
            yield Path(params[None].copy(), [failure])

    def _solve(
        self, penalty: Separable, lam: float, params: Floats, inside: Bools, failure: str
    ) -> str:
        """Solve on the set, and admit columns until none wants in. Both arrays change in place."""
        problem, terms, n = self.problem, penalty.compiled, self.problem.model.n
        weights = np.ones(len(inside)) if problem.weights is None else problem.weights
        while True:
            smaller, places = problem.within(inside)
            start = Point.at(smaller, params[places])._replace(failure=failure)
            point = minimise_with_jumps(
                smaller, start, penalty, terms, lam * smaller.penalty_weights
            )
            params[places], failure = point.params, point.failure
            if failure not in ("", SEPARATED):
                return failure
            # Whether a concave penalty lets a column jump in depends on the curvature along it.
            # The columns are standardised, so this is a low guess for all of them.
            typical = float(np.median(point.hessian.diagonal()[smaller.penalised])) / n
            curvature = max(typical / 3, 1e-9)
            columns, pull = self._by_pull(params)
            wanting = would_enter(terms, penalty.shape, pull / n, curvature, lam * weights[columns])
            newcomers = columns[wanting & ~inside[columns]]
            if not newcomers.size:
                return failure
            inside[newcomers[: max(_INTAKE, inside.sum() // 2)]] = True

    def _by_pull(self, params: Floats) -> tuple[Ints, Floats]:
        """The penalised columns and the size of their gradients, the strongest first."""
        problem = self.problem
        pull = np.abs(problem.model.gradient(params)[1][problem.penalised])
        order = np.argsort(-pull / problem.penalty_weights)
        return problem.penalised[order], pull[order]

    def _limits(self, penalty: BAR, grid: Grid) -> Iterator[Path]:
        """Always from the ridge fit: a warm start would reach another limit."""
        starts = [self._start(self._ridge_point, xi) for xi in grid.xi]
        for lam in grid.lam:
            fits = []
            for xi, start in zip(grid.xi, starts, strict=True):
                if failure := self._bad_start(start.failure, xi):
                    fits.append(Path(start.params[None], [failure]))
                else:
                    fits.append(self._limit(penalty, lam, start))
            yield Path.joined(fits)

    def _limit(self, penalty: BAR, lam: float, point: Point) -> Path:
        """Newton's method in rounds of growing length. After each, the dead columns leave."""
        problem, places = self.problem, np.arange(len(point.params))
        step = BarStep(penalty, lam, point.params[problem.penalised], problem.model.n, max_iter=1)
        while True:
            point = minimise(problem, point, step)
            if point.failure != DRIFTING or step.max_iter > BarStep.max_iter / 2:
                break
            living = (step.anchor != 0) | (point.params[problem.penalised] != 0)
            support = np.isin(np.arange(problem.model.n_coef), problem.penalised[living])
            problem, own = problem.within(support)
            hessian = point.hessian[np.ix_(own, own)]
            point = Point(point.params[own], point.loss, point.gradient[own], hessian)
            step = replace(step, anchor=step.anchor[living], max_iter=2 * step.max_iter)
            places = places[own]
        return self._widened(Path(point.params[None], [point.failure]), places)
