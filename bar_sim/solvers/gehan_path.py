"""Exact fits of Gehan's loss: the lasso path, and concave penalties as a series of lassos."""

from functools import cached_property

import numpy as np

from bar_sim._core.simplex import Vertex
from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import FitError
from bar_sim.models.gehan import Gehan
from bar_sim.penalties import Penalty, Separable
from bar_sim.solvers.path import InnerSolver
from bar_sim.solvers.problem import Path, Problem
from bar_sim.solvers.solver import Solver


class GehanPath:
    """The minimiser of L(β) + Σ price_j·|β_j|, kept optimal as the prices change.

    Rows are sorted first, so that their order cannot decide between equal minimisers.
    """

    def __init__(self, z: Floats, log_time: Floats, event: Bools) -> None:
        order = np.lexsort((*z.T, event, log_time))
        self._unit, self._pairs = float(np.std(log_time)) or 1.0, len(event) ** 2
        y = (log_time[order] - log_time[order].mean()) / self._unit
        perturbed = y + 1e-8 * np.random.default_rng(0).random(len(y))
        self._vertex = Vertex(z[order], perturbed, y, event[order])
        self._prices = np.abs(self._vertex.score) / self._pairs
        self._steepest = np.ptp(z, axis=0)  # No gradient of L is larger.

    def at(self, prices: Floats) -> Floats:
        """The minimiser at these prices."""
        self._follow(prices, len(prices), record=False)
        return self._vertex.solution() * self._unit

    def breakpoints(
        self, weights: Floats, lambda_min: float = 0.0, most_active: int | None = None
    ) -> tuple[Floats, Floats]:
        """The whole path at prices λ·weights: row k of β is the solution just below λ_k.

        The first λ is infinite. The path ends at `lambda_min`, or with the first solution that
        has more than `most_active` non-zero coefficients among those with a weight.
        """
        priced = weights > 0
        top = max(np.max(self._steepest[priced] / weights[priced], initial=0.0), lambda_min)
        first = self.at(top * weights)
        most = len(weights) if most_active is None else most_active
        rows = self._follow(lambda_min * weights, most, record=True)
        lambdas = np.append(np.inf, lambda_min + rows[:, 0] * (top - lambda_min))
        coefs = np.vstack([first, rows[:, 1:]])
        coefs[1:] *= self._unit
        moved = np.append(True, np.abs(np.diff(coefs, axis=0)).max(axis=1, initial=0) > 1e-12)
        return lambdas[moved], coefs[moved]

    def _follow(self, prices: Floats, most_active: int, record: bool) -> Floats:
        source, target = self._prices * self._pairs, prices * self._pairs
        t, rows = self._vertex.follow(source, target, most_active, record)
        if np.isnan(t):
            raise FitError("rounding broke the exact Gehan path: use the smoothed fit")
        self._prices = prices + t * (self._prices - prices)
        return rows


class ExactGehanSolver(Solver):
    """Solves on the exact loss. Only a ridge pilot, or a refit, comes from the smoothed one."""

    is_large = False

    def __init__(self, problem: Problem, dense: bool = True) -> None:
        super().__init__(problem, dense)
        self.columns = np.concatenate([problem.penalised, problem.unpenalised_places])
        self.weights = np.append(problem.penalty_weights, np.zeros(len(problem.unpenalised_places)))

    def _inner(self, penalty: Separable) -> InnerSolver:
        return _Simplex(self, penalty)

    @cached_property
    def origin(self) -> Path:
        if not self.problem.unpenalised_places.size:
            return super().origin
        return type(self)(self.problem.without_penalty(False)).ridge(np.zeros(1))

    def ridge(self, xis: Floats, weights: Floats | None = None, tol: float | None = None) -> Path:
        if xis.any():
            return super().ridge(xis, weights, tol)
        coef = self.new_path().at(np.zeros(len(self.columns)))
        return self.widened(Path(coef[None], [""]), self.columns)

    def lambda_max(self, penalty: Penalty) -> float:
        lambdas, _ = self.new_path().breakpoints(self.weights, most_active=0)
        return float(lambdas[1]) * (1 + 1e-6) if len(lambdas) > 1 else 0.0

    def new_path(self) -> GehanPath:
        model = self.problem.model
        assert isinstance(model, Gehan)
        return GehanPath(model.design.z[:, self.columns], model.log_time, model.event)


class _Simplex(InnerSolver):
    solver: ExactGehanSolver

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        exact, weights = self.solver.new_path(), self.solver.weights
        coefs, failures = np.zeros((len(lambdas) + 1, len(weights))), [""] * len(lambdas)
        for row, lam in enumerate(lambdas):
            if self.penalty.linear:
                coefs[row + 1] = exact.at(lam * weights)
            else:
                coefs[row + 1], failures[row] = _linearise(
                    exact, self.penalty, lam * weights, coefs[row]
                )
        return self.solver.widened(Path(coefs[1:], failures), self.solver.columns)


def _linearise(
    exact: GehanPath, penalty: Separable, lam: Floats, coef: Floats
) -> tuple[Floats, str]:
    """Local linear approximation (Zou and Li 2008), until the vertex stays the same."""
    for _ in range(200):
        previous, coef = coef, exact.at(penalty.slope(coef, lam))
        if np.abs(coef - previous).max(initial=0.0) < 1e-10:
            return coef, ""
    return coef, "the local linear approximation did not settle"
