"""A program written against commit 582a891, from the examples in its docs. It prints JSON."""

import json
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim import (
    CoxPH,
    FineGray,
    FollowUp,
    LinearModel,
    LogisticModel,
    bootstrap,
    load_fit,
    save_fit,
    split_sample,
)
from bar_sim.data import Outcome
from bar_sim.estimators import PenalisedEstimator
from bar_sim.models import Design, Model
from bar_sim.penalties import BAR, LASSO, MIC, SCAD, Separable
from bar_sim.scenarios import CoxScenario, FineGrayScenario, LinearScenario, LogisticScenario
from bar_sim.solvers import Grid, Problem, Solver
from bar_sim.tuning import GridRule, Search

DATA = Path(__file__).parents[2] / "reference"


@dataclass(frozen=True)
class Log(Separable):
    scale: float = 1.0
    height: float = 2.0

    @staticmethod
    def terms(t, lam, scale, height):
        lam = lam * height
        return lam * math.log1p(t / scale), lam / (scale + t), -lam / (scale + t) ** 2


class Counts(Outcome):
    def __init__(self, values):
        self.values = np.asarray(values, dtype=float)
        self.event = self.values > 0

    def _take(self, rows):
        return Counts(self.values[rows])

    def to_frame(self):
        return pd.DataFrame({"y": self.values})


class CountLikelihood(Model):
    def __init__(self, design, y):
        self.design, self.y, self.n, self.n_events = design, y, len(y), int((y > 0).sum())
        self.z = np.column_stack([design.z, np.ones(len(y))])
        self.scale, self.estimable = design.scale, np.append(design.varying, True)
        self.start = np.zeros(self.z.shape[1])

    def loss(self, params):
        eta = self.z @ params
        return float(np.sum(np.exp(eta) - self.y * eta))

    def derivatives(self, params):
        mean = np.exp(self.z @ params)
        return self.loss(params), (mean - self.y) @ self.z, self.z.T * mean @ self.z

    def split(self, train, test):
        inside, outside = self.design.split(train, test)
        return CountLikelihood(inside, self.y[train]), CountLikelihood(outside, self.y[test])


class CountModel(PenalisedEstimator):
    def __init__(self, penalty="bar", lam=None, tuning="bic", cv=5, unpenalised=None):
        self.penalty, self.lam, self.tuning, self.cv = penalty, lam, tuning, cv
        self.unpenalised, self.random_state = unpenalised, 0
        self.xi = self.n_lambdas = self.min_ratio = None

    def _outcome(self, y):
        return y if isinstance(y, Counts) else Counts(y)

    def _tune(self, x, outcome, used, kept, penalty):
        model = CountLikelihood(Design.of(x[:, used]), outcome.values)
        return self._search(penalty, outcome.event).run(self._problem(model, kept))

    def _describe(self, tuned, x, outcome):
        self.nuisance_ = {"level": float(tuned.params[-1])}


def cohorts():
    rows = pd.read_csv(DATA / "cox.csv")
    X = rows.filter(like="x")
    y = FollowUp(rows.time, rows.event, entry=rows.entry, strata=rows.stratum)
    fit = CoxPH().fit(X, y)
    table = fit.summary()[["coefficient", "hazard_ratio", "se", "refit", "hazard_ratio_upper"]]
    yield "cox", [*table.dropna().to_numpy().ravel(), fit.lam_, fit.loglik_, fit.score(X, y)]
    yield "split", split_sample(CoxPH(), X, rows[["time", "event"]]).coef_
    yield "bootstrap", bootstrap(CoxPH("lasso", lam=0.05), X, y, n_samples=4, n_jobs=1).se
    with tempfile.TemporaryDirectory() as folder:
        save_fit(fit, Path(folder, "fit.json"))
        saved = load_fit(Path(folder, "fit.json"))
    yield "saved", saved.predict_survival(X[:2], [1, 3], rows.stratum[:2]).ravel()
    frame = X.assign(arm=np.resize(["a", "b", "c"], len(X)))
    yield "levels", CoxPH("lasso", unpenalised="arm").fit(frame, rows[["time", "event"]]).coef_


def simulated():
    for estimator, scenario in (
        (CoxPH, CoxScenario),
        (FineGray, FineGrayScenario),
        (LinearModel, LinearScenario),
        (LogisticModel, LogisticScenario),
    ):
        sample = scenario(200, 150, [1, 0, -1], rho=0.3)(np.random.default_rng(1))
        yield f"{scenario.__name__}", [sample.X.sum(), sample.coef.sum()]
        for penalty in ("bar", "lasso", "alasso", "mcp", "selo", Log()):
            fit = estimator(penalty, checks=False).fit(sample.X, sample.y)
            name = penalty if isinstance(penalty, str) else penalty.name
            yield (
                f"{estimator.__name__} {name}",
                [*fit.coef_[:3], np.abs(fit.coef_).sum(), fit.lam_],
            )
        thin = sparse.csr_array(sample.X[:, :20] * (np.abs(sample.X[:, :20]) > 0.5))
        yield f"{estimator.__name__} sparse", estimator(SCAD(3), lam=0.08).fit(thin, sample.y).coef_


def own_model():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(150, 5))
    y = rng.poisson(np.exp(0.5 * x[:, 0] - 0.4 * x[:, 2])) * 1.0
    for penalty, tuning in (("bar", "bic"), ("lasso", "cv"), ("scad", "ebic"), (MIC(), "bic")):
        fit = CountModel(penalty, tuning=tuning, unpenalised=[4]).fit(x, y)
        yield f"own estimator {tuning} {fit.lam_ is None}", [*fit.coef_, fit.nuisance_["level"]]
    yield "own refit", fit.summary().refit_se.dropna()
    problem = Problem.of(CountLikelihood(Design.of(x), y))
    yield "own path", Solver(problem).path(LASSO(), Grid(np.array([0.3, 0.1]))).params.ravel()
    tuned = Search(BAR(), GridRule(), "cv", lambda: np.arange(150) % 3).run(problem)
    yield "own search", [*tuned.params, tuned.lambdas[tuned.best]]


def results():
    found = [*cohorts(), *simulated(), *own_model()]
    return {name: [float(f"{value:.8g}") for value in values] for name, values in found}


if __name__ == "__main__":
    json.dump(results(), sys.stdout, indent=0)
