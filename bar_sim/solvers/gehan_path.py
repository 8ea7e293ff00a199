"""Exact fits of Gehan's loss: the lasso path, and concave penalties as a series of lassos."""

import numpy as np

from bar_sim._numeric import Bools, Floats
from bar_sim.errors import FitError
from bar_sim.models.gehan import Gehan
from bar_sim.penalties import BAR, Penalty, Separable
from bar_sim.solvers.gehan_simplex import follow, origin, solution
from bar_sim.solvers.problem import Grid, Path, Problem
from bar_sim.solvers.solve import Solver


class GehanPath:
    """The minimiser of L(β) + Σ price_j·|β_j|, kept optimal as the prices change.

    Rows are sorted first, so that their order cannot decide between equal minimisers.
    """

    def __init__(self, z: Floats, log_time: Floats, event: Bools) -> None:
        order = np.lexsort((*z.T, event, log_time))
        self._unit, self._pairs = float(np.std(log_time)) or 1.0, len(event) ** 2
        y = (log_time[order] - log_time[order].mean()) / self._unit
        perturbed = y + 1e-8 * np.random.default_rng(0).random(len(y))
        self._vertex = origin(np.ascontiguousarray(z[order]), perturbed, y, event[order] * 1.0)
        self._prices = np.abs(self._vertex.score) / self._pairs
        self._steepest = np.ptp(z, axis=0)  # No gradient of L is larger.

    def at(self, prices: Floats) -> Floats:
        """The minimiser at these prices."""
        self._follow(prices, len(prices), record=False)
        return solution(self._vertex, self._vertex.exact_y) * self._unit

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
        t, rows = follow(self._vertex, source, target, most_active, record)
        if np.isnan(t):
            raise FitError("rounding broke the exact Gehan path: use the smoothed fit")
        self._prices = prices + t * (self._prices - prices)
        return rows


class ExactGehanSolver(Solver):
    """Solves on the exact loss. Only a ridge pilot comes from the smoothed one."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._columns = np.concatenate([problem.penalised, problem.free])
        self._weights = np.append(problem.penalty_weights, np.zeros(len(problem.free)))

    def path(self, penalty: Penalty, grid: Grid) -> Path:
        exact = self._new_path()
        params = np.zeros((len(grid), self.problem.model.n_coef))
        failures = [""] * len(grid)
        coef: Floats = np.zeros(len(self._columns))
        for row, lam in enumerate(grid.lam):
            if not isinstance(penalty, Separable):
                coef = exact.at(np.zeros(len(coef)))
            elif penalty.linear:
                coef = exact.at(lam * self._weights)
            else:
                coef, failures[row] = _linearise(exact, penalty, lam * self._weights, coef)
            params[row, self._columns] = coef
        return Path(params, failures)

    def ridge(self, xis: Floats) -> Path:
        return super().ridge(xis) if xis.any() else self.path(Penalty(), Grid(xis))

    def lambda_max(self, penalty: Separable | BAR) -> float:
        lambdas, _ = self._new_path().breakpoints(self._weights, most_active=0)
        return float(lambdas[1]) * (1 + 1e-6) if len(lambdas) > 1 else 0.0

    def _new_path(self) -> GehanPath:
        model = self.problem.model
        assert isinstance(model, Gehan)
        return GehanPath(model.design.z[:, self._columns], model.log_time, model.event)


def _linearise(
    exact: GehanPath, penalty: Separable, lam: Floats, coef: Floats
) -> tuple[Floats, str]:
    """Local linear approximation (Zou and Li 2008), until the vertex stays the same."""
    for _ in range(200):
        previous, coef = coef, exact.at(penalty.slope(coef, lam))
        if np.abs(coef - previous).max(initial=0.0) < 1e-10:
            return coef, ""
    return coef, "the local linear approximation did not settle"
