"""A simulated problem, our fit of it, and each peer's path.

Every peer gets standardised columns, our grid and our folds. Our time is the whole `fit`.
`tightening` multiplies a peer's default tolerance, on the scale of the objective.
"""

import os
import subprocess
import tempfile
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from shutil import which
from typing import Any

import numpy as np
from scipy.special import expit
from timing import timed

from bar_sim import CoxPH, LinearModel, LogisticModel, PoissonModel
from bar_sim._util.numeric import Floats
from bar_sim.scenarios import CoxScenario, LinearScenario
from bar_sim.tuning.folds import balanced_folds, splits

SIGNALS = [0.8, -0.8, 0, 0.6, 0, -0.6, 0, 0, 0.5, 0.5]
HERE = Path(__file__).parent
ESTIMATORS = {
    "cox": CoxPH,
    "gaussian": LinearModel,
    "binomial": LogisticModel,
    "poisson": PoissonModel,
}
#: A time in seconds, and a row of coefficients for each λ. None if the peer is not installed.
Timing = tuple[float, Floats] | None


@dataclass
class Case:
    """`family` is as glmnet names it. Each `width` neighbouring columns are a group."""

    family: str
    n: int
    p: int
    cross_validated: bool = True
    l1_ratio: float = 1.0
    width: int = 1

    def __post_init__(self) -> None:
        rng, cox = np.random.default_rng(0), self.family == "cox"
        sample = (CoxScenario if cox else LinearScenario)(self.n, self.p, SIGNALS, rho=0.5)(rng)
        self.x, self.y = (sample.X - sample.X.mean(axis=0)) / sample.X.std(axis=0), sample.y
        eta = self.x[:, : len(SIGNALS)] @ SIGNALS
        if self.family == "binomial":
            self.y = rng.binomial(1, expit(eta))
        elif self.family == "poisson":
            self.y = rng.poisson(np.exp(eta / 2))
        elif self.family == "gaussian" and self.l1_ratio < 1:
            self.y = self.y / self.y.std()  # Else glmnet's ridge is on another scale.
        if self.width > 1:
            groups = np.split(self.x, self.p // self.width, axis=1)
            self.x = np.hstack([np.linalg.qr(group)[0] for group in groups]) * np.sqrt(self.n)
        self.folds = balanced_folds(self.y.event if cox else np.ones(self.n, bool), 5, rng)
        self.repeats = 7 if self.n * self.p < 100_000 else 3

    @property
    def size(self) -> str:
        return f"{self.n:,} x {self.p:,}"

    def estimator(self, penalty: Any, **settings: object) -> Any:
        estimator = ESTIMATORS[self.family](penalty, cv=self.folds, **settings)
        if self.family == "cox":
            estimator.set_params(ties="breslow")
        if self.width > 1:
            estimator.set_params(groups=np.arange(self.p) // self.width)
        return estimator

    def ours(self, penalty: Any, **settings: object) -> tuple[float, Any]:
        estimator = self.estimator(penalty, **settings)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* selected nothing")  # Only the path is compared.
            return timed(lambda: estimator.fit(self.x, self.y), self.repeats)

    def objectives(self, path: Floats, lambdas: Floats) -> Floats:
        squares = (path**2).reshape(len(path), -1, self.width).sum(axis=2)
        terms = self.l1_ratio * np.sqrt(self.width * squares) + (1 - self.l1_ratio) * squares / 2
        return self._losses(path @ self.x.T) / self.n + lambdas[: len(path)] * terms.sum(axis=1)

    def _losses(self, eta: Floats) -> Floats:
        """Each at its best intercept."""
        y = self.y
        if self.family == "cox":
            order = np.argsort(-y.time)  # There are no ties.
            eta = eta[:, order]
            return (np.logaddexp.accumulate(eta, axis=1) - eta) @ y.event[order]
        if self.family == "gaussian":
            return ((y - y.mean() - eta) ** 2).sum(axis=1) / 2
        if self.family == "poisson":
            eta = eta + np.log(y.sum() / np.exp(eta).sum(axis=1, keepdims=True))
            return (np.exp(eta) - y * eta + y * np.log(np.maximum(y, 1)) - y).sum(axis=1)
        for _ in range(20):
            mean = expit(eta)
            eta = eta + ((y - mean).sum(axis=1) / (mean * (1 - mean)).sum(axis=1))[:, None]
        return (np.logaddexp(0, eta) - y * eta).sum(axis=1)

    def in_another_process(
        self, program: str, script: str, lambdas: Floats | None, tightening: float
    ) -> Timing:
        if not which(program):
            return None
        y = {"y": self.y.time, "event": self.y.event} if self.family == "cox" else {"y": self.y}
        arrays = y | {"x": self.x, "lambda": lambdas, "alpha": self.l1_ratio, "width": self.width}
        arrays["tightening"] = tightening
        arrays["folds"] = self.folds if self.cross_validated else None
        with tempfile.TemporaryDirectory() as folder:
            for name, values in arrays.items():
                if values is not None:
                    np.asarray(values, dtype=float).tofile(Path(folder, name))
            words = [program, str(HERE / script), folder, str(self.repeats), self.family]
            result = subprocess.run(words, capture_output=True, text=True, check=False)
            if result.returncode:
                return None
            return float(result.stdout), np.fromfile(Path(folder, "path")).reshape(-1, self.p)

    def glmnet(self, lambdas: Floats | None, tightening: float = 1.0) -> Timing:
        return self.in_another_process("Rscript", "glmnet.R", lambdas, tightening)

    def grpreg(self, lambdas: Floats, tightening: float = 1.0) -> Timing:
        rscript = os.environ.get("GRPREG_RSCRIPT", "Rscript")
        return self.in_another_process(rscript, "grpreg.R", lambdas, tightening)

    def adelie(self, lambdas: Floats, tightening: float = 1.0) -> Timing:
        python = os.environ.get("ADELIE_PYTHON", "no adelie")
        return self.in_another_process(python, "adelie_peer.py", lambdas, tightening)

    def coxnet(self, lambdas: Floats, tightening: float = 1.0) -> Timing:
        """The fits of cross-validation, without any scoring."""
        if not find_spec("sksurv"):
            return None
        from sksurv.linear_model import CoxnetSurvivalAnalysis

        y, theirs = np.asarray(self.y), CoxnetSurvivalAnalysis(alphas=lambdas, l1_ratio=1.0)
        theirs.set_params(tol=theirs.tol * tightening, max_iter=10**7)
        parts = [train for train, _ in splits(self.folds)] if self.cross_validated else []

        def fit() -> Floats:
            for rows in parts:
                theirs.fit(self.x[rows], y[rows])
            return theirs.fit(self.x, y).coef_.T

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return timed(fit, self.repeats, warm=False)
