"""A program written against commit 9877208, from the examples in its docs. It prints JSON."""

import json
import math
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bar_sim import (
    GehanAFT,
    IntervalCox,
    Intervals,
    JointFrailty,
    RecurrentEvents,
    RightCensored,
    SyntheticAFT,
    Visits,
    bootstrap,
)
from bar_sim.penalties import MCP, Separable

DATA = Path(__file__).parents[1] / "reference"


@dataclass(frozen=True)
class Exponential(Separable):
    rate: float = 4.0

    @staticmethod
    def terms(t, lam, rate):
        decay = lam * math.exp(-rate * t)
        return (lam - decay) / rate, decay, -rate * decay


def right_censored():
    data = pd.read_csv(DATA / "aft.csv")
    X, y = data.filter(like="x"), data[["time", "event"]]
    fit = SyntheticAFT(penalty="bar").fit(X, y)
    yield "bar", [*fit.coef_, fit.intercept_, fit.lam_, fit.xi_, fit.cv_error_, fit.score(X, y)]
    yield "own penalty", SyntheticAFT(Exponential(), lam=0.2).fit(X, y).coef_
    yield "gehan", GehanAFT("alasso").fit(X, RightCensored(data.time, data.event)).coef_
    steps = make_pipeline(StandardScaler(), SyntheticAFT("lasso"))
    search = GridSearchCV(steps, {"syntheticaft__lam": [0.05, 0.5]}, cv=3).fit(X, y)
    yield "grid search", search.cv_results_["mean_test_score"]


def interval_censored():
    data = pd.read_csv(DATA / "intervals.csv")
    y = Intervals(data.left.fillna(0), data.right.fillna(math.inf))
    yield "interval", IntervalCox("lasso", lam=0.02).fit(data.filter(like="z"), y).coef_
    rows = pd.read_csv(DATA / "casek.csv")
    y = Visits.from_rows(rows.id, rows.visit, rows.occurred, rows.follow_up)
    X = rows.groupby("id", sort=False).first().filter(like="z")
    fit = IntervalCox("scad").fit(X, y)
    yield "casek", [*fit.coef_, fit.nuisance_["latent"]]


def joint():
    rows = pd.read_csv(DATA / "joint.csv")
    y = RecurrentEvents.from_rows(rows.id, rows.start, rows.stop, rows.event, rows.death)
    X = rows.groupby("id", sort=False).first().filter(like="z")
    fit = JointFrailty(MCP(gamma=2.5)).fit(X, y)
    yield "joint", [*fit.coef_, fit.nuisance_["gamma"], fit.nuisance_["phi"]]
    yield "survival", fit.predict_survival(X[:2], [0.1, 0.5]).ravel()
    yield "events", fit.predict_events(X[:2], [0.1, 0.5]).ravel()
    yield "bootstrap", bootstrap(fit, X, y, n_samples=3, n_jobs=1).selection_frequency


def results():
    found = [*right_censored(), *interval_censored(), *joint()]
    return {name: [float(f"{value:.8g}") for value in values] for name, values in found}


if __name__ == "__main__":
    json.dump(results(), sys.stdout)
