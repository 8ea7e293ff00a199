"""The fit of one problem under any penalty: which algorithm serves which kind of penalty."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.penalties import BAR, Penalty, Separable
from bar_sim.penalties.subsets import SubsetSearch
from bar_sim.solvers import subset_search
from bar_sim.solvers.bar import BarIteration
from bar_sim.solvers.base import MAX_GRAM, BaseSolver
from bar_sim.solvers.mic import fit_mic
from bar_sim.solvers.path import InnerSolver, follow, inner_solver
from bar_sim.solvers.problem import Grid, Path, Point, Problem
from bar_sim.solvers.relaxation import relaxed, rescaled
from bar_sim.solvers.separation import separation
from bar_sim.solvers.signs import with_signs


class Solver(BaseSolver):
    """Fits one problem. If that has groups, their columns must be orthonormal."""

    def path(self, penalty: Penalty, grid: Grid) -> Path:
        """The fit at each point of the grid. A penalty without a λ has one."""
        return Path.joined(list(self.stages(penalty, grid)))

    def stages(self, penalty: Penalty, grid: Grid) -> Iterator[Path]:
        """The path in pieces of whole λ, so that a search can stop early."""
        problem, name = self.problem, penalty._solved_by
        if problem.signs is None:
            return iter(_ALGORITHMS[name](self, penalty, grid))
        algorithm = _ALGORITHMS["path" if name == "ridge" else name]

        def stages(own: Problem, grid: Grid) -> Iterator[Path]:
            return iter(
                algorithm(
                    self if own is problem else type(self)(own, self._is_dense), penalty, grid
                )
            )

        if name in ("path", "ridge") and not problem.signs[problem.unpenalised].any():
            return stages(problem, grid)
        return with_signs(stages, problem, grid, problem.unpenalised | penalty.is_ordinary)

    def _inner(self, penalty: Separable) -> InnerSolver:
        return inner_solver(self, penalty)

    @property
    def _bar(self) -> BarIteration:
        return BarIteration(self, self._bar_starts)

    @cached_property
    def _bar_starts(self) -> dict[bytes, Path]:
        """BAR's ridge fits, which are kept because a search may ask for several paths."""
        return {}

    def limit(self, penalty: BAR, lam: float, start: Floats) -> Path:
        """BAR's limit from these parameters."""
        return self._bar.limit(penalty, lam, start)

    def lambda_max(self, penalty: Penalty) -> float:
        """The λ from which no coefficient, or group, would enter the empty model on its own.

        With many columns, the curvature leaves out what the unpenalised ones account for.
        """
        problem, n = self.problem, self.problem.model.n
        if isinstance(penalty, SubsetSearch):
            return subset_search.largest_size(problem, penalty)
        if not isinstance(penalty, Separable | BAR):
            return np.nan
        if self.predictor_model is None:
            pull, curvature = self.profile.linear, self.profile.gram.diagonal()
        elif not self.is_large:
            return self.dense_within(problem.included)[0].lambda_max(penalty)
        else:
            model, params = self.predictor_model, self.origin.params[0]
            pull = -model.gradient(params)[1][problem.penalised]
            diagonal = model.at(params)[1].diagonal
            curvature = model.design.matrix.weighted_squares(problem.penalised, diagonal)
        curvature = problem.group_means(curvature)  # A single entry depends on the group's basis.
        usable = curvature > 1e-9 * n
        if problem.penalised_signs is not None:
            pull = pull * (pull * problem.penalised_signs >= 0)
        sizes = penalty._entry_sizes(pull, problem.widths) if problem.widths is not None else None
        z = ((problem.sizes(pull) if sizes is None else sizes) / np.where(usable, curvature, 1))[
            usable
        ]
        weights = problem.penalty_weights[usable]
        if isinstance(penalty, BAR):
            return penalty.lambda_max(z, curvature[usable] / weights)
        return penalty.lambda_max(z, curvature[usable] / n, weights)

    def diagnose(self, penalty: Penalty, params: Floats, lam: float) -> str:
        """Why the chosen fit is no solution, by a check that the compiled path leaves out."""
        model, selected = self.problem.model, params[: self.problem.model.n_coef] != 0
        if self.predictor_model is None or model.quadratic or not penalty.tuned:
            return ""
        if selected.sum() > MAX_GRAM:
            return ""
        smaller, places = self.problem.within(selected)
        sizes = smaller.sizes(params[places][smaller.penalised])
        unshrunk = penalty.is_flat(sizes, lam * smaller.penalty_weights)
        if not (unshrunk.any() or smaller.unpenalised.any()):
            return ""
        if (
            unshrunk.sum() + len(smaller.unpenalised_places)
            > self.predictor_model.design.matrix.n_rows
        ):
            return "more coefficients are unshrunk than there are rows, so the data do not fix them"
        return separation(smaller, Point.at(smaller, params[places]), unshrunk)


def _path(solver: Solver, penalty: Separable, grid: Grid) -> Iterator[Path]:
    return follow(solver._inner(penalty), grid.lam)


def _ridge(solver: Solver, _: Penalty, grid: Grid) -> list[Path]:
    return [solver.ridge(solver.problem.model.n * grid.lam, solver.problem.weights)]


#: By the name that a penalty gives. Each takes the solver, the penalty and the grid.
_ALGORITHMS: dict[str, Callable[[Solver, Any, Grid], Iterable[Path]]] = {
    "path": _path,
    "relaxed path": lambda solver, own, grid: relaxed(solver, _path(solver, own, grid), grid.xi),
    "rescaled path": lambda solver, own, grid: rescaled(
        solver, _path(solver, own, grid), 1 + own.l2
    ),
    "ridge": _ridge,
    "reweighting": lambda solver, own, grid: solver._bar.stages(own, grid),
    "subsets": lambda solver, own, grid: subset_search.stages(solver, own, grid.lam),
    "quasi-Newton": lambda solver, own, _: [fit_mic(solver, own)],
    "no penalty": lambda solver, *_: [solver.ridge(np.zeros(1))],
}
