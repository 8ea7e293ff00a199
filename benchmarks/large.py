"""The working-set solver beside glmnet, scikit-survival, adelie and abess.

Every peer gets standardised columns, our grid and our folds. Our time is the whole `fit`.
"""

import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np
from timing import Line, timed

from bar_sim import CoxPH, LinearModel
from bar_sim._numeric import Floats
from bar_sim.scenarios import CoxScenario, LinearScenario
from bar_sim.tuning.folds import balanced_folds, splits

SIGNALS = [0.8, -0.8, 0, 0.6, 0, -0.6, 0, 0, 0.5, 0.5]
HERE = Path(__file__).parent
#: A time in seconds, and a row of coefficients for each λ. None if the peer is not installed.
Timing = tuple[float, Floats] | None


@dataclass
class Case:
    cox: bool
    n: int
    p: int
    cross_validated: bool = True

    def __post_init__(self) -> None:
        rng = np.random.default_rng(0)
        sample = (CoxScenario if self.cox else LinearScenario)(self.n, self.p, SIGNALS, rho=0.5)(
            rng
        )
        self.x, self.y = (sample.X - sample.X.mean(axis=0)) / sample.X.std(axis=0), sample.y
        self.folds = balanced_folds(self.y.event if self.cox else np.ones(self.n, bool), 5, rng)
        self.repeats = 7 if self.n * self.p < 100_000 else 2

    @property
    def size(self) -> str:
        return f"{self.n:,} x {self.p:,}"

    def ours(self, penalty: str, **settings: object) -> tuple[float, CoxPH | LinearModel]:
        estimator = CoxPH(penalty, ties="breslow") if self.cox else LinearModel(penalty)
        estimator.set_params(cv=self.folds, **settings)
        return timed(lambda: estimator.fit(self.x, self.y), self.repeats)

    def objectives(self, path: Floats, lambdas: Floats) -> Floats:
        eta = path @ self.x.T
        if self.cox:
            order = np.argsort(-self.y.time)  # There are no ties.
            eta = eta[:, order]
            losses = (np.logaddexp.accumulate(eta, axis=1) - eta) @ self.y.event[order]
        else:
            losses = ((self.y - self.y.mean() - eta) ** 2).sum(axis=1) / 2
        return losses / self.n + lambdas[: len(path)] * np.abs(path).sum(axis=1)

    def in_another_process(self, command: list[object], lambdas: Floats | None) -> Timing:
        arrays = {
            "x": self.x,
            "lambda": lambdas,
            "folds": self.folds if self.cross_validated else None,
        }
        arrays |= {"y": self.y.time, "event": self.y.event} if self.cox else {"y": self.y}
        if not which(str(command[0])):
            return None
        with tempfile.TemporaryDirectory() as folder:
            for name, values in arrays.items():
                if values is not None:
                    np.asarray(values, dtype=float).tofile(Path(folder, name))
            words = list(map(str, [*command, folder, self.repeats]))
            result = subprocess.run(words, capture_output=True, text=True, check=False)
            if result.returncode:
                return None
            return float(result.stdout), np.fromfile(Path(folder, "path")).reshape(-1, self.p)

    def glmnet(self, lambdas: Floats | None) -> Timing:
        return self.in_another_process(["Rscript", HERE / "glmnet.R"], lambdas)

    def adelie(self, lambdas: Floats) -> Timing:
        python = os.environ.get("ADELIE_PYTHON", "no adelie")
        return self.in_another_process([python, HERE / "adelie_peer.py"], lambdas)

    def coxnet(self, lambdas: Floats) -> Timing:
        """The fits of cross-validation, without any scoring."""
        if not find_spec("sksurv"):
            return None
        from sksurv.linear_model import CoxnetSurvivalAnalysis

        y, theirs = np.asarray(self.y), CoxnetSurvivalAnalysis(alphas=lambdas, l1_ratio=1.0)
        parts = [train for train, _ in splits(self.folds)] if self.cross_validated else []

        def fit() -> Floats:
            for rows in parts:
                theirs.fit(self.x[rows], y[rows])
            return theirs.fit(self.x, y).coef_.T

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return timed(fit, self.repeats, warm=False)


def _lasso_lines(case: Case, work: str) -> Iterator[Line]:
    tuning = "cv" if case.cross_validated else "bic" if case.p < case.n else "ebic"
    seconds, fit = case.ours("lasso", n_lambdas=100, min_ratio=0.01, tuning=tuning)
    ours = case.objectives(fit.coef_path_, fit.lambdas_)
    peers = {"glmnet": case.glmnet, "adelie": case.adelie}
    for name, peer in (peers | {"scikit-survival": case.coxnet} if case.cox else peers).items():
        if (theirs := peer(fit.lambdas_)) is None:
            yield Line(work, name)
            continue
        excess = (ours[: len(theirs[1])] / case.objectives(theirs[1], fit.lambdas_) - 1).max()
        check = f"objective no worse (by {max(excess, 0):.0e})"
        check += f"; it stops after {len(theirs[1])} λ" * (len(theirs[1]) < 100)
        yield Line(work, name, seconds, theirs[0], 1.5, check, excess < 1e-9 and len(ours) == 100)


def cox_lasso() -> Iterator[Line]:
    for n, p, cross_validated in (
        (300, 50, True),
        (2000, 500, True),
        (100_000, 50, False),
        (200, 5000, False),
    ):
        case = Case(True, n, p, cross_validated)
        yield from _lasso_lines(
            case, f"Cox lasso {'CV' if cross_validated else 'path'}, {case.size}"
        )


def least_squares() -> Iterator[Line]:
    for n, p, most in ((1000, 1000, 5), (200, 2000, 15)):
        case = Case(False, n, p)
        yield from _lasso_lines(case, f"Lasso CV, {case.size}")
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
        case, theirs = Case(True, n, p), None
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
