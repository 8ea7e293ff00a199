"""Two ways to undo a path's shrinkage: towards the refit of what it selects, or by a factor."""

from collections.abc import Iterator

import numpy as np

from bar_sim._core.steps import RidgeStep
from bar_sim._util.numeric import Floats
from bar_sim.solvers.base import MAX_GRAM, BaseSolver
from bar_sim.solvers.newton import Minimiser, fit_unpenalised
from bar_sim.solvers.problem import Path, Point, Problem


def relaxed(solver: BaseSolver, stages: Iterator[Path], gammas: Floats) -> Iterator[Path]:
    """γ·lasso + (1 − γ)·refit for each γ. Where there is no refit, only γ = 1 has a fit."""
    size, support, refit = solver.problem.model.n_coef, None, None
    for stage in stages:
        blends = np.empty((len(stage.params), len(gammas), stage.params.shape[1]))
        failures = []
        for blend, params, failure in zip(blends, stage.params, stage.failures, strict=True):
            if (selected := (params[:size] != 0).tobytes()) != support:
                support, refit = selected, _refit(solver, params)
            assert refit is not None
            towards = np.nan if refit.failures[0] else refit.params[0] - params
            blend[:] = params + np.where(gammas[:, None] < 1, (1 - gammas[:, None]) * towards, 0.0)
            failures += [failure or refit.failures[0] * bool(gamma < 1) for gamma in gammas]
        yield Path(blends.reshape(-1, blends.shape[2]), failures)


def rescaled(solver: BaseSolver, stages: Iterator[Path], factor: float) -> Iterator[Path]:
    """The penalised coefficients times the factor. The other parameters are fitted again."""
    problem = solver.problem
    for stage in stages:
        path = stage.params.copy()
        path[:, problem.penalised] *= factor
        for params in path if problem.unpenalised_places.size else ():
            if not np.isnan(params).any():
                smaller, places = problem.within(params[: problem.model.n_coef] != 0)
                others, start = smaller.without_penalty(False), Point.at(smaller, params[places])
                params[places] = Minimiser(others)(start, lambda: RidgeStep(np.empty(0))).params
        yield Path(path, stage.failures)


def _refit(solver: BaseSolver, params: Floats) -> Path:
    problem: Problem = solver.problem
    selected = params[: problem.model.n_coef] != 0
    if np.isnan(params).any() or selected.sum() >= min(problem.model.n - 1, MAX_GRAM):
        return Path(params[None], ["the lasso selects too many coefficients for a refit"])
    smaller, places = problem.within(selected)
    return solver.widened(Path.of([fit_unpenalised(smaller, True, params[places])]), places)
