"""A fit along a grid, and the choice of one point on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from bar_sim._util import progress
from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import FitError, InputError
from bar_sim.models.base import Model
from bar_sim.penalties import Penalty
from bar_sim.solvers import Grid, Path, Problem, Solver
from bar_sim.tuning.base import Fits, Scores, TuningRule, first_least
from bar_sim.tuning.fold_stability import FoldFit, other_choice, swayed_by
from bar_sim.tuning.folds import Folds, largest_share, splits
from bar_sim.tuning.grids import GridRule, raised_until_empty, selects_any
from bar_sim.tuning.rules import as_rule
from bar_sim.tuning.stages import Stage, gathered, in_step
from bar_sim.tuning.tuned import Tuned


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
    rule: str | TuningRule
    folds: Callable[[], Folds]
    solver: Callable[[Problem], Solver] = Solver
    wide_min_ratio: float | None = None
    #: The k-th other draw of folds. With it, `repeats` draws are averaged.
    other_folds: Callable[[int], Folds] | None = None
    repeats: int = 1
    #: Whether to try other folds when the choice is close.
    check_fold_stability: bool = False
    #: From a fold's training rows to its problem on all rows, if it has columns of its own.
    fold_problem: Callable[[Ints], Problem] | None = None
    #: ALASSO's cross-validated ξ, where each fold needs weights for its own columns.
    pilot_xi: float | None = None
    #: How a model is split into a fold's training and test rows.
    split: Callable[[Model, Ints, Ints], tuple[Model, Model]] = _split
    #: From the model to that of the rule's own data, in the same parameters.
    validation: Callable[[Model], Model] | None = None
    #: Whether its fit will be compared with those of other penalties, and so needs a score.
    is_one_of_several: bool = False

    @cached_property
    def _rule(self) -> TuningRule:
        return as_rule(self.rule)

    def run(self, problem: Problem, always_score: bool = False) -> Tuned:
        """Ties go to the larger λ, then the larger ξ. A grid of one point is not scored.

        A large search on the default grid stops going down in λ once that is clearly no use.
        """
        always_score |= self.is_one_of_several
        if self.penalty.pilot_fit == "cv_ridge" and self.pilot_xi is None:
            xi = self._cv_ridge(problem, self._grid_rule(problem).min_ratio or 1e-4)
            if problem.groups is None:  # Otherwise each fold has a basis, and weights, of its own.
                pilot = self.solver(problem).ridge(np.array([xi])).params[0]
                problem = problem.adapted_to(pilot, *self.penalty._adaptation)
            return replace(self, pilot_xi=xi).run(problem, always_score)
        tuned, scores = self._search(problem, always_score)
        for _ in range(3 if self.grid_rule.lam is None and tuned.lambdas[0] > 0 else 0):
            if (finer := self._rule.finer_lambdas(tuned.lambdas, tuned.sizes)) is None:
                break
            on_finer = replace(self, grid_rule=replace(self.grid_rule, lam=finer))
            tuned, scores = on_finer._search(problem, always_score)
        if self.check_fold_stability and len(scores.shares) > 1:
            return self._checked(problem, tuned, scores)
        return tuned

    def _search(self, problem: Problem, always_score: bool) -> tuple[Tuned, Scores]:
        """Also return the scores along the chosen path."""
        rule, penalty, grid_rule = self._rule, self.penalty, self._grid_rule(problem)
        solver, rotation = self._solver(problem)
        grid, lead = grid_rule.grid(solver, penalty)
        is_default = grid_rule.lam is None and len(grid.lam) > 1
        from_empty = is_default and grid_rule.from_empty and penalty.selects
        is_convex = problem.model._is_convex and penalty.warm_starts
        is_convex &= not penalty.has_local_minima
        if from_empty and not is_convex:  # Otherwise the grid's top is exact.
            above = raised_until_empty(solver, penalty, grid)
            grid = Grid(np.append(above[:-1], grid.lam), grid.xi)
        stride, pieces = len(grid.xi), list[Path]()
        may_stop = solver.is_large and grid_rule.lam is None and not self.grid_rule.min_ratio
        with progress.part(0, 0.8 if rule.uses_folds else 1):
            if len(grid.lam) - lead == stride == 1 and not always_score:
                stages = iter(
                    [Stage(np.full((1, len(grid)), np.nan), np.ones(1), np.zeros(len(grid)))]
                )
            elif rule.uses_folds:
                stages = self._held_out(
                    problem, partial(self._fold_path, grid, from_empty), may_stop
                )
            else:
                stages = self._whole_sample(problem, solver, rotation, grid, pieces, may_stop)
            by_fold, shares = gathered(stages, len(grid), stride, rule if may_stop else None)
        is_scored = len(grid.lam) - lead > 1 or stride > 1 or always_score
        lambdas, by_fold = grid.lam[: by_fold.shape[1] // stride], by_fold[:, lead * stride :]
        if rule.is_criterion and stride == 1:
            by_fold = np.where(penalty.within_reach(by_fold[0]), by_fold, np.inf)
        scores = Scores(by_fold, shares, stride, self.repeats if self.other_folds else 1)

        column = rule.choose(scores) % stride
        if pieces:
            path = Path.joined(pieces)[column::stride][lead:]
        else:
            with progress.part(0.8 * is_scored, 1):
                path = self._path(solver, Grid(lambdas, grid.xi[column : column + 1]))[lead:]
        if not (reached := ~np.isnan(path.params).any(axis=1)).any():
            raise FitError(path.failures[0])
        scores = replace(
            scores, by_fold=np.where(reached, by_fold[:, column::stride], np.inf), stride=1
        )
        best, lambdas = rule.choose(scores), lambdas[lead:]
        failure = path.failures[best] or solver.diagnose(penalty, path.params[best], lambdas[best])
        mean = scores.mean if is_scored else np.full(1, np.nan)
        if not failure and np.isinf(mean[best]):
            failure = f"no value of lambda has a finite {rule.name} score"
        own = solver.problem if problem.groups is None else problem
        params = _unrotated(path.params, rotation)
        tuned = Tuned(own, lambdas, params, mean, best, float(grid.xi[column]), failure)
        if (cycle := solver.cycles.get(path.params[best].tobytes())) is not None:
            tuned = replace(tuned, cycle=_unrotated(cycle, rotation))
        return tuned, scores

    def _checked(self, problem: Problem, tuned: Tuned, scores: Scores) -> Tuned:
        if swayed := swayed_by(tuned, scores, self.folds(), partial(self._refit_fold, problem)):
            return replace(tuned, swayed_by=swayed)
        if not self.other_folds:
            return tuned
        others = self._on_other_folds(problem, self.other_folds)
        return replace(tuned, other_choice=other_choice(tuned, scores.by_fold, others))

    def _refit_fold(self, problem: Problem, grid: Grid, train: Ints, test: Ints) -> FoldFit:
        own = self.fold_problem(train) if self.fold_problem else problem
        training = replace(own, model=self.split(own.model, train, test)[0])
        path = np.concatenate(list(self._fold_path(grid, False, training)))
        return FoldFit(path, lambda rows: self.split(own.model, train, rows)[1])

    def _on_other_folds(self, problem: Problem, draw: Callable[[int], Folds]) -> Iterator[Tuned]:
        """The same search on five other draws of folds, each made only when it is asked for."""
        for first in range(self.repeats, 6 * self.repeats, self.repeats):
            folds: dict[str, Any] = {
                "folds": partial(draw, first),
                "other_folds": lambda k, first=first: draw(first + k),
            }
            yield replace(self, check_fold_stability=False, **folds).run(problem)

    def _path(self, solver: Solver, grid: Grid) -> Path:
        pieces = []
        for piece in solver.stages(self.penalty, grid):
            pieces.append(piece)
            progress.reached(sum(len(one.params) for one in pieces) / len(grid))
        return Path.joined(pieces)

    def _grid_rule(self, problem: Problem) -> GridRule:
        rule, penalty = self.grid_rule, self.penalty
        if not (self.wide_min_ratio and penalty.warm_starts and penalty.selects) or rule.min_ratio:
            return rule
        held_out = largest_share(self.folds()) if self._rule.uses_folds and rule.lam is None else 0
        wide = round(problem.model.n * (1 - held_out)) < len(problem.penalised)
        return replace(rule, min_ratio=self.wide_min_ratio) if wide else rule

    def _solver(self, problem: Problem) -> tuple[Solver, Any]:
        """Also return the matrix that turns its parameters into the problem's, or None."""
        problem, rotation = problem.orthonormalised(self.penalty._rotates_groups)
        if self.penalty.pilot_fit and not problem.is_adapted:
            solver, xi = self.solver(replace(problem, signs=None)), self.pilot_xi
            pilot = solver.pilot() if xi is None else solver.ridge(np.array([xi])).params[0]
            problem = problem.adapted_to(pilot, *self.penalty._adaptation)
        if self.penalty.has_local_minima:
            problem = problem.strongest_first()
        return self.solver(problem), rotation

    def _whole_sample(
        self,
        problem: Problem,
        solver: Solver,
        rotation: Any,
        grid: Grid,
        pieces: list[Path],
        may_stop: bool,
    ) -> Iterator[Stage]:
        """Score the whole sample's path, and keep it in `pieces`."""
        held_out, done = None, 0
        if self.validation:
            other = self.validation(problem.model)

            def held_out(params: Floats) -> Floats:
                return other.held_out(_unrotated(params, rotation)) / other.n

        for piece in solver.stages(self.penalty, grid):
            lambdas = np.repeat(grid.lam, len(grid.xi))[done : done + len(piece.params)]
            fits = Fits(solver.problem, self.penalty, piece, lambdas, held_out)
            scores = np.asarray(self._rule.scores(fits), dtype=float)
            if scores.shape != lambdas.shape:
                raise InputError(f"{self._rule.name} must give one score for each of the fits")
            pieces.append(piece)
            done += len(piece.params)
            progress.reached(done / len(grid))
            yield Stage.of(scores, 1.0, solver.problem.model, piece.params, may_stop)

    def _fold_path(self, grid: Grid, from_empty: bool, training: Problem) -> Iterator[Floats]:
        """The first λ stands for the empty model, for which a fold may need a larger one."""
        (solver, rotation), stride = self._solver(training), len(grid.xi)
        for piece in solver.stages(self.penalty, grid):
            if from_empty and selects_any(solver, piece[:stride]):
                piece = Path.joined([*[solver.origin] * stride, piece[stride:]])
            from_empty = False
            yield _unrotated(piece.params, rotation)

    def _held_out(
        self, problem: Problem, fit: Callable[[Problem], Iterator[Floats]], side_by_side: bool
    ) -> Iterator[Stage]:
        """Each training part is scaled and started afresh.

        The folds go side by side if the search may stop, and otherwise in turn, to save memory.
        """

        def fold(train: Ints, test: Ints) -> Iterator[Stage]:
            own = self.fold_problem(train) if self.fold_problem else problem
            training, held_out = self.split(own.model, train, test)
            for params in fit(replace(own, model=training)):
                yield Stage.of(
                    held_out.held_out(params), held_out.n, training, params, side_by_side
                )

        others = map(self.other_folds, range(1, self.repeats)) if self.other_folds else ()
        most = self._rule.most_folds
        folds = [
            fold(*rows) for one in (self.folds(), *others) for rows in islice(splits(one), most)
        ]
        if side_by_side:
            return in_step(folds)
        return iter([Stage.stacked([Stage.joined(list(one)) for one in progress.steps(folds)])])

    def _cv_ridge(self, problem: Problem, min_ratio: float) -> float:
        """ξ falls from glmnet's default top: 1,000·n times the largest marginal correlation."""
        model = problem.model
        loss, gradient = model.gradient(model.start)
        largest = np.abs(gradient[problem.penalised]).max(initial=0.0) or 1.0
        spread, size = (np.sqrt(2 * loss / model.n), 100) if model.quadratic else (1.0, 10)
        xis = 1e3 * largest / (spread or 1.0) * np.geomspace(1, min_ratio, size)

        def ridge(training: Problem) -> Iterator[Floats]:
            training, rotation = training.orthonormalised()
            yield _unrotated(self.solver(training).ridge(xis).params, rotation)

        by_fold, shares = gathered(self._held_out(problem, ridge, False), size, 1, None)
        return float(xis[first_least(shares @ by_fold)])


def _unrotated(params: Floats, rotation: Any) -> Floats:
    return params if rotation is None else np.ascontiguousarray((rotation @ params.T).T)
