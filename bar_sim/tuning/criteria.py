"""Information criteria along a path."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaln

from bar_sim._numeric import Floats
from bar_sim.penalties import Penalty
from bar_sim.solvers import Path, Problem
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Point
from bar_sim.solvers.profile import profile_at
from bar_sim.solvers.working_set import MAX_GRAM


def bic(problem: Problem, path: Path, *_: object) -> Floats:
    """−2ℓ + log(n)·(the number of non-zero coefficients), at the penalised estimate."""
    model = problem.model
    sizes = np.count_nonzero(path.params[:, : model.n_coef], axis=1)
    return model.criteria(path.params) + math.log(model.n) * sizes


def ebic(problem: Problem, path: Path, *_: object) -> Floats:
    """BIC plus 2γ·log C(p, k), for k of p penalised coefficients (Chen and Chen 2008).

    γ rises with log p, from 0 at p = √n to 1 at p = n, which is enough for it to be consistent.
    Near saturation the likelihood of a fit says nothing, so k may be at most half the events.
    """
    model, p = problem.model, len(problem.penalised)
    gamma = np.clip(2 * math.log(max(p, 1)) / math.log(max(model.n, 2)) - 1, 0, 1)
    k = np.count_nonzero(path.params[:, problem.penalised], axis=1)
    # Beyond p/2 the number of models falls again, which would favour the full one.
    counted = np.minimum(k, p / 2)
    log_models = gammaln(p + 1) - gammaln(counted + 1) - gammaln(p - counted + 1)
    return np.where(k <= model.n_events / 2, bic(problem, path) + 2 * gamma * log_models, np.inf)


def gcv(problem: Problem, path: Path, penalty: Penalty, lambdas: Floats) -> Floats:
    """(D/n)/(1 − e/n)², where e = tr[(H + R)⁻¹H] on the selected columns (Fan and Li 2001).

    H is the Hessian of D/2, and R the ridge that has the penalty's slope at the estimate.
    """
    n, size = problem.model.n, problem.model.n_coef
    weights = np.zeros(size)
    weights[problem.penalised] = problem.penalty_weights
    scores = np.full(len(lambdas), np.inf)
    for row, params in enumerate(path.params):
        selected = params[:size] != 0
        if path.failures[row] or selected.sum() >= min(n - 1, MAX_GRAM):
            continue
        smaller, places = problem.within(selected)
        loss, _, hessian = smaller.model.derivatives(params[places])
        own = np.flatnonzero(params[places][: smaller.model.n_coef])
        hessian = hessian[np.ix_(own, own)]
        ridge = penalty.local_ridge(params[:size][selected], lambdas[row] * weights[selected], n)
        e = np.trace(np.linalg.lstsq(hessian + np.diag(ridge), hessian)[0])
        scores[row] = gcv_score(2 * loss, e * problem.model.design_effect, n)
    return scores


def refit_gcv(problem: Problem, path: Path, _: Penalty, lambdas: Floats, form: str) -> Floats:
    """−ℓ/(n(1 − d/n)²) at the unpenalised refit of each selected set (Chan et al., eq. 2.8)."""
    n, size = problem.model.n, problem.model.n_coef
    refits: dict[bytes, tuple[Problem, Point]] = {}
    scores = np.full(len(lambdas), np.inf)
    for row, params in enumerate(path.params):
        if path.failures[row]:
            continue
        support = params[:size] != 0
        if support.tobytes() not in refits:
            smaller, places = problem.within(support)
            refits[support.tobytes()] = smaller, fit_unpenalised(smaller, True, params[places])
        smaller, refit = refits[support.tobytes()]
        if not refit.failure:
            d = _effective_size(smaller, refit, lambdas[row], form)
            scores[row] = gcv_score(refit.loss, d, n)
    return scores


def gcv_score(loss: float, d: float, n: int) -> float:
    return loss / (n * (1 - d / n) ** 2)


def program_size(coef: Floats, lam: float) -> float:
    """The d of `gcv_code`, from the selected coefficients."""
    return float(np.sum(coef / (coef - lam / np.abs(coef))))


def _effective_size(problem: Problem, refit: Point, lam: float, form: str) -> float:
    """tr[(D + λ·diag(1/|β|))⁻¹D], where the paper leaves open what D is."""
    coef = refit.params[problem.penalised]
    if form == "gcv_text":  # D = diag(β⁻²), as the text defines it.
        return float(np.sum(1 / (1 + lam * np.abs(coef))))
    if form == "gcv_code":  # What the authors' program computes.
        return program_size(coef, lam)
    information = profile_at(problem, refit).gram
    return float(np.trace(np.linalg.solve(information + np.diag(lam / np.abs(coef)), information)))


CRITERIA: dict[str, Callable[[Problem, Path, Penalty, Floats], Floats]] = {
    "bic": bic,
    "ebic": ebic,
    "gcv": gcv,
    **{form: partial(refit_gcv, form=form) for form in ("gcv_text", "gcv_information", "gcv_code")},
}
