"""The values of λ and ξ that a search tries."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_count, check_number
from bar_sim.penalties import Penalty
from bar_sim.solvers import Grid, Path, Solver
from bar_sim.solvers.bar import NO_START

_RISE, _MOST_RISES = 1.5, 60


@dataclass(frozen=True)
class GridRule:
    """Given values of λ and ξ, or how to lay out those that are not given."""

    lam: Any = None
    xi: Any = None
    n_lambdas: int | None = None
    min_ratio: float | None = None
    #: Whether a default grid is raised at its top until the fit there selects nothing.
    from_empty: bool = True

    def __post_init__(self) -> None:
        for name, values in (("lambda", self.lam), ("xi", self.xi)):
            if values is not None and not np.size(values):
                raise InputError(f"{name} is an empty list")
            for value in [] if values is None else np.ravel(values).tolist():
                check_number(name, value, low=0, closed=True)
        if self.n_lambdas is not None:
            check_count("n_lambdas", self.n_lambdas, most=10_000)
        if self.min_ratio is not None:
            check_number("min_ratio", self.min_ratio, low=0, high=1)

    def grid(self, solver: Solver, penalty: Penalty) -> tuple[Grid, int]:
        """The grid, and how many of its first λ only lead the path up to the given values."""
        if not penalty.tuned:
            return Grid(np.array([np.nan])), 0
        lead = np.empty(0)
        lam = self._lambdas(solver, penalty) if self.lam is None else penalty.in_order(self.lam)
        if self.lam is not None and penalty.warm_starts and penalty.selects:
            # Of a concave penalty's local minima, the one on the path from the empty model counts.
            lead = (default := self._lambdas(solver, penalty))[default > lam[0]]
        if not penalty.has_xi:
            return Grid(np.append(lead, lam), penalty.variants()), len(lead)
        if self.xi is not None:
            return Grid(lam, penalty.in_order(self.xi)), 0
        both = self.lam is None and solver.problem.model.quadratic
        return Grid(lam, self._xis(solver, lam) if both else np.ones(1)), 0

    def _lambdas(self, solver: Solver, penalty: Penalty) -> Floats:
        top, quadratic = solver.lambda_max(penalty), solver.problem.model.quadratic
        return penalty.default_lambdas(top, quadratic, self.n_lambdas, self.min_ratio)

    def _xis(self, solver: Solver, lambdas: Floats) -> Floats:
        return lambdas


class UnitFreeGridRule(GridRule):
    """For least squares: BAR's grids are finer in λ, and do not depend on the response's unit."""

    def _lambdas(self, solver: Solver, penalty: Penalty) -> Floats:
        if not penalty.has_xi:
            return super()._lambdas(solver, penalty)
        finer = GridRule(None, None, self.n_lambdas or 40, self.min_ratio or 1e-6)
        return finer._lambdas(solver, penalty)

    def _xis(self, solver: Solver, lambdas: Floats) -> Floats:
        return solver.problem.model.n * np.array([1, 0.1, 0.01, 0.001])


def raised_until_empty(solver: Solver, penalty: Penalty, grid: Grid) -> Floats:
    """Values of λ that fall to the grid's first, from one that selects nothing.

    The bound behind a default grid is for one coefficient alone, on a quadratic approximation.
    Several coefficients together can survive above it.
    """
    lambdas = grid.lam[0] * _RISE ** np.arange(_MOST_RISES)
    for k in range(_MOST_RISES):
        if not selects_any(solver, solver.path(penalty, Grid(lambdas[k : k + 1], grid.xi))):
            break
    return lambdas[k::-1]


def selects_any(solver: Solver, path: Path) -> bool:
    """A fit that could not be started does not count: no λ would mend it."""
    if not np.count_nonzero(path.params):
        return False
    started = [not failure.startswith(NO_START) for failure in path.failures]
    coefs = path.params.take(solver.problem.penalised, axis=1)
    return bool(np.count_nonzero(np.abs(coefs if all(started) else coefs[started]) > 0))
