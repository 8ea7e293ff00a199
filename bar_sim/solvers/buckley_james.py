"""Buckley and James's iteration: impute the censored times under the fit, and fit again.

Its map is not continuous, so it may go round several fits for ever. All the points of a grid are
iterated side by side.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._core import quadratic
from bar_sim._core.reweighting import limits_of_each
from bar_sim._util.numeric import Floats
from bar_sim.models.buckley_james import BuckleyJames
from bar_sim.penalties import ElasticNet, Penalty, Unpenalised
from bar_sim.solvers.jumps import block_widths
from bar_sim.solvers.problem import Grid, Path, Problem
from bar_sim.solvers.solver import Solver

UNSETTLED = "Buckley and James's iteration neither converged nor went round a cycle"
#: An iteration that has not repeated itself by its end is judged by so many of its last fits.
LAST_FITS = 20


class BuckleyJamesSolver(Solver):
    """A `rough` one is for the folds, whose fits are only compared."""

    def __init__(self, problem: Problem, dense: bool = False, rough: bool = False) -> None:
        super().__init__(problem, dense)
        self._plain = Solver(problem, dense)
        self._tol, self._most_steps = (1e-3, 15) if rough else (problem.tol, 200)

    def stages(self, penalty: Penalty, grid: Grid) -> Iterator[Path]:
        if isinstance(penalty, ElasticNet) and penalty.rescale:  # Once, and not at every step.
            naive = self.stages(replace(penalty, rescale=False), grid)
            yield from (self._rescaled(piece, 1 + (penalty.l2 or 0)) for piece in naive)
            return
        points = np.column_stack([grid.lam.repeat(len(grid.xi)), np.resize(grid.xi, len(grid))])
        for piece in self._plain.stages(penalty, grid):
            own, points = np.split(points, [len(piece.params)])
            yield self._iterated(penalty, piece, own)

    def _rescaled(self, path: Path, factor: float) -> Path:
        """The unpenalised coefficients keep the fitted values as they were, as far as they can."""
        params, penalised = path.params.copy(), self.problem.penalised
        if (forced := self.problem.unpenalised_places).size and penalised.size:
            params[:, forced] -= (factor - 1) * params[:, penalised] @ self.profile.coupling.T
        params[:, penalised] *= factor
        for naive, scaled in zip(path.params, params, strict=True):
            if (cycle := self.cycles.get(naive.tobytes())) is not None:
                self.cycles[scaled.tobytes()] = scaled + factor * (cycle - naive)
        return Path(params, path.failures)

    def pilot(self) -> Floats:
        if self.problem.model.n_events <= 2 * len(self.problem.penalised):
            return self._plain.pilot()
        return self.path(Unpenalised(), Grid(np.array([np.nan]))).params[0]

    def _iterated(self, penalty: Penalty, start: Path, points: Floats) -> Path:
        """`points` has the λ and the ξ of each row."""
        params, failures, model = start.params.copy(), list(start.failures), self.problem.model
        going = np.flatnonzero(~np.isnan(params).any(axis=1))
        spread = np.sqrt(2 * model.loss(model.start) / model.n)
        seen, refit = params[None, going], self._refitter(penalty)
        for _ in range(self._most_steps):
            if not going.size:
                return Path(params, failures)
            fits = refit(seen[-1], points[going])
            params[going] = fits.params
            for row in np.flatnonzero([bool(one) for one in fits.failures]):
                failures[going[row]] = fits.failures[row]
            # For each earlier fit, latest first: whether it is this one again.
            is_again = ~(
                np.abs(seen[::-1] - fits.params).max(axis=2, initial=0) > self._tol * spread
            )
            seen, periods = np.concatenate([seen, fits.params[None]]), is_again.argmax(axis=0) + 1
            for row in np.flatnonzero(periods > 1):
                params[going[row]] = self._middle(seen[-periods[row] :, row])
            going, seen = going[~is_again.any(axis=0)], seen[:, ~is_again.any(axis=0)]
        for row, last in zip(
            going, seen[-min(LAST_FITS, self._most_steps // 3) :].swapaxes(0, 1), strict=True
        ):
            params[row] = self._middle(last)
            steps = np.linalg.norm(np.diff(last, axis=0), axis=1).sum()
            if np.linalg.norm(last[-1] - last[0]) > max(steps / 2, 1e-4 * spread):  # It drifts.
                failures[row] = UNSETTLED
        return Path(params, failures)

    def _middle(self, cycle: Floats) -> Floats:
        """The mean of the fits that have the commonest support; at a tie, the smaller one."""
        supports = [row.tobytes() for row in cycle != 0]
        usual = max(supports, key=lambda one: (supports.count(one), -sum(one), one))
        middle = cycle[[one == usual for one in supports]].mean(axis=0)
        self.cycles[middle.tobytes()] = cycle
        return middle

    def _refitter(self, penalty: Penalty) -> Callable[[Floats, Floats], Path]:
        """From rows of parameters and their points of the grid, to the next fits."""
        in_core = penalty._solved_by in ("path", "reweighting") and self.predictor_model is None
        if in_core and self.problem.penalised.size and self.problem.signs is None:
            return lambda params, points: self._on_whole_gram(penalty, params, points)
        return lambda params, points: Path.joined(
            [self._one(penalty, *pair) for pair in zip(params, points, strict=True)]
        )

    def _one(self, penalty: Penalty, params: Floats, point: Floats) -> Path:
        model = self.problem.model._mapped(BuckleyJames.imputed_at, params)
        solver, lambdas = Solver(replace(self.problem, model=model), self._is_dense), point[:1]
        if penalty.has_local_minima and 0 < point[0] < (top := solver.lambda_max(penalty)):
            lambdas = np.append(np.geomspace(top, point[0], 8)[:-1], point[0])
        return solver.path(penalty, Grid(lambdas, point[1:]))[-1:]

    def _on_whole_gram(self, penalty: Any, params: Floats, points: Floats) -> Path:
        problem, gram, coupling = self.problem, self.profile.gram, self.profile.coupling
        products = problem.model._pooled(BuckleyJames.products_at, params)
        forced, weights = products[:, problem.unpenalised_places], problem.penalty_weights
        linear, (lambdas, xis), n = (
            products[:, problem.penalised] - forced @ coupling,
            points.T,
            problem.model.n,
        )
        if penalty.has_xi:
            values, vectors = self._spectrum
            starts = linear @ vectors / (values + xis[:, None]) @ vectors.T
            found = limits_of_each(
                gram, linear, starts, lambdas, weights, problem.widths, penalty.stopping
            )
        else:
            blocks = weights, block_widths(problem, penalty), problem.tol / 1000
            starts = params[:, problem.penalised]
            found = quadratic.each(penalty.compiled, gram / n, linear / n, starts, lambdas, *blocks)
        fits = self.completed(*found)
        fits.params[:, problem.unpenalised_places] = (
            forced @ self._forced_inverse - found[0] @ coupling.T
        )
        return fits

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self.profile.gram)
        return values[spanned := values > 1e-12 * values.max()], vectors[:, spanned]

    @cached_property
    def _forced_inverse(self) -> Floats:
        places = self.problem.unpenalised_places
        return (
            np.linalg.inv(self.null.hessian[np.ix_(places, places)])
            if places.size
            else np.empty((0, 0))
        )
