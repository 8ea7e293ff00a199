"""A fit along a grid, and the choice of one point on it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.errors import FitError
from bar_sim.penalties import ALASSO, Penalty, Separable
from bar_sim.solvers import Grid, Path, Problem, Solver
from bar_sim.tuning.criteria import bic, gcv
from bar_sim.tuning.folds import splits
from bar_sim.tuning.grids import GridRule

RULES = ("cv", "bic", "gcv", "gcv_information", "gcv_code")


@dataclass(frozen=True)
class Tuned:
    """The chosen fit, and the path through it at the chosen ξ. NaN stands for "has none"."""

    problem: Problem
    lambdas: Floats
    path: Floats
    scores: Floats
    best: int
    xi: float
    failure: str

    @property
    def params(self) -> Floats:
        return self.path[self.best]


@dataclass(frozen=True)
class Search:
    """How to tune.

    `folds` is called only if folds are needed, since not all data can be split. `wide_min_ratio`
    ends a separable penalty's grids early when a training part has fewer rows than columns.
    """

    penalty: Penalty
    grid_rule: GridRule
    rule: str
    folds: Callable[[], Ints]
    solver: type[Solver] = Solver
    wide_min_ratio: float | None = None

    def run(self, problem: Problem, always_score: bool = False) -> Tuned:
        """Ties go to the larger λ, then the larger ξ. A grid of one point is not scored."""
        grid_rule = self._grid_rule(problem)
        if isinstance(self.penalty, ALASSO) and self.penalty.pilot == "cv_ridge":
            problem = problem.adapted_to(self._cv_ridge(problem, grid_rule.min_ratio or 1e-4))
        solver = self._solver(problem)
        grid, lead = grid_rule.grid(solver, self.penalty)

        def fit(solver: Solver, grid: Grid) -> Path:
            path = solver.path(self.penalty, grid)
            return Path(path.params[lead:], path.failures[lead:])

        offered = Grid(grid.lam[lead:], grid.xi)
        path = None
        if len(offered) == 1 and not always_score:
            scores = np.array([np.nan])
        elif self.rule == "cv":
            scores = self._cross_validate(problem, lambda part: fit(self._solver(part), grid))
        else:
            path = fit(solver, grid)
            scores = (
                bic(problem, path) if self.rule == "bic" else gcv(problem, path, offered, self.rule)
            )

        stride = len(grid.xi)
        column = first_least(scores) % stride
        if path is None or stride > 1:
            path = fit(solver, Grid(grid.lam, grid.xi[column : column + 1]))
        reached = ~np.isnan(path.params).any(axis=1)
        if not reached.any():
            raise FitError(path.failures[0])
        scores = np.where(reached, scores[column::stride], np.inf)
        best = first_least(scores)
        failure = path.failures[best]
        if not failure and np.isinf(scores[best]):
            failure = f"no value of lambda has a finite {self.rule} score"
        xi = float(grid.xi[column])
        return Tuned(solver.problem, offered.lam, path.params, scores, best, xi, failure)

    def _grid_rule(self, problem: Problem) -> GridRule:
        rule = self.grid_rule
        if not (self.wide_min_ratio and isinstance(self.penalty, Separable)) or rule.min_ratio:
            return rule
        uses_folds = self.rule == "cv" and rule.lam is None
        rows = problem.model.n - (np.bincount(self.folds()).max() if uses_folds else 0)
        return (
            replace(rule, min_ratio=self.wide_min_ratio) if rows < len(problem.penalised) else rule
        )

    def _solver(self, problem: Problem) -> Solver:
        if isinstance(self.penalty, ALASSO) and problem.weights is None:
            problem = problem.adapted_to(self.solver(problem).pilot())
        return self.solver(problem)

    def _cross_validate(self, problem: Problem, fit: Callable[[Problem], Path]) -> Floats:
        """The held-out deviance per subject. Each training part is scaled and started afresh."""
        total: Floats = np.zeros(1)
        for train, test in splits(self.folds()):
            training, held_out = problem.model.split(train, test)
            total = total + held_out.held_out(fit(replace(problem, model=training)).params)
        return np.where(np.isnan(total), np.inf, total) / problem.model.n

    def _cv_ridge(self, problem: Problem, min_ratio: float) -> Floats:
        """ξ falls from glmnet's default top: 1,000·n times the largest marginal correlation."""
        model, solver = problem.model, self.solver(problem)
        loss, gradient, _ = model.derivatives(model.start)
        pull = np.abs(gradient[problem.penalised]).max(initial=0.0) or 1.0
        spread, size = (np.sqrt(2 * loss / model.n), 100) if model.quadratic else (1.0, 10)
        xis = 1e3 * pull / (spread or 1.0) * np.geomspace(1, min_ratio, size)
        scores = self._cross_validate(problem, lambda part: self.solver(part).ridge(xis))
        return solver.ridge(xis[[first_least(scores)]]).params[0]


def first_least(scores: Floats) -> int:
    """The first score that only the solvers' tolerance separates from the least."""
    finite = scores[np.isfinite(scores)]
    if not finite.size:
        return 0
    slack = 1e-7 * (finite[0] - finite.min()) + 1e-12 * abs(finite[0])
    return int(np.argmax(scores <= finite.min() + slack))
