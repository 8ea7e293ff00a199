"""Selection, weights, resampling and intervals: each test is of an answer that was once wrong."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.duration.hazard_regression import PHReg

from bar_sim import (
    CoxPH,
    FineGray,
    FollowUp,
    InputError,
    IntervalCox,
    Intervals,
    LinearModel,
    LogisticModel,
    bootstrap,
    load_fit,
    save_fit,
    split_sample,
)
from bar_sim.penalties import MCP, Separable
from bar_sim.tuning import fold_labels
from tests.helpers import ESTIMATORS, simulate

DATA = Path(__file__).with_name("data")
COX = "--model cox --time time --event event"


def messages(fit, *data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.fit(*data)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("model", ["cox", "finegray", "linear", "logistic"])
def test_default_bar_selects_nothing_from_wide_noise_and_says_so(model):
    fits = [ESTIMATORS[model]() for _ in range(10)]
    said = [messages(f, *simulate(model, 100, 500, (), seed)) for seed, f in enumerate(fits)]
    assert sum(fit.coef_.any() for fit in fits) <= 1
    assert all(
        f.coef_.any() != ("try the lasso" in text) for f, text in zip(fits, said, strict=True)
    )


@pytest.mark.parametrize("penalty", ["lasso", "bar"])
def test_gcv_is_its_definition(penalty):
    x, y = simulate("linear", n=60, p=6)
    fit, z = LinearModel(penalty, tuning="gcv").fit(x, y), (x - x.mean(axis=0)) / x.std(axis=0)
    for lam, coef, score in list(
        zip(fit.lambdas_, fit.coef_path_, fit.tuning_scores_, strict=True)
    )[::7]:
        b = coef * x.std(axis=0)
        rss, own = np.sum((y.values - y.values.mean() - z @ b) ** 2), z[:, b != 0]
        ridge = 60 * lam / np.abs(b[b != 0]) if penalty == "lasso" else lam / b[b != 0] ** 2
        e = np.trace(own @ np.linalg.inv(own.T @ own + np.diag(ridge)) @ own.T)
        assert score == pytest.approx(rss / 60 / (1 - e / 60) ** 2)


@pytest.mark.parametrize("model", ["cox", "finegray", "linear", "logistic"])
def test_gcv_finds_the_signal_and_the_papers_forms_are_refused(model):
    x, y = simulate(model, n=300)
    by_gcv, plain = (ESTIMATORS[model](one, tuning="gcv").fit(x, y) for one in ("lasso", "none"))
    assert by_gcv.coef_ == pytest.approx(plain.coef_, abs=0.2)
    with pytest.raises(InputError, match="tuning=gcv_code is unknown"):
        ESTIMATORS[model](tuning="gcv_code").fit(x, y)


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        (
            lambda t, lam, _: (lam * math.log1p(t * t), 2 * lam * t / (1 + t * t), 0.0),
            "from convex to concave",
        ),
        (lambda t, lam, _: (lam * math.log(1e-3 + t), lam / (1e-3 + t), 0.0), "is not 0"),
        (lambda t, lam, _: (lam * math.log1p(t), 2 * lam / (1 + t), 0.0), "slope that it states"),
    ],
)
def test_a_penalty_that_the_solvers_cannot_minimise_is_refused(formula, fault):
    @dataclass(frozen=True)
    class Own(Separable):
        terms = staticmethod(formula)

    with pytest.raises(InputError, match=fault):
        LinearModel(Own(), lam=3).fit(*simulate("linear"))


def test_weights_in_three_units_give_one_answer(cli):
    units, fits = {"w_mean1", "w_survey", "w_sum1"}, []
    for unit in units:
        options = f"--json --weights {unit} --exclude {','.join(units - {unit})}"
        fits.append(cli("fit", DATA / "weights.csv", COX, options).json())
    for fit in fits:
        assert [name for name, coef in fit["coefficients"].items() if coef] == ["x0", "x1"]
        assert fit["coefficients"] == pytest.approx(fits[0]["coefficients"], abs=1e-3)
        assert fit["weight_type"] == "sampling" and fit["n"] == 400


def test_uneven_sampling_weights_do_not_make_noise_significant():
    rng, selected = np.random.default_rng(0), 0
    for seed in range(20):
        x, y = simulate("cox", n=200, p=40, signal=(), seed=seed)
        y = FollowUp(y.time, y.event, weights=rng.lognormal(0, 0.8, 200))
        selected += CoxPH(checks=False).fit(x, y).coef_.any()
    assert selected <= 4


def test_the_meaning_of_weights_is_said_and_can_be_set(cli):
    outcome = cli("fit", DATA / "counts.csv", COX, "--weights n --json")
    assert "counts subjects, 3,000 in all" in outcome.err and outcome.json()["n"] == 3000
    assert (
        cli("fit", DATA / "counts.csv", COX, "--weights n --weight-type sampling --json").json()[
            "n"
        ]
        == 48
    )
    cli("fit", DATA / "weights.csv", COX, "--weights w_sum1 --weight-type counts").refuses(
        "no count"
    )
    sampled = FollowUp([1, 2, 3], [1, 1, 0], weights=[2, 3, 0.5])
    assert sampled[:2].weight_type == "sampling"


def test_counted_subjects_are_resampled_one_by_one():
    rows = pd.read_csv(DATA / "counts.csv")
    x, y = rows[["a", "b"]], FollowUp(rows.time, rows.event, weights=rows.n)
    fit = CoxPH(ties="breslow", checks=False)
    assert split_sample(fit, x, y).coef_[1] == 0
    samples = bootstrap(fit, x, y, n_samples=60)
    assert samples.se[0] == pytest.approx(0.036, rel=0.25) and samples.selection_frequency[1] < 0.2


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_counts_of_subjects_with_several_rows_and_very_large_counts(form):
    rows = pd.read_csv(DATA / "baseline_once.csv").assign(n=lambda rows: 1 + rows.pid % 3)
    many = pd.concat([rows[rows.n > k].assign(pid=rows.pid + 1000 * k) for k in range(3)])

    def fit(table, **weights):
        y = FollowUp(table.tstop, table.death, entry=table.tstart, id=table.pid, **weights)
        return CoxPH("none", checks=False).fit(form(table[["lab"]].to_numpy()), y)

    pd.testing.assert_frame_equal(fit(rows, weights=rows.n).summary(), fit(many).summary())
    rows = pd.read_csv(DATA / "counts.csv")
    coefs = [
        CoxPH("lasso", checks=False)
        .fit(rows[["a"]], FollowUp(rows.time, rows.event, weights=rows.n * k))
        .coef_
        for k in (10, 10**6)
    ]
    assert coefs[0] == pytest.approx(coefs[1], abs=2e-3)


def test_matched_pairs_stay_whole(cli):
    rows = pd.read_csv(DATA / "pairs.csv")
    x, y = rows[["x", "z"]], FollowUp(rows.t, rows.case, strata=rows.pair)
    assert bootstrap(CoxPH("none"), x, y, n_samples=200).se[0] == pytest.approx(0.096, rel=0.15)
    assert (
        pd.Series(fold_labels(5, y.event, 0, y.clusters)).groupby(rows.pair).nunique() == 1
    ).all()
    assert split_sample(CoxPH("none"), x, y).summary().refit_se.x == pytest.approx(0.136, rel=0.15)
    options = "--model cox --time t --event case --strata pair --id pair --penalty none --json"
    assert cli("fit", DATA / "pairs.csv", options).json()["conditional_se"]["x"] == pytest.approx(
        0.096, rel=0.1
    )
    assert FollowUp(rows.t, rows.case, strata=rows.pair % 3).clusters is None


def test_too_few_clusters_are_warned_of(cli):
    options = COX, "--covariates age,stage,arm,noise --penalty none --id"
    assert "only 2 clusters" in cli("fit", DATA / "cohort.csv", *options, "sex").err
    x, y = simulate("cox")
    assert "clusters" not in messages(CoxPH(), x, FollowUp(y.time, y.event, id=np.arange(120) // 3))


@pytest.mark.parametrize(
    "terms", ["--covariates age,stage,arm,site --factors site", "--formula age+stage+arm+C(site)"]
)
def test_a_level_says_what_it_is_compared_with(cli, terms):
    against = cli("fit", DATA / "cohort.csv", COX, terms, "--json").json()["compared_with"]
    [pool] = [levels for name, levels in against.items() if "site" in name]
    assert [float(level) for level in pool.split(", ")] == [1, 2]
    assert "Compared with" in cli("fit", DATA / "cohort.csv", COX, terms).out


def test_in_python_too():
    rows = pd.read_csv(DATA / "cohort.csv").astype({"site": "category"})
    fit = CoxPH().fit(rows[["age", "stage", "arm", "site"]], rows[["time", "event"]])
    assert list(fit.summary().compared_with) == ["", "", "drug", "", "1, 2"]


def test_an_interval_stands_beside_its_own_estimate(cli):
    table = CoxPH("lasso", lam=0.2).fit(*simulate("cox")).summary().dropna()
    assert list(table)[-3:] == ["refit_hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"]
    assert table.refit_hazard_ratio.to_numpy() == pytest.approx(
        np.sqrt(table.hazard_ratio_lower * table.hazard_ratio_upper)
    )
    out = cli(
        "fit", DATA / "stray_cell.csv", "--model cox --time time --event DEATH_EVENT --lambda 0.01"
    ).out
    assert (
        "Refit hazard ratio (95% interval)" in out
        and "1.00000083 (0.99999883 to 1.00000282)" in out
    )


@pytest.mark.parametrize("penalty", ["bar", "none"])
@pytest.mark.parametrize("model", ["cox", "logistic"])
def test_a_group_without_events_is_named_and_the_others_keep_their_intervals(model, penalty):
    x, y = simulate(model, n=200, p=2)
    event = y.event if model == "cox" else y.values == 1
    group = ~event & (np.arange(200) % 2 == 0)
    fit = ESTIMATORS[model](penalty)
    assert "x2" in messages(fit, np.column_stack([x, group]), y)
    # In the limit the group drops out of the likelihood.
    if model == "cox":
        rest = PHReg(y.time[~group], x[~group], event[~group]).fit()
    else:
        rest = sm.Logit(event[~group], sm.add_constant(x[~group], prepend=False)).fit(disp=0)
    table = fit.summary()
    assert table.refit[:2].to_numpy() == pytest.approx(rest.params[:2], rel=1e-3)
    assert table.refit_se[:2].to_numpy() == pytest.approx(rest.bse[:2], rel=1e-3)
    assert table[["refit", "lower", "upper"]].iloc[2].isna().all()


def test_a_baseline_that_is_too_plain_is_warned_of():
    rng, visits = np.random.default_rng(0), np.array([0, 1, 3, 6, 12, 24, 36, 60, 120, np.inf])
    x = rng.normal(size=(400, 1))
    for shape, expected in ((0.5, True), (1, False)):
        times = 20 * (rng.exponential(size=400) * np.exp(-x[:, 0])) ** (1 / shape)
        after = np.searchsorted(visits, times)
        y = Intervals(visits[after - 1], visits[after])
        assert ("give degree=" in messages(IntervalCox("none"), x, y)) == expected


def test_times_that_differ_by_rounding_are_tied(cli):
    options = "--entry entry --covariates x --penalty none --json"
    fit = cli("fit", DATA / "near_ties.csv", COX, options).json()
    assert fit["coefficients"]["x"] == pytest.approx(0.6916, abs=5e-5)
    seconds = 1.7e9 + np.arange(3)
    assert len(set(FollowUp(seconds, [1, 1, 1]).time)) == 3


def test_the_time_and_the_status_are_never_swapped():
    x, y = simulate("finegray")
    days, status = np.ceil(y.time * 100).astype(int), y.status
    expected = FineGray("none").fit(x, (days, status)).coef_
    for named in (
        np.rec.fromarrays([status, days], names="event,time"),
        pd.DataFrame({"event": status, "duration": days}),
        pd.DataFrame({"fstatus": status, "ftime": days}),
    ):
        assert FineGray("none").fit(x, named).coef_ == pytest.approx(expected)
    for unnamed in (np.column_stack([status, days]), pd.DataFrame({"a": status, "b": days})):
        with pytest.raises(InputError, match="put the time first"):
            FineGray().fit(x, unnamed)


@pytest.mark.parametrize("kind", ["two columns", "bins"])
def test_other_kinds_of_strata_are_fitted_and_saved(kind, tmp_path):
    rows = pd.read_csv(DATA / "cohort.csv")
    strata = rows[["sex", "site"]] if kind == "two columns" else pd.cut(rows.bmi, 3)
    plain = rows.sex + rows.site.astype(str) if kind == "two columns" else strata.cat.codes
    x = rows[["age"]]
    fit, expected = (
        CoxPH("none").fit(x, FollowUp(rows.time, rows.event, strata=s)) for s in (strata, plain)
    )
    save_fit(fit, tmp_path / "fit.json")
    survival = load_fit(tmp_path / "fit.json").predict_survival(x, [2], strata)
    assert survival == pytest.approx(expected.predict_survival(x, [2], plain))


def test_pipelines_and_grids(tmp_path):
    x, y = simulate("cox")
    steps = make_pipeline(StandardScaler(), CoxPH()).fit(x, y)
    assert bootstrap(steps, x, y, n_samples=5).selection_frequency[:2].tolist() == [1, 1]
    with pytest.raises(InputError, match=r"pipeline\[-1\]"):
        save_fit(steps, tmp_path / "fit.json")
    search = GridSearchCV(CoxPH("mcp", lam=0.1), {"penalty__gamma": [1.5, 30]}, cv=2).fit(x, y)
    assert search.best_estimator_.penalty == MCP(search.best_params_["penalty__gamma"])
    assert len(set(search.cv_results_["mean_test_score"])) == 2


def test_a_declared_category_that_a_fold_lacks():
    x, y = simulate("linear")
    frame = pd.DataFrame({"x": x[:, 0], "arm": pd.Categorical(["rare", *"ab" * 59, "a"])})
    with pytest.warns(UserWarning, match="no row of the fit had arm=rare"):
        scores = cross_val_score(LinearModel("none"), frame, y.values, cv=KFold(3))
    assert np.isfinite(scores).all()


def test_one_subject_has_no_partial_likelihood():
    x, y = simulate("cox")
    with pytest.raises(InputError, match="not one subject at a time"):
        CoxPH().fit(x, y).score(x[:1], y[:1])


def test_select_from_model_is_warned_against_its_default_threshold():
    x, y = simulate("logistic")
    empty = LogisticModel("lasso", lam=10)
    assert "threshold=1e-12" in messages(SelectFromModel(empty), x, y.values)
    selector = SelectFromModel(empty, threshold=1e-12)
    assert not messages(selector, x, y.values) and not selector.get_support().any()
