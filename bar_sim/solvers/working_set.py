"""Any penalty on a model of Zβ, in memory that grows with Z and the working set, not with p².

A separable penalty's path is `set_path`. Ridge fits, and BAR's first steps while most coefficients
are alive, are by conjugate gradients. Once few columns are left, `Solver` takes over on those.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.errors import InputError
from bar_sim.models.matrix import entries, weighted_squares
from bar_sim.models.predictor import PredictorModel
from bar_sim.penalties import BAR, MIC, Penalty, Separable
from bar_sim.solvers import set_path
from bar_sim.solvers.column_set import ColumnSetSolver
from bar_sim.solvers.conjugate import ridge_fit
from bar_sim.solvers.newton import DRIFTING, fit_unpenalised
from bar_sim.solvers.problem import Grid, Path, Point, Problem
from bar_sim.solvers.separation import separation
from bar_sim.solvers.solve import Solver, StagedSolver

#: Up to this many coefficients, the Gram matrix of them all is cheap.
SMALL = 128
#: The most that a separable penalty may select, and that any other Gram matrix may have.
MAX_SELECTED, MAX_GRAM = 5000, 2000
#: The relative error of BAR's early steps. Later ones undo it, and are solved ever more exactly.
_ON_THE_WAY = 1e-5
_SATURATED = "the model is saturated: it has a coefficient for every three events"


def solver_for(problem: Problem) -> Solver:
    if isinstance(problem.model, PredictorModel):
        return WorkingSetSolver(problem)
    many = problem.model.can_drop_columns and len(problem.penalised) > SMALL
    return (ColumnSetSolver if many else Solver)(problem)


class WorkingSetSolver(StagedSolver):
    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.model, PredictorModel)
        super().__init__(problem)
        self._model = problem.model
        self._moving = np.union1d(problem.penalised, problem.free)

    @property
    def is_large(self) -> bool:
        return len(self.problem.penalised) > SMALL

    def ridge(self, xis: Floats, tol: float = 1e-7) -> Path:
        params, fits, products = self._origin, [], 0
        for done, xi in enumerate(xis):
            # Near p = n, a small ξ takes conjugate gradients longer than one decomposition.
            slow = xi == 0 or (self._model.quadratic and products > 150)
            if len(self._moving) <= (MAX_GRAM if slow else SMALL):
                smaller, places = self.problem.within(self.problem.allowed)
                fits.append(self._widened(Solver(smaller).ridge(xis[done:]), places))
                break
            params, ridges = params.copy(), np.isin(self._moving, self.problem.penalised) * xi
            converged, products = self._ridge_fit(params, self._moving, ridges, tol)
            fits.append(Path(params[None], ["" if converged else DRIFTING]))
        return Path.joined(fits)

    def lambda_max(self, penalty: Separable | BAR) -> float:
        """With many columns, the curvature leaves out what the unpenalised ones account for."""
        if not self.is_large:
            return Solver(self.problem.within(self.problem.allowed)[0]).lambda_max(penalty)
        model, penalised = self._model, self.problem.penalised
        pull = -model.gradient(self._origin)[1][penalised]
        diagonal = model.at(self._origin)[1].diagonal
        curvature = weighted_squares(model.covariates.matrix, penalised, diagonal)
        return self._entry_lambda(penalty, pull, curvature)

    def diagnose(self, penalty: Penalty, params: Floats, lam: float) -> str:
        selected = params[: self._model.n_coef] != 0
        if self._model.quadratic or not penalty.tuned or selected.sum() > MAX_GRAM:
            return ""
        smaller, places = self.problem.within(selected)
        coef = params[places][smaller.penalised]
        unshrunk = np.zeros(len(coef), dtype=bool)
        if isinstance(penalty, Separable):
            unshrunk = penalty.slope(coef, lam * smaller.penalty_weights) == 0
        if not (unshrunk.any() or smaller.kept.any()):
            return ""
        return separation(smaller, Point.at(smaller, params[places]), unshrunk)

    @cached_property
    def _origin(self) -> Floats:
        """The fit with every penalised coefficient at 0."""
        params = self._model.start.copy()
        if self.problem.kept.any():
            smaller, places = self.problem.within(self.problem.kept)
            params[places] = fit_unpenalised(smaller, support=False).params
        return params

    def _set_path(self, penalty: Separable, lambdas: Floats) -> Iterator[Path]:
        """Two failures in a row end the path: a smaller λ would do no better."""
        model, problem = self._model, self.problem
        weights = np.zeros(len(model.start))
        weights[problem.penalised] = problem.penalty_weights
        matrix = model.covariates.matrix
        task = set_path.Task(
            matrix, model.row_loss, float(model.n), self._moving, weights, penalty.linear
        )
        capacity = min(
            len(self._moving), len(problem.free) + min(3 * matrix.n_rows + 50, MAX_SELECTED)
        )
        state = set_path.begin(task, self._origin, capacity)
        # The last λ is the one that a fit at a given λ reports. The others are mostly compared.
        tols = np.append(np.full(len(lambdas) - 1, 1e-5), 1e-8)
        causes = "", DRIFTING, f"more than {capacity:,} coefficients would be selected"
        # A concave penalty saturates a wide model within a few λ, and is slow from there on.
        stride = 5 if penalty.linear else 2
        if not self.is_large and entries(matrix, self._moving) < 1e6:
            stride = len(lambdas)
        done, last, given_up = 0, "", False
        for end in (*range(stride, len(lambdas), stride), len(lambdas)):
            pieces = []
            while done < end and not given_up:
                params, endings = set_path.follow(
                    penalty.compiled, penalty.shape, task, state, lambdas[done:end], tols[done:end]
                )
                failures = [causes[ending] for ending in endings]
                given_up = endings[-1] == set_path.FULL or all([last, *failures][-2:])
                pieces.append(Path(params, failures))
                done, last = done + len(params), failures[-1]
            pieces.append(Path.given_up(end - done, len(weights), last))
            done = end
            yield Path.joined(pieces)

    def _limits(self, penalty: BAR, grid: Grid) -> Iterator[Path]:
        """Always from the ridge fit: a warm start would reach another limit."""
        starts = self._start(lambda xis: self.ridge(xis, _ON_THE_WAY), grid.xi)
        for lam in grid.lam:
            fits = []
            for xi, start, failure in zip(grid.xi, starts.params, starts.failures, strict=True):
                if cause := self._bad_start(failure, xi):
                    fits.append(Path(start[None], [cause]))
                else:
                    fits.append(self._limit(penalty, lam, start.copy()))
            yield Path.joined(fits)

    def _limit(self, penalty: BAR, lam: float, params: Floats) -> Path:
        alive, free = self.problem.penalised, self.problem.free
        products, moved = 3, 1.0
        for _ in range(penalty.max_iter):
            alive = alive[params[alive] != 0]
            if self._gram_is_quicker(alive, products):
                smaller, places = self.problem.within(np.isin(np.arange(self._model.n_coef), alive))
                return self._widened(Solver(smaller).limit(penalty, lam, params[places]), places)
            anchor, columns = params[alive], np.append(alive, free)
            ridges = np.append(lam / np.maximum(anchor**2, 1e-200), np.zeros(len(free)))
            # A coefficient that the ridge holds more tightly than the data do will shrink at once.
            tightness = ridges[: len(alive)] / self._model.n
            params[alive] /= np.where(tightness > 1, 1 + tightness, 1.0)
            converged, products = self._ridge_fit(
                params, columns, ridges, min(_ON_THE_WAY, max(moved / 100, 1e-9))
            )
            params[alive] *= np.abs(params[alive]) >= penalty.zero
            moved = np.abs(params[alive] - anchor).max(initial=0.0)
            if not converged or moved < penalty.tol:
                return Path(params[None] + 0.0, ["" if converged else DRIFTING])
        return Path(params[None], ["the iteration limit was reached"])

    def _gram_is_quicker(self, alive: Ints, products: int) -> bool:
        """Whether to go on with Gram matrices, given the products that the last step took."""
        matrix, size = self._model.covariates.matrix, len(alive)
        stored, by_row = entries(matrix, alive), 1 if self._model.quadratic else 20
        one_gram = size * (stored / (8 if len(matrix.dense) else 2) + by_row * matrix.n_rows)
        # A likelihood needs a new one at each of many steps, and goes on paying for the dead.
        steps = 1 if self._model.quadratic else 5 + size / 5
        by_gram = steps * (one_gram + size**3 / 2)
        by_products = 4 * (products * (2 * stored + by_row * matrix.n_rows) + 3e5)
        return size <= MAX_GRAM and by_gram < by_products

    def _ridge_fit(
        self, params: Floats, columns: Ints, ridges: Floats, tol: float
    ) -> tuple[bool, int]:
        coef = params[columns]
        outcome = ridge_fit(
            self._model.covariates.matrix, self._model.row_loss, columns, ridges, coef, tol
        )
        params[columns] = coef
        return outcome

    def _mic(self, penalty: MIC) -> Path:
        """With many columns, search among the selected and the strongest others, until it rests."""
        problem, model = self.problem, self._model
        if not self.is_large or penalty.search == "plain":
            if len(self._moving) > MAX_GRAM:
                raise InputError(f"a plain search of MIC takes up to {MAX_GRAM:,} coefficients")
            smaller, places = problem.within(problem.allowed)
            return self._widened(Solver(smaller)._mic(penalty), places)
        fit, seen = Path(self._origin[None], [""]), set()
        while (selected := fit.params[0, : model.n_coef] != 0).tobytes() not in seen:
            seen.add(selected.tobytes())
            if fit.failures[0]:
                break
            if selected.sum() > min(model.n_events / 3, MAX_GRAM):
                return replace(fit, failures=[_SATURATED])
            pull = np.abs(model.gradient(fit.params[0])[1][problem.penalised])
            chosen = selected.copy()
            chosen[problem.penalised[np.argsort(-pull)[:20]]] = True
            smaller, places = problem.within(chosen)
            fit = self._widened(
                Solver(replace(smaller, start=fit.params[0, places]))._mic(penalty), places
            )
        return fit
