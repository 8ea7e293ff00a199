"""A fit along a grid, and the choice of one point on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bar_sim import progress
from bar_sim._numeric import Floats, Ints
from bar_sim.errors import FitError
from bar_sim.models.base import Model
from bar_sim.penalties import ALASSO, Penalty, Separable
from bar_sim.solvers import Grid, Path, Problem, Solver, solver_for
from bar_sim.tuning.criteria import bic, ebic, gcv
from bar_sim.tuning.folds import splits
from bar_sim.tuning.grids import GridRule

RULES = ("cv", "bic", "ebic", "gcv", "gcv_information", "gcv_code")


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


class _Stage(NamedTuple):
    """For some points of the grid: the score in each fold, and the mean size of the model."""

    scores: Floats
    sizes: Floats

    @classmethod
    def of(cls, scores: Floats, model: Model, piece: Path, may_stop: bool) -> "_Stage":
        if may_stop:
            scores = np.where(model.saturated(piece.params), np.inf, scores)
        return cls(scores, np.count_nonzero(piece.params[:, : model.n_coef], axis=1) * 1.0)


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
    solver: Callable[[Problem], Solver] = solver_for
    wide_min_ratio: float | None = None

    def run(self, problem: Problem, always_score: bool = False) -> Tuned:
        """Ties go to the larger λ, then the larger ξ. A grid of one point is not scored.

        A large search on the default grid stops going down in λ once that is clearly no use.
        """
        grid_rule = self._grid_rule(problem)
        if isinstance(self.penalty, ALASSO) and self.penalty.pilot == "cv_ridge":
            problem = problem.adapted_to(self._cv_ridge(problem, grid_rule.min_ratio or 1e-4))
        solver = self._solver(problem)
        grid, lead = grid_rule.grid(solver, self.penalty)
        stride = len(grid.xi)
        may_stop = solver.is_large and self.grid_rule.lam is None and not self.grid_rule.min_ratio

        pieces: list[Path] = []
        with progress.part(0, 0.8 if self.rule == "cv" else 1):
            if len(grid) - lead == 1 and not always_score:
                scores = np.full(len(grid), np.nan)
            elif self.rule == "cv":
                stages = self._held_out(
                    problem, lambda part: self._solver(part).stages(self.penalty, grid), may_stop
                )
                scores = _gathered(stages, len(grid), stride, may_stop) / problem.model.n
            else:
                stages = self._criteria(solver, grid, pieces, may_stop)
                scores = _gathered(stages, len(grid), stride, may_stop)
        lambdas, scores = grid.lam[: len(scores) // stride], scores[lead:]

        column = first_least(scores) % stride
        if pieces:
            whole = Path.joined(pieces)
            path = Path(whole.params[column::stride], whole.failures[column::stride])
        else:
            with progress.part(0.8 * (len(scores) > 1), 1):
                path = self._path(solver, Grid(lambdas, grid.xi[column : column + 1]))
        params, failures, lambdas = path.params[lead:], path.failures[lead:], lambdas[lead:]
        reached = ~np.isnan(params).any(axis=1)
        if not reached.any():
            raise FitError(failures[0])
        scores = np.where(reached, scores[column::stride], np.inf)
        best = first_least(scores)
        failure = failures[best] or solver.diagnose(self.penalty, params[best], lambdas[best])
        if not failure and np.isinf(scores[best]):
            failure = f"no value of lambda has a finite {self.rule} score"
        return Tuned(solver.problem, lambdas, params, scores, best, float(grid.xi[column]), failure)

    def _path(self, solver: Solver, grid: Grid) -> Path:
        pieces = []
        for piece in solver.stages(self.penalty, grid):
            pieces.append(piece)
            progress.reached(sum(len(one.params) for one in pieces) / len(grid))
        return Path.joined(pieces)

    def _grid_rule(self, problem: Problem) -> GridRule:
        rule = self.grid_rule
        if not (self.wide_min_ratio and isinstance(self.penalty, Separable)) or rule.min_ratio:
            return rule
        uses_folds = self.rule == "cv" and rule.lam is None
        held_out = np.bincount(self.folds()).max() / len(self.folds()) if uses_folds else 0
        wide = round(problem.model.n * (1 - held_out)) < len(problem.penalised)
        return replace(rule, min_ratio=self.wide_min_ratio) if wide else rule

    def _solver(self, problem: Problem) -> Solver:
        if isinstance(self.penalty, ALASSO) and problem.weights is None:
            problem = problem.adapted_to(self.solver(problem).pilot())
        return self.solver(problem)

    def _criteria(
        self, solver: Solver, grid: Grid, pieces: list[Path], may_stop: bool
    ) -> Iterator[_Stage]:
        """Score the whole sample's path, and keep it in `pieces`."""
        problem, done = solver.problem, 0
        for piece in solver.stages(self.penalty, grid):
            lambdas = np.repeat(grid.lam, len(grid.xi))[done : done + len(piece.params)]
            if self.rule.startswith("gcv"):
                scores = gcv(problem, piece, lambdas, self.rule)
            else:
                scores = (bic if self.rule == "bic" else ebic)(problem, piece)
            pieces.append(piece)
            done += len(piece.params)
            progress.reached(done / len(grid))
            stage = _Stage.of(scores, problem.model, piece, may_stop)
            yield stage._replace(scores=stage.scores[None])

    def _held_out(
        self, problem: Problem, fit: Callable[[Problem], Iterator[Path]], side_by_side: bool
    ) -> Iterator[_Stage]:
        """Each training part is scaled and started afresh.

        The folds go side by side if the search may stop, and otherwise in turn, to save memory.
        """

        def fold(train: Ints, test: Ints) -> Iterator[_Stage]:
            training, held_out = problem.model.split(train, test)
            for piece in fit(replace(problem, model=training)):
                yield _Stage.of(held_out.held_out(piece.params), training, piece, side_by_side)

        folds = [fold(*rows) for rows in splits(self.folds())]
        if not side_by_side:
            whole = [
                _Stage(*map(np.concatenate, zip(*one, strict=True)))
                for one in progress.steps(folds)
            ]
            yield _Stage(np.array([one.scores for one in whole]), whole[0].sizes)
            return
        for stages in zip(*folds, strict=True):
            yield _Stage(
                np.array([s.scores for s in stages]), np.mean([s.sizes for s in stages], axis=0)
            )

    def _cv_ridge(self, problem: Problem, min_ratio: float) -> Floats:
        """ξ falls from glmnet's default top: 1,000·n times the largest marginal correlation."""
        model, solver = problem.model, self.solver(problem)
        loss, gradient = model.gradient(model.start)
        pull = np.abs(gradient[problem.penalised]).max(initial=0.0) or 1.0
        spread, size = (np.sqrt(2 * loss / model.n), 100) if model.quadratic else (1.0, 10)
        xis = 1e3 * pull / (spread or 1.0) * np.geomspace(1, min_ratio, size)
        stages = self._held_out(problem, lambda part: iter([self.solver(part).ridge(xis)]), False)
        return solver.ridge(xis[[first_least(_gathered(stages, size, 1, False))]]).params[0]


