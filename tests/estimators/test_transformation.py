"""Transformation models for interval-censored times."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BPoly

from bar_sim import InputError, IntervalCox, Intervals, load_fit, save_fit
from bar_sim.models.bernstein import Bernstein
from bar_sim.models.interval_cox import SieveCox
from bar_sim.scenarios import VisitScenario
from tests.fitted import by_hand
from tests.helpers import check_derivatives, simulate
from tests.models.test_interval_cox import LEFT, PARAMS, RIGHT, mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
both_forms = pytest.mark.parametrize("form", ["interval", "casek"])


@pytest.mark.parametrize("r", [1e-9, 0.5, 1, 4])
def test_the_likelihood_and_its_derivatives(r):
    model = SieveCox(
        mixed_model().design, Intervals(LEFT, RIGHT), Bernstein(3, 4.0), transformation=r
    )
    baseline, risk = (
        BPoly(np.cumsum(PARAMS[2:])[:, None], [0, 4]),
        np.exp(model.design.z @ PARAMS[:2]),
    )
    before, after = (
        np.exp(-np.log1p(r * baseline(t) * risk) / r) for t in (LEFT, RIGHT.clip(0, 4))
    )
    density = baseline(LEFT, nu=1) * risk * before ** (1 + r)
    chance = np.where(LEFT > 0, before, 1) - np.where(np.isfinite(RIGHT), after, 0)
    assert -model.loss(PARAMS) == pytest.approx(
        np.log(np.where(LEFT == RIGHT, density, chance)).sum()
    )
    check_derivatives(model, PARAMS)


@both_forms
def test_it_tends_to_coxs_model(form):
    x, y = simulate(form)
    cox = IntervalCox().fit(x, y).coef_
    assert np.array_equal(IntervalCox(transformation=0).fit(x, y).coef_, cox)
    assert IntervalCox(transformation=1e-7).fit(x, y).coef_ == pytest.approx(cox, abs=1e-4)


@pytest.mark.parametrize("r", [1, 2])
def test_the_right_r_recovers_the_truth_with_informative_visits(r):
    sample = VisitScenario(4000, 3, [1, -1], transformation=r)(np.random.default_rng(0))
    right, cox = (IntervalCox("none", transformation=one).fit(sample.X, sample.y) for one in (r, 0))
    assert right.coef_ == pytest.approx([1, -1, 0], abs=0.13) and cox.coef_[0] < 0.8
    assert right.loglik_ > cox.loglik_


def test_with_r_1_the_odds_are_proportional():
    x, y = simulate("interval")
    fit = IntervalCox("none", transformation=1).fit(x, y)
    odds = 1 / fit.predict_survival([[0, 0, 0, 0], [1, 0, 0, 0]], [0.5, 1, 2]) - 1
    assert odds[1] / odds[0] == pytest.approx(np.exp(fit.coef_[0]))
    assert "odds_ratio" in fit.summary() and "hazard_ratio" not in fit.summary()


@both_forms
@pytest.mark.parametrize("r", [1, 2.5])
def test_the_file_and_the_equation_keep_r(form, r, tmp_path):
    x, y = simulate(form)
    fit = IntervalCox(transformation=r).fit(frame := pd.DataFrame(x).add_prefix("x"), y)
    save_fit(fit, tmp_path / "fit.json")
    loaded, expected = load_fit(tmp_path / "fit.json"), fit.predict_survival(frame, [1])[:, 0]
    assert loaded.predict_survival(frame, [1])[:, 0] == pytest.approx(expected)
    read = by_hand.predictions(loaded.equation([1]), frame, 1)
    assert read["survival"] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("r", [-1, np.nan, "odds"])
def test_an_impossible_r_is_refused(r):
    with pytest.raises(InputError, match="transformation"):
        IntervalCox(transformation=r).fit(*simulate("interval"))
