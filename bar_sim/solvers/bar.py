"""The BAR iteration on any model. Its method changes as the coefficients go to 0.

While many are non-zero in a model of Zβ, each ridge fit is by conjugate gradients. Then the Gram
matrix of the rest takes over: once for least squares, and at each Newton step for a likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bar_sim._core.reweighting import limits
from bar_sim._core.steps import BarStep
from bar_sim._util import progress
from bar_sim._util.numeric import Floats, Ints
from bar_sim.penalties import BAR
from bar_sim.solvers.base import ITERATION_LIMIT, MAX_GRAM, BaseSolver
from bar_sim.solvers.newton import DRIFTING, Minimiser
from bar_sim.solvers.problem import Grid, Path, Point
from bar_sim.solvers.separation import SEPARATED

NO_START = "in the fit that starts BAR"
#: The relative error of the early steps. Later ones undo it, and are solved ever more exactly.
_ON_THE_WAY = 1e-5


@dataclass(frozen=True)
class BarIteration:
    solver: BaseSolver
    #: The ridge fits that are known, by their ξ.
    starts: dict[bytes, Path]

    def stages(self, penalty: BAR, grid: Grid) -> Iterator[Path]:
        """Always from the ridge fit: a warm start would reach another limit."""
        solver = self.solver
        if (key := grid.xi.tobytes()) not in self.starts:
            self.starts[key] = solver.ridge(grid.xi, tol=_ON_THE_WAY)
        starts = self.starts[key]
        if solver.predictor_model is None and solver.problem.model.quadratic:
            yield self._on_whole_gram(penalty, grid.lam, starts.params)
            return
        # The derivatives at a start serve every λ.
        points = [self._point(start) for start in starts.params]
        in_stages = solver.predictor_model is not None or solver.is_large
        fits = []
        for lam in grid.lam if in_stages else progress.steps(grid.lam):
            for xi, start, point, failure in zip(
                grid.xi, starts.params, points, starts.failures, strict=True
            ):
                # Under a ridge only an unpenalised coefficient can be infinite; it has no weight.
                if failure and not (xi > 0 and failure == SEPARATED):
                    fits.append(Path(start[None], [f"{NO_START}, {failure}"]))
                elif point is None:
                    fits.append(self._by_gradients(penalty, lam, start.copy()))
                else:
                    fits.append(self._by_newton(penalty, lam, point._replace(failure=failure)))
            if in_stages:
                yield Path.joined(fits)
                fits = []
        if fits:
            yield Path.joined(fits)

    def limit(self, penalty: BAR, lam: float, start: Floats) -> Path:
        if self.solver.predictor_model is not None:
            return self._by_gradients(penalty, lam, start.copy())
        if self.solver.problem.model.quadratic:
            return self._on_whole_gram(penalty, np.array([lam]), start[None])
        return self._by_newton(penalty, lam, Point.at(self.solver.problem, start))

    def _point(self, start: Floats) -> Point | None:
        """None if the first steps are by conjugate gradients, or the loss is quadratic."""
        problem = self.solver.problem
        if self.solver.predictor_model is not None:
            is_whole = len(problem.moving) == len(start)
            if problem.model.quadratic or not (
                is_whole and self._gram_is_quicker(problem.penalised, 3)
            ):
                return None
        return Point.at(problem, start)

    def _on_whole_gram(self, penalty: BAR, lambdas: Floats, starts: Floats) -> Path:
        problem, (gram, linear, *_) = self.solver.problem, self.solver.profile
        own = starts.take(problem.penalised, 1), lambdas, problem.penalty_weights, problem.widths
        return self.solver.completed(*limits(gram, linear, *own, penalty.stopping))

    def _by_newton(self, penalty: BAR, lam: float, point: Point) -> Path:
        problem = self.solver.problem
        own = problem.widths, penalty.stopping, point.params[problem.penalised], problem.model.n
        return Path.of([self._newton(point, partial(BarStep, lam * problem.penalty_weights, *own))])

    @cached_property
    def _newton(self) -> Minimiser:
        return Minimiser(self.solver.problem)

    def _by_gradients(self, penalty: BAR, lam: float, params: Floats) -> Path:
        solver, problem = self.solver, self.solver.problem
        products, moved = 3, 1.0
        for _ in range(penalty.max_iter):
            sizes = problem.sizes(params[problem.penalised])
            is_active = sizes.nonzero()[0]
            active, weights = problem.penalised[is_active], problem.penalty_weights[is_active]
            if self._gram_is_quicker(active, products):
                support = np.zeros(problem.model.n_coef, dtype=bool)
                support[active] = True
                dense, places = solver.dense_within(support)
                fit = BarIteration(dense, {}).limit(penalty, lam, params[places])
                return solver.widened(fit, places)
            anchor = params[active]
            ridges = lam * weights / np.maximum(sizes[is_active] ** 2, 1e-200)
            # A coefficient that the ridge holds more tightly than the data do will shrink at once.
            tightness = ridges / problem.model.n
            params[active] /= np.where(tightness > 1, 1 + tightness, 1.0)
            tol = min(_ON_THE_WAY, max(moved / 100, 1e-9))
            converged, products = solver.refit_ridge(params, active, ridges, tol)
            params[problem.penalised] *= problem.sizes(params[problem.penalised]) >= penalty.zero
            moved = np.abs(params[active] - anchor).max(initial=0.0)
            if not converged or moved < penalty.tol:
                return Path(params[None] + 0.0, ["" if converged else DRIFTING])
        return Path(params[None], [ITERATION_LIMIT])

    def _gram_is_quicker(self, active: Ints, products: int) -> bool:
        """Whether to go on with Gram matrices, given the products that the last step took."""
        model = self.solver.predictor_model
        assert model is not None
        matrix, size = model.design.matrix, len(active)
        stored, by_row = matrix.entries(active), 1 if model.quadratic else 20
        one_gram = size * (stored / (2 if model.design.is_sparse else 8) + by_row * matrix.n_rows)
        # A likelihood rebuilds it at each of many steps, with the columns that are already zero.
        steps = 1 if model.quadratic else 5 + size / 5
        by_gram = steps * (one_gram + size**3 / 2)
        by_products = 4 * (products * (2 * stored + by_row * matrix.n_rows) + 3e5)
        return size <= MAX_GRAM and by_gram < by_products