def _gathered(stages: Iterator[_Stage], n_points: int, stride: int, may_stop: bool) -> Floats:
    """Each point's total score, as far as the search goes."""
    scores, sizes = np.empty((0, 0)), np.empty(0)
    for stage in stages:
        finite = np.where(np.isnan(stage.scores), np.inf, stage.scores)
        scores = np.hstack([scores, finite]) if sizes.size else finite
        sizes = np.append(sizes, stage.sizes)
        if may_stop:
            progress.reached(len(sizes) / n_points)
            if _has_clearly_risen(scores, sizes, stride):
                break
    return scores.sum(axis=0)


def _has_clearly_risen(scores: Floats, sizes: Floats, stride: int) -> bool:
    """Whether the last λ has a far larger model than the best so far, and a clearly worse score.

    Over folds, that is by two standard errors of the difference; for a criterion, by 10.
    """
    totals = scores.sum(axis=0)
    best, last = np.argmin(totals), len(totals) - stride + np.argmin(totals[-stride:])
    if np.isinf(totals[last]):
        return bool(np.isfinite(totals[best]))
    worse = scores[:, last] - scores[:, best]
    margin = 2 * worse.std(ddof=1) / math.sqrt(len(worse)) if len(worse) > 1 else 10.0
    return bool(sizes[last] >= 1.5 * sizes[best] + 10 and worse.mean() > margin)


def first_least(scores: Floats) -> int:
    """The first score that only the solvers' tolerance separates from the least."""
    finite = scores[np.isfinite(scores)]
    if not finite.size:
        return 0
    slack = 1e-7 * (finite[0] - finite.min()) + 1e-12 * abs(finite[0])
    return int(np.argmax(scores <= finite.min() + slack))
