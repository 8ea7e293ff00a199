import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.api import OLS, add_constant

from bar_sim import GehanAFT, InputError, RightCensored, SyntheticAFT
from bar_sim.models.gehan import gehan_loss
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import SCAD, Oracle
from bar_sim.scenarios import AFTScenario
from tests.helpers import REFERENCE, simulate

FITS, GEHAN = (
    pd.read_csv(REFERENCE / name).to_dict("records") for name in ("aft_fits.csv", "gehan_fits.csv")
)


@pytest.mark.parametrize("row", FITS, ids=lambda row: f"{row['penalty']}-{row['lambda']}")
def test_matches_glmnet_ncvreg_and_cenbar(row, aft):
    fit = SyntheticAFT(row["penalty"], lam=row["lambda"], xi=1).fit(*aft)
    expected = np.array([row[name] for name in aft[0]])
    np.testing.assert_allclose(fit.coef_, expected, atol=1e-4)
    assert np.array_equal(fit.coef_ != 0, expected != 0)


@pytest.mark.parametrize("row", GEHAN, ids=lambda row: str(row["lambda"]))
def test_gehan_matches_the_linear_program(row, aft):
    (x, y), lam = aft, row["lambda"]
    knots, coefs = GehanAFT.exact_path(x, y)
    for coef in (GehanAFT("lasso", lam=lam).fit(x, y).coef_, coefs[np.sum(knots > lam) - 1]):
        objective = gehan_loss(y.log_time - x.to_numpy() @ coef, y.event) + lam * np.abs(
            coef
        ) @ x.std(ddof=0)
        assert objective == pytest.approx(row["objective"], abs=1e-7)


def test_oracle_and_kept_covariates_are_least_squares(aft):
    x, y = aft
    ols = OLS(leurgans(y.log_time, y.event), add_constant(x[["x2", "x6"]])).fit()
    for estimator in (SyntheticAFT(Oracle([1, 5])), SyntheticAFT(lam=1e4, unpenalised=["x2", 5])):
        np.testing.assert_allclose(estimator.fit(x, y).predict(x), ols.fittedvalues, atol=1e-8)


def test_adaptive_lasso_weighs_by_the_unpenalised_fit(aft):
    x, y = aft
    scale = x.std(ddof=0).to_numpy()
    weights = 1 / np.abs(SyntheticAFT("none").fit(x, y).coef_ * scale)
    fit = SyntheticAFT("alasso", lam=0.02).fit(x, y)
    pull = (leurgans(y.log_time, y.event) - fit.predict(x)) @ x.to_numpy() / scale / len(x)
    active = fit.coef_ != 0
    np.testing.assert_allclose(
        pull[active], 0.02 * (weights * np.sign(fit.coef_))[active], atol=1e-8
    )
    assert np.all(np.abs(pull[~active]) <= 0.02 * weights[~active]) and not active.all()


def test_gehan_scad_solves_its_own_linearisation(aft):
    (x, y), lam = aft, 0.1
    coef = GehanAFT("scad", lam=lam).fit(x, y).coef_
    slopes = SCAD().slope(coef * x.std(ddof=0).to_numpy(), np.full(8, lam))
    knots, coefs = GehanAFT.exact_path(x, y, weights=slopes)
    np.testing.assert_allclose(coef, coefs[np.sum(knots > 1) - 1], atol=1e-8)


@pytest.mark.parametrize("estimator", [SyntheticAFT, GehanAFT])
@pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "mcp", "selo"])
@given(seed=st.integers(0, 999))
def test_row_order_scale_and_shift_do_not_matter_even_with_ties(estimator, penalty, seed):
    x, y = simulate("aft", n=40, seed=seed)
    y, rng = RightCensored(np.exp(np.round(y.log_time)), y.event), np.random.default_rng(seed)
    rows, scale = rng.permutation(40), 10 ** rng.uniform(-3, 3, 4)
    fit = estimator(penalty, lam=0.05)
    expected = fit.fit(x, y).coef_
    moved = fit.fit(
        (x[rows] + rng.normal(0, 100, 4)) * scale, RightCensored(7 * y.time, y.event)[rows]
    ).coef_
    np.testing.assert_allclose(moved * scale, expected, atol=1e-5)


def test_screening_finds_a_signal_that_has_no_marginal_correlation():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(150, 600))
    x[:, 1] = 0.6 * x[:, 0] + 0.8 * x[:, 1]
    time, limit = 3 * x[:, 0] - 1.8 * x[:, 1] + 0.3 * rng.normal(size=150), rng.normal(3, 2, 150)
    y = RightCensored(np.exp(np.minimum(time, limit)), time <= limit)
    fit = SyntheticAFT(screen=True, unpenalised=[599]).fit(x, y)
    assert len(fit.screened_) in (35, 36) and {0, 1, 599} <= set(np.flatnonzero(fit.coef_))
    assert set(np.flatnonzero(fit.coef_)) <= set(fit.screened_)


def test_sizes_past_the_limits_are_refused_with_the_way_out():
    x, y = simulate("aft", n=2001, p=2)
    with pytest.raises(InputError, match=r"2,000 subjects.*smooth"):
        GehanAFT("lasso").fit(x, y)
    smoothed = GehanAFT("lasso", lam=1e-3, smooth=True).fit(x, y)
    np.testing.assert_allclose([*smoothed.coef_, smoothed.intercept_], [1, -1, 0], atol=0.1)
    with pytest.raises(InputError, match=r"2,001 coefficients.*screen"):
        GehanAFT().fit(*simulate("aft", n=20, p=2001))
    with pytest.raises(InputError, match="2,001 coefficients without a penalty"):
        SyntheticAFT("none").fit(*simulate("aft", n=20, p=2001))


def test_the_standard_errors_are_the_jackknifes_in_which_censoring_is_estimated_again():
    x, y = simulate("aft", n=400, p=2)
    rows = np.arange(len(x))
    left_out = [
        SyntheticAFT("none", checks=False).fit(x[rows != i], y[rows[rows != i]]).coef_ for i in rows
    ]
    jackknife = np.sqrt((len(x) - 1) * np.var(left_out, axis=0))
    errors = SyntheticAFT("none").fit(x, y).summary().refit_se
    assert errors.to_numpy() == pytest.approx(jackknife, rel=0.06)


@pytest.mark.slow
def test_the_intervals_cover_if_follow_up_reaches_the_longest_times():
    scenario, held = AFTScenario(400, 4, [1, -0.5], rho=0.5, censoring=0.5), []
    for sample in (scenario(np.random.default_rng(seed)) for seed in range(500)):
        table = SyntheticAFT("none", checks=False).fit(sample.X, sample.y).summary()
        held.append((table.lower < sample.coef) & (sample.coef < table.upper))
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.03)


def test_follow_up_that_ends_early_is_named():
    x, y = simulate("aft", n=200)
    end = np.median(y.time)
    with pytest.warns(UserWarning, match="follow-up ends while"):
        SyntheticAFT("none").fit(x, (y.time.clip(max=end), y.event & (y.time < end)))
