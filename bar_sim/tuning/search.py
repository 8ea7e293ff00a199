"""A fit along a grid, and the choice of one point on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from bar_sim import progress
from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.errors import FitError, check_choice
from bar_sim.models.base import Model
from bar_sim.penalties import ALASSO, Penalty, Separable
from bar_sim.solvers import Grid, Path, Problem, Solver, solver_for
from bar_sim.tuning.criteria import CRITERIA
from bar_sim.tuning.folds import largest_share, splits
from bar_sim.tuning.grids import GridRule, raised_until_empty, selects_any

RULES = ("cv", *CRITERIA)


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
    #: The λ that other folds would choose, if it gives quite another model.
    rival: int | None = None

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
        return cls(scores, (piece.params[:, : model.n_coef] != 0).sum(axis=1, dtype=float))


def _in_step(folds: list[Iterator[_Stage]]) -> Iterator[list[_Stage]]:
    """The same points of the grid from every fold.

    Their solvers may cut the grid into other pieces, as when a column is constant in one fold.
    """
    waiting = [next(fold) for fold in folds]
    while size := min(len(stage.sizes) for stage in waiting):
        yield [_Stage(stage.scores[:size], stage.sizes[:size]) for stage in waiting]
        rests = [_Stage(stage.scores[size:], stage.sizes[size:]) for stage in waiting]
        waiting = [
            rest if rest.sizes.size else next(fold, rest)
            for fold, rest in zip(folds, rests, strict=True)
        ]


def _split(model: Model, train: Ints, test: Ints) -> tuple[Model, Model]:
    return model.split(train, test)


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
    #: The k-th other draw of folds. With it, `repeats` draws are averaged.
    other_folds: Callable[[int], Ints] | None = None
    repeats: int = 1
    #: Whether to try other folds when the choice is close.
    second_opinion: bool = False
    #: From a fold's training rows to its problem on all rows, if it has columns of its own.
    fold_problem: Callable[[Ints], Problem] | None = None
    #: ALASSO's cross-validated ξ, where each fold needs weights for its own columns.
    pilot_xi: float | None = None
    #: How a model is split into a fold's training and test rows.
    split: Callable[[Model, Ints, Ints], tuple[Model, Model]] = _split

    def run(self, problem: Problem, always_score: bool = False) -> Tuned:
        """Ties go to the larger λ, then the larger ξ. A grid of one point is not scored.

        A large search on the default grid stops going down in λ once that is clearly no use.
        """
        check_choice("tuning", self.rule, RULES)
        grid_rule = self._grid_rule(problem)
        if (
            isinstance(self.penalty, ALASSO)
            and self.penalty.pilot == "cv_ridge"
            and self.pilot_xi is None
        ):
            xi = self._cv_ridge(problem, grid_rule.min_ratio or 1e-4)
            adapted = problem.adapted_to(self.solver(problem).ridge(np.array([xi])).params[0])
            return replace(self, pilot_xi=xi).run(adapted, always_score)
        solver = self._solver(problem)
        grid, lead = grid_rule.grid(solver, self.penalty)
        if from_empty := grid_rule.from_empty and grid_rule.lam is None and len(grid.lam) > 1:
            above = raised_until_empty(solver, self.penalty, grid)[0]
            grid = Grid(np.append(above[:-1], grid.lam), grid.xi)
        stride = len(grid.xi)
        may_stop = solver.is_large and self.grid_rule.lam is None and not self.grid_rule.min_ratio

        pieces: list[Path] = []
        with progress.part(0, 0.8 if self.rule == "cv" else 1):
            if len(grid) - lead == 1 and not always_score:
                by_fold = np.full((1, len(grid)), np.nan)
            elif self.rule == "cv":
                stages = self._held_out(
                    problem, partial(self._fold_path, grid, from_empty), may_stop
                )
                n_draws = self.repeats if self.other_folds else 1
                by_fold = _gathered(stages, len(grid), stride, may_stop) / (
                    n_draws * problem.model.n
                )
            else:
                stages = self._criteria(solver, grid, pieces, may_stop)
                by_fold = _gathered(stages, len(grid), stride, may_stop)
        lambdas, scores = grid.lam[: by_fold.shape[1] // stride], by_fold.sum(axis=0)[lead:]

        column = first_least(scores) % stride
        if pieces:
            whole = Path.joined(pieces)
            path = whole[column::stride]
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
        tuned = Tuned(
            solver.problem, lambdas, params, scores, best, float(grid.xi[column]), failure
        )
        if self.second_opinion and len(by_fold) > 1:
            return replace(
                tuned, rival=self._rival(problem, tuned, by_fold[:, lead + column :: stride])
            )
        return tuned

    def _fold_path(self, grid: Grid, from_empty: bool, training: Problem) -> Iterator[Path]:
        """The first λ stands for the empty model, for which a fold may need a larger one."""
        solver, stride = self._solver(training), len(grid.xi)
        stages = solver.stages(self.penalty, grid)
        first = next(stages)
        if from_empty and selects_any(solver, first[:stride]):
            empty = raised_until_empty(solver, self.penalty, grid, first_rise=1)[1]
            first = Path.joined([empty, first[stride:]])
        yield first
        yield from stages

    def _rival(self, problem: Problem, tuned: Tuned, by_fold: Floats) -> int | None:
        """Up to five other draws of folds are tried, if a far-off model scores nearly as well."""
        if not (draw := self.other_folds):
            return None
        far = _far_off(tuned)
        worse = by_fold[:, far] - by_fold[:, [tuned.best]]
        close = worse.mean(axis=0) < 3 * worse.std(axis=0, ddof=1) / math.sqrt(len(worse))
        close &= worse.min(axis=0) < 0
        if not close.any():
            return None
        for first in range(self.repeats, 6 * self.repeats, self.repeats):
            folds: dict[str, Any] = {
                "folds": partial(draw, first),
                "other_folds": lambda k, first=first: draw(first + k),
            }
            other = replace(self, second_opinion=False, **folds).run(problem)
            place = int(np.argmin(np.abs(tuned.lambdas - other.lambdas[other.best])))
            if far[place]:
                return place
        return None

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
        held_out = largest_share(self.folds()) if uses_folds else 0
        wide = round(problem.model.n * (1 - held_out)) < len(problem.penalised)
        return replace(rule, min_ratio=self.wide_min_ratio) if wide else rule

    def _solver(self, problem: Problem) -> Solver:
        if isinstance(self.penalty, ALASSO) and problem.weights is None:
            solver, xi = self.solver(problem), self.pilot_xi
            problem = problem.adapted_to(
                solver.pilot() if xi is None else solver.ridge(np.array([xi])).params[0]
            )
        if isinstance(self.penalty, Separable) and not self.penalty.linear:
            problem = problem.strongest_first()
        return self.solver(problem)

    def _criteria(
        self, solver: Solver, grid: Grid, pieces: list[Path], may_stop: bool
    ) -> Iterator[_Stage]:
        """Score the whole sample's path, and keep it in `pieces`."""
        problem, done = solver.problem, 0
        for piece in solver.stages(self.penalty, grid):
            lambdas = np.repeat(grid.lam, len(grid.xi))[done : done + len(piece.params)]
            scores = CRITERIA[self.rule](problem, piece, self.penalty, lambdas)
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
            own = self.fold_problem(train) if self.fold_problem else problem
            training, held_out = self.split(own.model, train, test)
            for piece in fit(replace(own, model=training)):
                yield _Stage.of(held_out.held_out(piece.params), training, piece, side_by_side)

        draws = [
            self.folds(),
            *(map(self.other_folds, range(1, self.repeats)) if self.other_folds else ()),
        ]
        folds = [fold(*rows) for labels in draws for rows in splits(labels)]
        if not side_by_side:
            whole = [
                _Stage(*map(np.concatenate, zip(*one, strict=True)))
                for one in progress.steps(folds)
            ]
            yield _Stage(np.array([one.scores for one in whole]), whole[0].sizes)
            return
        for stages in _in_step(folds):
            yield _Stage(
                np.array([s.scores for s in stages]), np.mean([s.sizes for s in stages], axis=0)
            )

    def _cv_ridge(self, problem: Problem, min_ratio: float) -> float:
        """ξ falls from glmnet's default top: 1,000·n times the largest marginal correlation."""
        model = problem.model
        loss, gradient = model.gradient(model.start)
        pull = np.abs(gradient[problem.penalised]).max(initial=0.0) or 1.0
        spread, size = (np.sqrt(2 * loss / model.n), 100) if model.quadratic else (1.0, 10)
        xis = 1e3 * pull / (spread or 1.0) * np.geomspace(1, min_ratio, size)
        stages = self._held_out(problem, lambda part: iter([self.solver(part).ridge(xis)]), False)
        return float(xis[first_least(_gathered(stages, size, 1, False).sum(axis=0))])


