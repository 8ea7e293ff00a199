"""The working-set solver beside glmnet, scikit-survival, adelie, grpreg and abess."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from cases import SIGNALS, Case
from timing import Line, timed

from bar_sim._numeric import Floats
from bar_sim.penalties import ElasticNet

SIZES = (1000, 1000), (200, 2000)
PEERS = {
    "glmnet": Case.glmnet,
    "adelie": Case.adelie,
    "grpreg": Case.grpreg,
    "scikit-survival": Case.coxnet,
}


def _lasso_lines(case: Case, work: str, targets: dict[str, float]) -> Iterator[Line]:
    work += f" {'CV' if case.cross_validated else 'path'}, {case.size}"
    tuning = "cv" if case.cross_validated else "bic" if case.p < case.n else "ebic"
    penalty = "lasso" if case.l1_ratio == 1 else ElasticNet(case.l1_ratio)
    seconds, fit = case.ours(penalty, n_lambdas=100, min_ratio=0.01, tuning=tuning)
    ours = case.objectives(fit.coef_path_, fit.lambdas_)
    for name, target in targets.items():
        if (theirs := PEERS[name](case, fit.lambdas_)) is None:
            yield Line(work, name)
            continue
        excess = (ours[: len(theirs[1])] / case.objectives(theirs[1], fit.lambdas_) - 1).max()
        check = f"objective no worse (by {max(excess, 0):.0e})"
        check += f"; it stops after {len(theirs[1])} λ" * (len(theirs[1]) < 100)
        yield Line(
            work, name, seconds, theirs[0], target, check, excess < 1e-9 and len(ours) == 100
        )


def cox_lasso() -> Iterator[Line]:
    for n, p, cross_validated in (
        (300, 50, True),
        (2000, 500, True),
        (100_000, 50, False),
        (200, 5000, False),
    ):
        targets = dict.fromkeys(("glmnet", "adelie", "scikit-survival"), 1.5)
        yield from _lasso_lines(Case("cox", n, p, cross_validated), "Cox lasso", targets)


def group_lasso() -> Iterator[Line]:
    for n, p in SIZES:
        case = Case("gaussian", n, p, cross_validated=False, width=5)
        yield from _lasso_lines(case, "Group lasso", {"adelie": 1.2, "grpreg": 1.2})


def other_families() -> Iterator[Line]:
    for n, p in SIZES:
        for work, case in (
            ("Logistic lasso", Case("binomial", n, p)),
            ("Poisson lasso", Case("poisson", n, p)),
            ("Elastic net", Case("gaussian", n, p, l1_ratio=0.5)),
        ):
            yield from _lasso_lines(case, work, {"glmnet": 1.5})


def least_squares() -> Iterator[Line]:
    for n, p, most in ((1000, 1000, 5), (200, 2000, 15)):
        for cross_validated in (False, True):
            case = Case("gaussian", n, p, cross_validated)
            yield from _lasso_lines(case, "Lasso", {"glmnet": 1.5, "adelie": 1.2})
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
