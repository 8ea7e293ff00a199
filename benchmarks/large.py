"""The working-set solver beside glmnet, scikit-survival, adelie, grpreg and abess."""

from collections.abc import Iterator
from copy import copy
from functools import cache, partial
from importlib.util import find_spec

import numpy as np
from cases import SIGNALS, Case
from timing import Line, timed

from bar_sim._util.numeric import Floats
from bar_sim.penalties import ElasticNet
from bar_sim.solvers.problem import TOL

SIZES = (1000, 1000), (200, 2000)
PEERS = {
    "glmnet": Case.glmnet,
    "adelie": Case.adelie,
    "grpreg": Case.grpreg,
    "scikit-survival": Case.coxnet,
}


#: A smaller error counts as this one, since it is near the rounding of the objective.
EXACT = 1e-10
#: A peer is tightened no further once one of its paths takes so many seconds.
PATIENCE = 3


def _lasso_lines(case: Case, work: str, peers: list[str]) -> Iterator[Line]:
    """Two for each peer: with it tightened to our accuracy, and with ours loosened to its own.

    A path's error is the most by which its objective is above the least, as a share of that.
    """
    work += f" {'CV' if case.cross_validated else 'path'}, {case.size}"
    tuning = "cv" if case.cross_validated else "bic" if case.p < case.n else "ebic"
    penalty = "lasso" if case.l1_ratio == 1 else ElasticNet(case.l1_ratio)
    ours = partial(Case.ours, penalty=penalty, n_lambdas=100, min_ratio=0.01, tuning=tuning)
    once, untimed = copy(case), copy(case)
    once.repeats, untimed.repeats, untimed.cross_validated = 1, 1, False
    best = ours(untimed, tol=1e-10)[1]
    lambdas, least = best.lambdas_, case.objectives(best.coef_path_, best.lambdas_)

    def error(path: Floats) -> float:
        return max((case.objectives(path, lambdas) / least[: len(path)] - 1).max(), EXACT)

    @cache
    def our_run(tol: float) -> tuple[float, float]:
        seconds, fit = ours(case, tol=tol)
        return seconds, error(fit.coef_path_) if len(fit.lambdas_) == 100 else np.inf

    for name in peers:
        if (usual := PEERS[name](case, lambdas)) is None:
            yield Line(work, name)
            continue
        seconds, goal = our_run(TOL)
        for tightening in 0.1 ** np.arange(2, 13, 2):
            trial = PEERS[name](untimed, lambdas, tightening)
            if trial and (error(trial[1]) <= goal or trial[0] > PATIENCE):
                break
        if tight := PEERS[name](once if trial and trial[0] > 1 else case, lambdas, tightening):
            check = f"errors of {goal:.0e} and {error(tight[1]):.0e}{_stops(tight[1])}"
            yield Line(work, f"{name}, tightened", seconds, tight[0], 1.5, check)
        goal = error(usual[1])
        tol = next((tol for tol in (1e-3, 3e-4, 1e-4, 1e-5, 1e-6) if our_run(tol)[1] <= goal), TOL)
        seconds, reached = our_run(tol)
        check = f"tol={tol:.0e}: errors of {reached:.0e} and {goal:.0e}{_stops(usual[1])}"
        yield Line(work, f"{name}, as it is", seconds, usual[0], 1.5, check, reached <= goal)


def _stops(path: Floats) -> str:
    return f"; it stops after {len(path)} λ" * (len(path) < 100)


def cox_ridge() -> Iterator[Line]:
    """Each on its own default grid, at the size of the DLBCL data."""
    case = Case("cox", 240, 7399, l1_ratio=0.0)
    case.repeats = 1
    seconds, theirs = case.ours("ridge")[0], (case.glmnet(None) or [None])[0]
    yield Line(f"Cox ridge CV, {case.size}", "glmnet", seconds, theirs, 1, "on its own grid")


def cox_lasso() -> Iterator[Line]:
    for n, p, cross_validated in (
        (300, 50, True),
        (2000, 500, True),
        (100_000, 50, False),
        (200, 5000, False),
    ):
        peers = ["glmnet", "adelie", "scikit-survival"]
        yield from _lasso_lines(Case("cox", n, p, cross_validated), "Cox lasso", peers)


def group_lasso() -> Iterator[Line]:
    for n, p in SIZES:
        case = Case("gaussian", n, p, cross_validated=False, width=5)
        yield from _lasso_lines(case, "Group lasso", ["adelie", "grpreg"])


def other_families() -> Iterator[Line]:
    for n, p in SIZES:
        for work, case in (
            ("Logistic lasso", Case("binomial", n, p)),
            ("Poisson lasso", Case("poisson", n, p)),
            ("Elastic net", Case("gaussian", n, p, l1_ratio=0.5)),
        ):
            yield from _lasso_lines(case, work, ["glmnet"])


def least_squares() -> Iterator[Line]:
    for n, p, most in ((1000, 1000, 5), (200, 2000, 15)):
        for cross_validated in (False, True):
            case = Case("gaussian", n, p, cross_validated)
            yield from _lasso_lines(case, "Lasso", ["glmnet", "adelie"])
        theirs = (case.glmnet(None) or [None])[0]
        seconds, fit = case.ours("lasso", tuning="cv")
        check = f"we stop after {len(fit.lambdas_)} λ"
        yield Line(
            f"The same on each one's default grid, {case.size}",
            "glmnet",
            seconds,
            theirs,
            1.5,
            check,
        )
        for work, settings in (("with its defaults", {}), ("by CV", {"tuning": "cv"})):
            seconds, fit = case.ours("bar", **settings)
            peer = "glmnet's default lasso CV"
            yield Line(
                f"BAR {work}, {case.size}", peer, seconds, theirs, 1 / most, _found(fit.coef_)
            )


def cox_bar() -> Iterator[Line]:
    for n, p in ((300, 50), (2000, 500)):
        case, theirs = Case("cox", n, p), None
        if find_spec("abess"):
            from abess import CoxPHSurvivalAnalysis

            # By default it tries many more sizes, and needs over eight minutes on the larger case.
            rival, y = (
                CoxPHSurvivalAnalysis(support_size=range(16), cv=5, thread=1),
                np.column_stack([case.y.time, case.y.event]),
            )
            theirs, _ = timed(
                lambda r=rival, c=case, y=y: r.fit(c.x, y, cv_fold_id=c.folds), 1, False
            )
        for work, settings in (("with its defaults", {}), ("by CV", {"tuning": "cv"})):
            seconds, fit = case.ours("bar", **settings)
            check = f"we: {_found(fit.coef_)}" + (f"; it: {_found(rival.coef_)}" if theirs else "")
            yield Line(
                f"Cox BAR {work}, {case.size}", "abess's CV of 0 to 15", seconds, theirs, 10, check
            )


def _found(coef: Floats) -> str:
    true = np.count_nonzero(coef[np.flatnonzero(SIGNALS)])
    return f"{true} of 6 true, {np.count_nonzero(coef) - true} false"