def _far_off(tuned: Tuned) -> Bools:
    """The points of the path whose model would tell another story than the chosen one."""
    model, p = tuned.problem.model, len(tuned.problem.penalised)
    coefs, best = np.nan_to_num(tuned.path[:, : model.n_coef]), tuned.best
    lengths, sizes = (coefs**2).sum(axis=1), np.count_nonzero(coefs, axis=1)
    far = ((coefs - coefs[best]) ** 2).sum(axis=1) > 0.6 * np.maximum(lengths, lengths[best])
    far &= np.isfinite(tuned.scores)
    # It always matters if most columns would be lost. Any other change does if the two fits
    # differ by an amount that noise in p columns (at most 20) seldom gives.
    most = sizes[best] - sizes >= max(4, 0.6 * p)
    deviances = model.criteria(tuned.path[np.append(np.flatnonzero(far), best)])
    clear = np.abs(deviances[:-1] - deviances[-1]) > chdtri(np.clip(p, 1, 20), 0.05)
    far[far] = most[far] | clear
    return far


def _gathered(stages: Iterator[_Stage], n_points: int, stride: int, may_stop: bool) -> Floats:
    """Each point's score in each fold, as far as the search goes."""
    scores, sizes = np.empty((0, 0)), np.empty(0)
    for stage in stages:
        finite = np.where(np.isnan(stage.scores), np.inf, stage.scores)
        scores = np.hstack([scores, finite]) if sizes.size else finite
        sizes = np.append(sizes, stage.sizes)
        if may_stop:
            progress.reached(len(sizes) / n_points)
            if _has_clearly_risen(scores, sizes, stride):
                break
    return scores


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
