"""Koul's response, Stute's weights, and Buckley and James's imputation."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bar_sim import BuckleyJamesAFT, LinearModel, RightCensored, StuteAFT, SyntheticAFT
from bar_sim.models.censored_normal import mean_and_sd
from bar_sim.penalties import BY_NAME, ElasticNet
from tests.helpers import REFERENCE, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ANSWERS = json.loads((REFERENCE / "censored_fits.json").read_text())


@pytest.mark.parametrize(
    ("name", "estimator", "tol"),
    [
        ("stute", StuteAFT("none"), 1e-6),
        ("stute_lasso", StuteAFT("lasso", lam=0.1), 1e-6),
        ("koul", SyntheticAFT("none", response="koul"), 1e-6),
        ("buckley_james", BuckleyJamesAFT("none"), 1e-3),
    ],
)
def test_the_answers_of_r(name, estimator, tol):
    rows = pd.read_csv(REFERENCE / "options.csv")
    expected = ANSWERS[name]["coefficients"]
    fit = estimator.fit(rows[list(expected)], rows[["time", "event"]])
    assert fit.coef_ == pytest.approx(list(expected.values()), abs=tol)


@pytest.mark.parametrize("penalty", [name for name in BY_NAME if name != "mic"])
def test_with_nothing_censored_they_are_one(penalty):
    x, y = simulate("aft", p=6)
    y = RightCensored(y.time, np.ones(len(x), bool))
    expected = SyntheticAFT(penalty, n_lambdas=12).fit(x, y).coef_
    for fit in (SyntheticAFT(response="koul"), StuteAFT(), BuckleyJamesAFT()):
        fit.set_params(penalty=penalty, n_lambdas=12)
        assert fit.fit(x, y).coef_ == pytest.approx(expected, abs=1e-5)


def imputed_by_hand(fitted, log_time, event):
    """Efron's rule: a censored residual hands its mass on to the larger ones."""
    order = np.lexsort((~event, residuals := log_time - fitted))
    mass, imputed = np.ones(len(order)), log_time.copy()
    censored = [k for k in range(len(order) - 1) if not event[order[k]]]
    for k in censored:
        mass[k + 1 :] += mass[k] / (len(order) - k - 1)
        mass[k] = 0
    for k in censored:
        imputed[order[k]] = fitted[order[k]] + np.average(residuals[order[k:]], weights=mass[k:])
    return imputed


@given(st.integers(0, 999), st.sampled_from([("none", None), ("lasso", 0.1)]))
def test_a_buckley_james_fit_leads_to_itself_or_round_its_cycle(seed, settings):
    (x, y), (penalty, lam) = simulate("aft", n=60, seed=seed), settings
    fit = BuckleyJamesAFT(penalty, lam=lam).fit(x, y)
    cycle = fit.coef_[None] if fit.cycle_ is None else fit.cycle_
    imputed = imputed_by_hand(x @ cycle[0], np.log(y.time), y.event)
    following = LinearModel(penalty, lam=lam).fit(x, imputed).coef_
    assert following == pytest.approx(cycle[1 % len(cycle)], abs=1e-4)
    assert (fit.cycle_ is None) != ("goes round" in " ".join(fit.model_.notes))


def test_a_cycle_of_different_supports_is_named_and_not_averaged():
    (x, y), found = simulate("aft", n=40, p=8, seed=1), 0
    for lam in np.geomspace(0.5, 0.01, 150):
        said = warnings_of((fit := BuckleyJamesAFT("lasso", lam=lam)).fit, x, y)
        if fit.cycle_ is not None and len(supports := np.unique(fit.cycle_ != 0, axis=0)) > 1:
            assert "only some of them select" in said
            assert (supports == (fit.coef_ != 0)).all(axis=1).any()
            found += 1
    assert found


def test_only_buckley_james_allows_censoring_to_depend_on_a_covariate():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 2))
    time, end = x[:, 0] + rng.normal(size=4000), 0.5 + 1.5 * x[:, 1] + rng.normal(size=4000)
    y = RightCensored(np.exp(np.minimum(time, end)), time <= end)
    assert BuckleyJamesAFT("none").fit(x, y).coef_ == pytest.approx([1, 0], abs=0.05)
    assert abs((stute := StuteAFT("none")).fit(x, y).coef_[1]) > 0.1
    assert "censoring depends" in warnings_of(stute.fit, x, y)


def test_kouls_response_says_that_it_depends_on_the_unit_of_time():
    fit = SyntheticAFT(response="koul").fit(*simulate("aft"))
    assert "unit of time" in fit.model_.family.meaning


@pytest.mark.parametrize("tuning", ["bic", "cv", "gcv"])
@pytest.mark.parametrize("penalty", ["bar", "lasso"])
def test_buckley_james_keeps_a_strong_effect_when_follow_up_ends_early(penalty, tuning):
    rng = np.random.default_rng(0)
    time = np.exp((x := rng.normal(size=(400, 3)))[:, 0] * 0.7 - np.log(rng.exponential(size=400)))
    end = np.quantile(time, 0.3) * rng.uniform(0.7, 1.3, 400)
    fit = BuckleyJamesAFT(penalty, tuning=tuning).fit(x, (np.minimum(time, end), time < end))
    assert fit.coef_ == pytest.approx([0.7, 0, 0], abs=0.15)


@given(st.integers(0, 999), st.floats(-1.5, 2))
def test_the_censored_normal_law_is_scipys(seed, end):
    errors = np.random.default_rng(seed).normal(size=200)
    event, seen = errors < end, np.minimum(errors, end)
    expected = stats.norm.fit(stats.CensoredData.right_censored(seen, ~event))
    assert np.ravel(mean_and_sd(seen[None], event)) == pytest.approx(expected, abs=1e-3)


def test_buckley_james_is_rescaled_once():
    naive, rescaled = (
        BuckleyJamesAFT(ElasticNet(l2=1, rescale=flag), lam=0.02).fit(*simulate("aft")).coef_
        for flag in (False, True)
    )
    assert rescaled == pytest.approx(2 * naive)


def test_stute_names_a_group_without_events():
    x, y = simulate("aft")
    x[:, 3] = ~y.event & (x[:, 3] > 0)
    assert "one value of x3" in warnings_of(StuteAFT("none").fit, x, y)
