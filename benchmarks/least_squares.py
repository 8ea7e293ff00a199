"""Five-fold cross-validation on the data of Sun et al., beside glmnet, scikit-learn and skglm."""

import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit
from timing import Line, timed

from bar_sim import SyntheticAFT
from bar_sim._util.numeric import Floats
from bar_sim.models.design import Design
from bar_sim.penalties import BAR, as_penalty
from bar_sim.scenarios import AFTScenario
from bar_sim.study.execution.replicate import Drawn, Replicator
from bar_sim.study.planning.config import requests
from bar_sim.tuning.folds import balanced_folds, splits

SEEDS = range(3)  # Each line averages this many data sets.
PAPERS_BAR = BAR(zero=1e-4, tol=1e-5, max_iter=500)


@dataclass(frozen=True)
class Case:
    p: int
    seed: int

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.seed)
        sample = AFTScenario(100, self.p, [3, -2, 0, 0, 6], rho=0.1)(rng)
        fields = {
            "sample": sample,
            "design": Design.of(sample.X),
            "folds": balanced_folds(sample.y.event, 5, rng),
        }
        vars(self).update(fields, y=sample.response - sample.response.mean())

    def ours(self, penalty: object) -> tuple[float, SyntheticAFT]:
        """The whole `fit`: checks, synthetic response, grid, folds and final path."""
        return timed(lambda: SyntheticAFT(penalty, cv=self.folds).fit(self.sample.X, self.sample.y))

    def excess(self, fit: SyntheticAFT, path: Floats) -> Floats:
        """Our objective over theirs, less 1, at each λ of the whole sample."""
        penalty, zero = as_penalty(fit.penalty), np.zeros(self.p)

        def objective(coef: Floats, lam: float) -> float:
            return np.mean((self.y - self.design.z @ coef) ** 2) / 2 + penalty.change(
                zero, coef, zero + lam
            )

        rows = zip(fit.coef_path_ * self.design.scale, path, fit.lambdas_, strict=False)
        return np.array(
            [objective(a, lam) / objective(np.ascontiguousarray(b), lam) - 1 for a, b, lam in rows]
        )

    def cross_validate(self, path: Callable[[Floats, Floats], Floats]) -> Floats:
        """The CV error of a function from scaled covariates and a centred response to a path."""
        error = 0.0
        for train, test in splits(self.folds):
            inside, outside = self.design.split(train, test)
            y = self.y - self.y[train].mean()
            error = error + ((y[test] - path(inside.z, y[train]) @ outside.z.T) ** 2).sum(axis=1)
        return error / len(self.y)

    @cached_property
    def glmnet(self) -> tuple[float, float, Floats] | None:
        """Its time on our grid, its time on its own, and its path."""
        if not which("Rscript"):
            return None
        inputs = {
            "x": self.design.z,
            "y": self.y,
            "folds": self.folds,
            "lambda": self.ours("lasso")[1].lambdas_,
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, values in inputs.items():
                np.savetxt(Path(folder, f"{name}.txt"), values)
            script = Path(__file__).with_name("cv_glmnet.R")
            result = subprocess.run(
                ["Rscript", script, folder], capture_output=True, text=True, check=False
            )
            if result.returncode:
                return None
            return *map(float, result.stdout.split()), np.loadtxt(Path(folder, "path.txt"))


@cache
def cases(p: int) -> list[Case]:
    return [Case(p, seed) for seed in SEEDS]


def lasso() -> Iterator[Line]:
    for p in (10, 80):
        work, ours = f"Lasso path, p = {p}", [case.ours("lasso") for case in cases(p)]
        peers = {
            "R cv.glmnet": [case.glmnet and case.glmnet[::2] for case in cases(p)],
            "scikit-learn LassoCV": [
                _lasso_cv(case, fit) for case, (_, fit) in zip(cases(p), ours, strict=True)
            ],
        }
        for peer, theirs in peers.items():
            if not all(theirs):
                yield Line(work, peer)
                continue
            worst = max(
                case.excess(a[1], b[1]).max()
                for case, a, b in zip(cases(p), ours, theirs, strict=True)
            )
            yield Line(
                work,
                peer,
                _mean(ours),
                _mean(theirs),
                2,
                f"objective no worse (by {max(worst, 0):.0e})",
                worst < 1e-9,
            )


def _lasso_cv(case: Case, fit: SyntheticAFT) -> tuple[float, Floats]:
    theirs = LassoCV(alphas=fit.lambdas_, cv=PredefinedSplit(case.folds))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # At p = 80 it stops short at the smallest λ.
        seconds, _ = timed(lambda: theirs.fit(case.design.z, case.y), repeats=3)
        return seconds, theirs.path(case.design.z, case.y, alphas=fit.lambdas_)[1].T


def concave() -> Iterator[Line]:
    for name in ("scad", "mcp"):
        work, ours = f"{name.upper()} path, p = 80", [case.ours(name) for case in cases(80)]
        if find_spec("skglm"):
            theirs = [_skglm(case, fit) for case, (_, fit) in zip(cases(80), ours, strict=True)]
            excess = [
                case.excess(a[1], b[1]) for case, a, b in zip(cases(80), ours, theirs, strict=True)
            ]
            chosen = max(
                e[fit.lambdas_ == fit.lam_][0] for e, (_, fit) in zip(excess, ours, strict=True)
            )
            # Either may find the lower of two local minima, so the rest of the path is reported.
            share = np.mean(np.concatenate(excess) < 1e-6)
            check = f"no worse at the chosen λ, and at {share:.0%} of all"
            yield Line(work, "skglm", _mean(ours), _mean(theirs), 5, check, chosen < 1e-6)
        else:
            yield Line(work, "skglm")
        glmnet = [case.glmnet for case in cases(80)]
        yield Line(
            work,
            "R cv.glmnet's lasso",
            _mean(ours),
            _mean(glmnet) if all(glmnet) else None,
            1,
            "another penalty",
        )


def _skglm(case: Case, fit: SyntheticAFT) -> tuple[float, Floats]:
    from skglm.datafits import Quadratic
    from skglm.penalties import SCAD, MCPenalty
    from skglm.solvers import AndersonCD

    def path(z: Floats, y: Floats) -> Floats:
        penalty = SCAD(1.0, 3.7) if fit.penalty == "scad" else MCPenalty(1.0, 3.0)
        solver = AndersonCD(fit_intercept=False)
        return solver.path(np.asfortranarray(z), y, Quadratic(), penalty, alphas=fit.lambdas_)[1].T

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, (_, whole) = timed(
            lambda: (case.cross_validate(path), path(case.design.z, case.y)), repeats=1
        )
    return seconds, whole


def bar() -> Iterator[Line]:
    for p, target in ((10, 20), (80, 6)):
        ours = [case.ours(PAPERS_BAR) for case in cases(p)]
        theirs = [
            timed(lambda c=case, f=fit: _numpy_bar(c, f.lambdas_), repeats=2)
            for case, (_, fit) in zip(cases(p), ours, strict=True)
        ]
        gap = max(np.abs(a[1].coef_ - b[1]).max() for a, b in zip(ours, theirs, strict=True))
        yield Line(
            f"BAR, 10 x 10 grid, p = {p}",
            "plain NumPy",
            _mean(ours),
            _mean(theirs),
            target,
            f"same coefficients (to {gap:.0e})",
            gap < 1e-4,
        )


def _numpy_bar(case: Case, grid: Floats) -> Floats:
    def limit(gram: Floats, v: Floats, coef: Floats, lam: float) -> Floats:
        alive, result = np.arange(len(v)), np.zeros(len(v))
        for _ in range(PAPERS_BAR.max_iter):
            new = np.linalg.solve(gram + np.diag(lam / coef**2), v)
            moved, keep = np.abs(new - coef).max(), np.abs(new) >= PAPERS_BAR.zero
            coef = new
            if not keep.all():
                alive, coef, v, gram = alive[keep], coef[keep], v[keep], gram[np.ix_(keep, keep)]
            if moved < PAPERS_BAR.tol or not alive.size:
                break
        result[alive] = coef
        return result

    def path(z: Floats, y: Floats, lambdas: Floats = grid, xis: Floats = grid) -> Floats:
        gram, v = z.T @ z, y @ z
        starts = [np.linalg.solve(gram + xi * np.eye(len(v)), v) for xi in xis]
        return np.array([limit(gram, v, start, lam) for lam in lambdas for start in starts])

    row, column = divmod(np.argmin(case.cross_validate(path)), len(grid))
    return path(case.design.z, case.y, grid[[row]], grid[[column]])[0] / case.design.scale


def replication() -> Iterator[Line]:
    scenario = requests(["experiment=sun2022_table1", "model=1", "p=80", "procedure=described"])[
        0
    ].plan.scenarios[0]
    replicator = Replicator(scenario, seed=0)
    ours = [
        timed(
            lambda c=case: [
                replicator.estimate(method, Drawn(c.sample, 0)) for method in scenario.methods
            ]
        )
        for case in cases(80)
    ]
    glmnet = [case.glmnet and case.glmnet[1:] for case in cases(80)]
    theirs = 8 * _mean(glmnet) if all(glmnet) else None
    yield Line(
        "Table 1 replication, p = 80, 5 methods",
        "8 calls of R cv.glmnet",
        _mean(ours),
        theirs,
        1,
        "on its own grid",
    )


def _mean(timings: list[tuple]) -> float:
    return float(np.mean([timing[0] for timing in timings]))
