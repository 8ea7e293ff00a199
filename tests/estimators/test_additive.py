"""Lin and Ying's additive hazards model."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bar_sim import AdditiveHazards, RightCensored
from tests.helpers import REFERENCE, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_answers_of_timereg():
    rows = pd.read_csv(REFERENCE / "options.csv")
    expected = json.loads((REFERENCE / "censored_fits.json").read_text())["additive"]
    table = AdditiveHazards("none").fit(rows.filter(like="x").iloc[:, :6], rows[["time", "event"]])
    table = table.summary()
    assert table.coefficient.to_dict() == pytest.approx(expected["coefficients"], abs=1e-6)
    assert table.refit_se.to_dict() == pytest.approx(expected["se"], abs=1e-6)


@given(st.integers(0, 999))
def test_tied_times_against_the_sums_over_each_risk_set(seed):
    rng = np.random.default_rng(seed)
    x, time, event = rng.normal(size=(30, 2)), rng.integers(1, 6, 30) * 1.0, rng.random(30) < 0.7
    A, u, hazard = np.zeros((2, 2)), np.zeros(2), []
    for t in range(1, int(time.max()) + 1):
        own = x[time >= t] - (mean := x[time >= t].mean(axis=0))
        A, u = A + own.T @ own, u + (x[(time == t) & event] - mean).sum(axis=0)
        hazard.append((((time == t) & event).sum() / len(own), mean))
    fit = AdditiveHazards("none").fit(x, (time, event))
    assert fit.coef_ == pytest.approx(np.linalg.solve(A, u))
    cumulative = np.cumsum([jump + (x - mean) @ fit.coef_ for jump, mean in hazard], axis=0)
    expected = np.exp(-np.maximum.accumulate(cumulative).clip(0)).T
    assert fit.predict_survival(x, range(1, len(hazard) + 1)) == pytest.approx(expected)


@pytest.mark.parametrize("penalty", ["bar", "lasso", "scad"])
def test_the_unit_of_time_only_scales_the_coefficients(penalty):
    x, y = simulate("additive", n=400)
    years, days = (
        AdditiveHazards(penalty).fit(x, RightCensored(y.time * unit, y.event)) for unit in (1, 365)
    )
    assert years.coef_[:2].all() and days.coef_ * 365 == pytest.approx(years.coef_, rel=1e-5)


def test_it_recovers_the_truth():
    table = AdditiveHazards("none").fit(*simulate("additive", n=50_000)).summary()
    assert np.all(np.abs(table.coefficient - [1, -1, 0, 0]) < 3.5 * table.refit_se)


def test_without_a_signal_bar_selects_little():
    samples = (simulate("additive", 200, 10, (), seed) for seed in range(20))
    assert np.mean([np.count_nonzero(AdditiveHazards().fit(*one).coef_) for one in samples]) < 1
