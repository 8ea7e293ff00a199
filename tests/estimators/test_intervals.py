"""`summary()`, sample splitting, and the curves of the AFT models."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm

from bar_sim import (
    CoxPH,
    FollowUp,
    GehanAFT,
    LinearModel,
    LogisticModel,
    RightCensored,
    SyntheticAFT,
    bootstrap,
    paper_table,
    split_sample,
)
from bar_sim.fitted.coverage import COVERING, LEAST_COVERAGE
from bar_sim.penalties import Oracle
from tests.helpers import ESTIMATORS, simulate


@pytest.mark.parametrize("model", ["linear", "logistic", "cox"])
def test_the_refit_is_statsmodels_fit_of_the_selected_columns(model):
    x, y = simulate(model, n=200, p=8)
    table = ESTIMATORS[model]("lasso", lam=0.1).fit(x, y).summary()
    chosen = (table.coefficient != 0).to_numpy()
    assert 2 <= chosen.sum() < 8
    if model == "cox":
        theirs = sm.PHReg(y.time, x[:, chosen], y.event, ties="efron").fit()
    else:
        kind = sm.OLS if model == "linear" else sm.Logit
        theirs = kind(y.values, sm.add_constant(x[:, chosen], prepend=False)).fit(disp=0)
    assert table.refit[chosen].to_numpy() == pytest.approx(theirs.params[: chosen.sum()], abs=1e-6)
    assert table.refit_se[chosen].to_numpy() == pytest.approx(theirs.bse[: chosen.sum()], abs=1e-6)
    assert table.upper[~chosen].isna().all()
    assert "ignore the selection" in table.attrs["interval"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["aft", "gehan", "interval", "finegray"])
def test_ordinary_errors_match_the_spread_over_samples(model):
    tables = [
        ESTIMATORS[model]("none", checks=False).fit(*simulate(model, 300, 2, seed=seed)).summary()
        for seed in range(150)
    ]
    assert tables[0].attrs["interval"] == "ordinary"
    spread = np.std([table.coefficient for table in tables], axis=0)
    ratio = np.mean([table.refit_se for table in tables], axis=0) / spread
    # The synthetic response's errors take the censoring curve as known, which makes them larger.
    assert np.all((ratio > 0.85) & (ratio < (1.4 if model == "aft" else 1.18)))


@pytest.mark.parametrize("model", ESTIMATORS)
def test_every_model_refits_what_it_selects(model):
    x, y = simulate(model)
    fit = ESTIMATORS[model](lam=3, xi=1, checks=False).fit(x, y)
    options = {"smooth": True} if model == "gehan" else {}
    oracle = ESTIMATORS[model](Oracle(np.flatnonzero(fit.coef_).tolist()), checks=False, **options)
    assert fit.coef_.any()
    assert fit.summary().refit.fillna(0).to_numpy() == pytest.approx(
        oracle.fit(x, y).coef_, abs=1e-4
    )
    empty = ESTIMATORS[model](lam=1e5, xi=1, checks=False).fit(x, y)
    assert empty.summary().lower.isna().all()


def test_a_refit_without_an_estimate_has_no_interval():
    x = np.linspace(-1, 1, 40)[:, None]
    table = LogisticModel("lasso", lam=0.05, checks=False).fit(x, x[:, 0] > 0).summary()
    assert table.coefficient.iloc[0] > 0
    assert table.lower.isna().all()


def test_bootstrap_intervals_are_percentiles():
    x, y = simulate("cox")
    fit = CoxPH().fit(x, y)
    samples = bootstrap(fit, x, y, n_samples=41)
    table = fit.summary(samples)
    assert table.lower.to_numpy() == pytest.approx(np.sort(samples.coefs, axis=0)[1])
    assert table.hazard_ratio_upper.to_numpy() == pytest.approx(
        np.exp(np.sort(samples.coefs, axis=0)[-2])
    )


def test_splitting_covers_where_the_refit_does_not():
    covered = {"refit": [], "split": []}
    for rng in map(np.random.default_rng, range(60)):
        x, y, method = (
            rng.normal(size=(100, 40)),
            rng.normal(size=100),
            LinearModel("lasso", lam=0.2),
        )
        for name, fit in ("refit", method.fit(x, y)), ("split", split_sample(method, x, y)):
            table = fit.summary().dropna()
            covered[name] += list((table.lower < 0) & (table.upper > 0))
    assert np.mean(covered["refit"]) < 0.5
    assert np.mean(covered["split"]) == pytest.approx(0.95, abs=0.03)


def test_a_split_keeps_subjects_whole_and_predicts_from_levels():
    x, y = simulate("cox", n=120)
    frame = pd.DataFrame({"a": x[:, 0], "arm": np.where(x[:, 1] > 0, "B", "A")})
    fit = split_sample(CoxPH(), frame, FollowUp(y.time, y.event, id=np.arange(120) // 2), 0.25)
    assert "15 subjects selected, and 45 others" in fit.summary().attrs["interval"]
    assert fit.predict(frame) == pytest.approx(np.c_[x[:, 0], x[:, 1] > 0] @ fit.coef_)


@pytest.mark.parametrize("estimator", [SyntheticAFT("none"), GehanAFT("none", smooth=True)])
def test_aft_curves_find_the_lognormal(estimator):
    rng = np.random.default_rng(0)
    x, limit = rng.normal(size=(5000, 1)), rng.exponential(30, 5000)
    time = np.exp(1 + x[:, 0] / 2 + rng.normal(size=5000))
    fit = estimator.fit(x, RightCensored(np.minimum(time, limit), time < limit))
    times, new = np.array([1.0, 3, 10]), np.array([[-1.0], [1]])
    assert fit.predict_survival(new, times) == pytest.approx(
        norm.sf(np.log(times) - 1 - new / 2), abs=0.03
    )


def test_a_table_or_a_bootstrap_of_other_data_is_noticed():
    x, y = simulate("cox")
    fit, part = ESTIMATORS["cox"]("none").fit(x, y), np.arange(60)
    with pytest.warns(UserWarning, match="bootstrap is of other data than the fit, with 60 rows"):
        fit.summary(bootstrap(fit, x[part], y[part], n_samples=3))
    with pytest.warns(UserWarning, match="table is of other data"):
        paper_table(fit, x[part], y[part])


def test_the_advice_is_what_the_studies_of_coverage_found():
    results = Path(__file__).parents[2] / "results"
    kinds = {"Refit": "refit", "Bootstrap": "bootstrap", "Sample splitting": "split"}
    for name, are_many in (("cox_intervals", False), ("cox_intervals_wide", True)):
        rows = pd.read_csv(results / name / "summary.csv")
        rows = rows[rows.metric.isin(["coverage_mean", "coverage_of_effects_mean"])]
        least = rows.groupby(["penalty", rows.method.replace(kinds).str.lower()]).value.min()
        assert len(least) == 12
        for (penalty, kind), value in least.items():
            assert (value >= LEAST_COVERAGE) == (kind in COVERING[penalty, are_many])


def test_a_bootstrap_of_the_lasso_is_not_offered_as_an_interval_for_the_effect():
    x, y = simulate("cox")
    fit = ESTIMATORS["cox"]("lasso").fit(x, y)
    samples = bootstrap(fit, x, y, n_samples=3)
    with pytest.warns(UserWarning, match="not intervals for the true effect.*sample splitting"):
        assert "not intervals for the true" in fit.summary(samples).attrs["interval"]
        assert "not intervals for the true" in paper_table(fit, x, y, None, samples)._repr_html_()
    assert "shortfall" not in fit.summary().attrs
