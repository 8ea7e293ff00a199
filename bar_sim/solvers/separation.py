"""Detection of separation: estimates that seem to converge, but are infinite."""

import numpy as np

from bar_sim._core.cholesky import solve_shifted
from bar_sim._util.numeric import Bools, Floats
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.profile import profile_at

SEPARATED = "the data do not bound the estimates, so one of them may be infinite"


def separation(problem: Problem, point: Point, unshrunk: Bools) -> str:
    """SEPARATED if neither the data nor a penalty holds some combination of the coefficients.

    `unshrunk` marks the penalised ones that the penalty has let go. Along such a combination the
    information has collapsed since the start, which sets it apart from collinear columns; and so
    has the Wald statistic, which sets it apart from a column with an outlier.
    """
    model, unpenalised_places = problem.model, problem.unpenalised_places
    if model.quadratic or not (problem.has_unpenalised or unshrunk.any()):
        return ""
    coefs = np.concatenate(
        [unpenalised_places[unpenalised_places < model.n_coef], problem.penalised[unshrunk]]
    )
    information = profile_at(problem, point, coefs).gram
    if not np.isfinite(information).all():
        return ""
    if _exceeds(information, 1e-4 * model.n):  # As it nearly always does; this test is quick.
        return ""
    values, vectors = np.linalg.eigh(information)
    values = np.abs(values)
    weak = (values < 1e-4 * model.n) & (values * (point.params[coefs] @ vectors) ** 2 < 0.1)
    if not weak.any():
        return ""
    initial = model.derivatives(model.start)[2][np.ix_(coefs, coefs)]
    before = np.einsum("ij,ik,kj->j", vectors, initial, vectors)
    return SEPARATED if (weak & (values + 1e-9 < 1e-3 * before)).any() else ""


def _exceeds(matrix: Floats, floor: float) -> bool:
    """Whether every eigenvalue is above `floor`."""
    p = len(matrix)
    return solve_shifted(matrix, np.arange(p), np.full(p, -floor), np.zeros(p)) is not None
