"""Information criteria along a path."""

import math
from dataclasses import replace

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.solvers import Grid, Path, Problem
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Point
from bar_sim.solvers.profile import profile_at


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
            refits[support.tobytes()] = fit_unpenalised(problem, support, params)
        refit = refits[support.tobytes()]
        if not refit.failure:
            d = _effective_size(problem, refit, grid[row][0], form)
            scores[row] = gcv_score(refit.loss, d, n)
    return scores


def gcv_score(loss: float, d: float, n: int) -> float:
    return loss / (n * (1 - d / n) ** 2)


def program_size(coef: Floats, lam: float) -> float:
    """The d of `gcv_code`, from the selected coefficients."""
    return float(np.sum(coef / (coef - lam / np.abs(coef))))


def _effective_size(problem: Problem, refit: Point, lam: float, form: str) -> float:
    """tr[(D + λ·diag(1/|β|))⁻¹D], where the paper leaves open what D is."""
    support = refit.params[: problem.model.n_coef] != 0
    coef = refit.params[problem.penalised[support[problem.penalised]]]
    if form == "gcv":  # D = diag(β⁻²), as the text defines it.
        return float(np.sum(1 / (1 + lam * np.abs(coef))))
    if form == "gcv_code":  # What the authors' program computes.
        return program_size(coef, lam)
    information = profile_at(replace(problem, allowed=problem.kept | support), refit).gram
    return float(np.trace(np.linalg.solve(information + np.diag(lam / np.abs(coef)), information)))
