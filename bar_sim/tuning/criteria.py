"""Information criteria along a path."""

import math

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.solvers import Grid, Path, Problem
from bar_sim.solvers.newton import minimise
from bar_sim.solvers.problem import Point
from bar_sim.solvers.profile import profile
from bar_sim.solvers.steps import RidgeStep


def bic(problem: Problem, path: Path) -> Floats:
    """−2ℓ + log(n)·(the number of non-zero coefficients), at the penalised estimate."""
    model = problem.model
    fit = np.array([model.criterion(params)[0] for params in path.params])
    return fit + math.log(model.n) * np.count_nonzero(path.params[:, : model.n_coef], axis=1)


def gcv(problem: Problem, path: Path, grid: Grid, form: str) -> Floats:
    """−ℓ/(n(1 − d/n)²) at the unpenalised refit of each selected set (Chan et al., eq. 2.8)."""
    n, size = problem.model.n, problem.model.n_coef
    refits: dict[bytes, Point] = {}
    scores = np.full(len(grid), np.inf)
    for row, params in enumerate(path.params):
        if path.failures[row]:
            continue
        support = params[:size] != 0
        if support.tobytes() not in refits:
            smaller = problem.without_penalty(support)
            refits[support.tobytes()] = minimise(smaller, Point.at(smaller, params), RidgeStep(0.0))
        refit = refits[support.tobytes()]
        if not refit.failure:
            d = _effective_size(problem, refit, grid[row][0], form)
            scores[row] = refit.loss / (n * (1 - d / n) ** 2)
    return scores


def _effective_size(problem: Problem, refit: Point, lam: float, form: str) -> float:
    """tr[(D + λ·diag(1/|β|))⁻¹D], where the paper leaves open what D is."""
    selected = problem.penalised[refit.params[problem.penalised] != 0]
    coef = refit.params[selected]
    if form == "gcv":  # D = diag(β⁻²), as the text defines it.
        return float(np.sum(1 / (1 + lam * np.abs(coef))))
    if form == "gcv_code":  # What the authors' program computes.
        return float(np.sum(coef / (coef - lam / np.abs(coef))))
    at = refit.params
    information = profile(refit.gradient, refit.hessian, at, at, selected, problem.free, 1e-11)[1]
    return float(np.trace(np.linalg.solve(information + np.diag(lam / np.abs(coef)), information)))
