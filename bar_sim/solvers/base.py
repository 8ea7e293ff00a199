"""What the fits of one problem share: the way to solve it, its empty model and its ridge fits."""

from functools import cached_property
from typing import Self

import numpy as np

from bar_sim._core.conjugate import RidgeFit
from bar_sim._core.predictor import Predictor
from bar_sim._core.steps import RidgeStep
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.linear_predictor import PredictorModel
from bar_sim.models.matrix import Matrix
from bar_sim.models.regression import SMALL, LeastSquares
from bar_sim.solvers.newton import DRIFTING, Minimiser, fit_unpenalised
from bar_sim.solvers.problem import Path, Point, Problem
from bar_sim.solvers.profile import Profile, profile_at
from bar_sim.solvers.row_space import RowSpace

#: The most coefficients that a Gram matrix of them all may have.
MAX_GRAM = 2000
ITERATION_LIMIT = "the iteration limit was reached"


class BaseSolver:
    """With `dense`, it works with the Hessian of all coefficients, whatever the model.

    Otherwise a model of Zβ is left to the core, whose memory grows with Z and not with p².
    """

    def __init__(self, problem: Problem, dense: bool = False) -> None:
        model = problem.model
        self.problem, self._is_dense = problem, dense
        #: By a solution's bytes: the fits that it stands for, if an iteration went round them.
        self.cycles: dict[bytes, Floats] = {}
        self.predictor_model = None
        if isinstance(model, PredictorModel) and not (dense or model.whole_gram):
            self.predictor_model = model

    @cached_property
    def is_large(self) -> bool:
        """Whether it works on a few columns at a time, so that a small λ costs far more."""
        model = self.problem.model
        whole = self._is_dense or getattr(model, "whole_gram", False) or not model.can_drop_columns
        return not whole and len(self.problem.penalised) > SMALL

    def dense_within(self, support: Bools) -> tuple[Self, Ints]:
        """A dense solver of the problem in these coefficients, and its parameters' places."""
        smaller, places = self.problem.within(support)
        return type(self)(smaller, dense=True), places

    @cached_property
    def null(self) -> Point:
        """The fit with every penalised coefficient at 0, and the derivatives in all of them."""
        if not self.problem.model.quadratic:
            return fit_unpenalised(self.problem, support=False)
        params = self.problem.initial()
        params[self.problem.penalised] = self.problem.model.start[self.problem.penalised]
        return Point.at(self.problem, params)

    @cached_property
    def origin(self) -> Path:
        """The same fit, without forming the Hessian of all coefficients."""
        if not self.problem.unpenalised_places.size:
            return Path(self.problem.model.start[None].copy(), [""])
        smaller, places = self.problem.within(self.problem.unpenalised)
        return self.widened(Path.of([fit_unpenalised(smaller, support=False)]), places)

    @cached_property
    def profile(self) -> Profile:
        problem, model = self.problem, self.problem.model
        if isinstance(model, LeastSquares) and problem.is_all_penalised:
            return Profile.of_all(model.gram, model.products)
        if isinstance(model, LeastSquares) and not problem.unpenalised_places.size:
            return Profile.of_all(model.gram, model.products, problem.penalised)
        return profile_at(problem, self.null)

    def ridge(self, xis: Floats, weights: Floats | None = None, tol: float | None = None) -> Path:
        """The minimiser of D + ξ Σ weights_j·β_j² at each ξ. `weights` is by coefficient.

        A `tol` is for fits that are only a start, and may loosen the problem's own.
        """
        problem = self.problem
        weights = np.ones(problem.model.n_coef) if weights is None else weights
        if self.predictor_model is not None:
            matrix = self.predictor_model.design.matrix
            tols = np.full(len(xis), max(tol or 0.0, problem.tol))
            if tol is None and 2 * len(problem.penalised) > matrix.n_rows:
                tols = self._tightened(tols, xis, weights)
            if xis.all() and self._row_space_is_quicker(matrix, len(xis)):
                return self._in_row_space(xis, weights, tols)
            return self._by_gradients(xis, weights, tols)
        if problem.model.quadratic:
            return self.completed(self._by_eigenvalues(xis, weights[problem.penalised]))
        return Path.of([self.ridge_point(xi * weights[problem.penalised]) for xi in xis])

    def _tightened(self, tols: Floats, xis: Floats, weights: Floats) -> Floats:
        """In a wide problem only the ridge curves some directions, where a gradient says less."""
        flattest = xis * weights[self.problem.penalised].min() / self.problem.model.n
        return np.where(xis > 0, np.clip(tols * flattest, 1e-13, tols), tols)

    def _row_space_is_quicker(self, matrix: Matrix, n_fits: int) -> bool:
        """It costs about as much as a fit to dense columns for each 40 rows."""
        n, p = matrix.n_rows, len(self.problem.penalised)
        density = matrix.entries(self.problem.penalised) / max(n * p, 1)
        return n < min(p, MAX_GRAM, 40 * n_fits * density)

    def ridge_point(self, ridges: Floats) -> Point:
        if not ridges.any():
            return fit_unpenalised(self.problem, support=True)
        start = Point.at(self.problem, self.problem.initial())
        return Minimiser(self.problem)(start, lambda: RidgeStep(ridges))

    def _by_eigenvalues(self, xis: Floats, weights: Floats) -> Floats:
        """One decomposition serves every ξ. At ξ = 0 a singular fit has least norm."""
        unit = 1 / np.sqrt(weights)
        values, vectors = np.linalg.eigh(self.profile.gram * unit * unit[:, None])
        spanned = values > 1e-12 * values.max(initial=0.0)
        values, vectors = values[spanned], vectors[:, spanned] * unit[:, None]
        return (self.profile.linear @ vectors / (values + xis[:, None])) @ vectors.T

    def _by_gradients(self, xis: Floats, weights: Floats, tols: Floats) -> Path:
        problem = self.problem
        params, fits, products = self.origin.params[0], [], 0
        for done, xi in enumerate(xis):
            # Near p = n, a small ξ takes conjugate gradients longer than one decomposition.
            slow = xi == 0 or (problem.model.quadratic and products > 150)
            if len(problem.moving) <= (MAX_GRAM if slow else SMALL):
                solver, places = self.dense_within(problem.included)
                own = weights[places[: solver.problem.model.n_coef]]
                fits.append(self.widened(solver.ridge(xis[done:], own), places))
                break
            params = params.copy()
            converged, products = self.refit_ridge(
                params, problem.penalised, xi * weights[problem.penalised], tols[done]
            )
            fits.append(Path(params[None], ["" if converged else DRIFTING]))
        return Path.joined(fits)

    def _in_row_space(self, xis: Floats, weights: Floats, tols: Floats) -> Path:
        assert self.predictor_model is not None
        space = RowSpace(self.problem, self.predictor_model, weights)
        fits = BaseSolver(space.problem)._by_gradients(xis, space.weights, tols)
        return Path(space.widened(fits.params), fits.failures)

    def refit_ridge(
        self, params: Floats, penalised: Ints, ridges: Floats, tol: float
    ) -> tuple[bool, int]:
        """In place, by conjugate gradients. Return whether it converged, and the products used."""
        unpenalised = self.problem.unpenalised_places
        columns, ridges = np.append(penalised, unpenalised), np.append(ridges, 0 * unpenalised)
        fit = RidgeFit(self._ridge_predictor, columns, ridges)
        params[columns], converged = fit.run(params[columns], tol)
        return converged, fit.n_products

    @cached_property
    def _ridge_predictor(self) -> Predictor:
        """One for all the refits, since fresh memory for many rows costs as much as a refit."""
        assert self.predictor_model is not None
        return self.predictor_model.new_predictor()

    def pilot(self) -> Floats:
        """The unpenalised fit; where that is unstable, ridge with ξ = p.

        It takes two subjects a coefficient to be stable, and in a likelihood the usual ten events.
        """
        model, p = self.problem.model, len(self.problem.penalised)
        stable = model.n_events >= 10 * p if model.can_separate else model.n > 2 * p
        if stable and not (fit := self.ridge(np.zeros(1))).failures[0]:
            return fit.params[0]
        return self.ridge(np.array([float(p)])).params[0]

    def completed(self, coefs: Floats, converged: Bools | None = None) -> Path:
        """Add the unpenalised parameters of a quadratic model to rows of penalised coefficients."""
        problem, reduced = self.problem, self.profile
        if problem.is_all_penalised:
            params = np.ascontiguousarray(coefs)
        else:
            params = np.zeros((len(coefs), len(problem.model.start)))
            params[:, problem.penalised] = coefs
        if not problem.is_all_penalised and problem.unpenalised_places.size:
            steps = reduced.shift - coefs @ reduced.coupling.T
            params[:, problem.unpenalised_places] = (
                self.null.params[problem.unpenalised_places] + steps
            )
        if converged is None or np.count_nonzero(converged) == len(converged):
            return Path(params, [""] * len(coefs))
        return Path(params, ["" if ok else ITERATION_LIMIT for ok in converged])

    def widened(self, path: Path, places: Ints) -> Path:
        """The path of a smaller problem, whose parameters stand at `places` in this one."""
        params = np.zeros((len(path.params), len(self.problem.model.start)))
        params[:, places] = path.params
        return Path(params, path.failures)
