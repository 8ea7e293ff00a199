"""Selection across multiple imputations."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bar_sim import (
    CoxPH,
    FollowUp,
    Imputed,
    InputError,
    LinearModel,
    LogisticModel,
    bootstrap,
    evaluate,
    load_fit,
    paper_table,
    plots,
    save_fit,
    validate,
)
from bar_sim.estimators import split_sample
from bar_sim.penalties import BY_NAME
from tests.fitted.test_contract import predictions
from tests.helpers import ESTIMATORS, REFERENCE, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
every_model = pytest.mark.parametrize("name", ESTIMATORS)
ANSWERS = json.loads((REFERENCE / "imputed_fits.json").read_text())
NUMBERS = [f"x{j}" for j in range(1, 7)]


def with_gaps(name, share=0.15, **settings):
    x, y = simulate(name, **settings)
    gaps = np.random.default_rng(1).random(x.shape) < share
    return pd.DataFrame(x).add_prefix("x").mask(gaps), y


def quick(name, penalty="lasso", **settings):
    return Imputed(ESTIMATORS[name](penalty, **{"n_lambdas": 6, "cv": 2} | settings), 3)


def by_mice(model, columns):
    rows = pd.read_csv(REFERENCE / "imputed.csv")
    original, *frames = (own for _, own in rows.groupby(".imp"))
    y = original[["time", "event"]] if model == "cox" else original.binary
    return [one[columns].set_axis(original.index) for one in frames], y


@pytest.mark.parametrize("model", ["cox", "logistic"])
def test_the_refit_is_pooled_as_by_mice(model):
    table = Imputed(ESTIMATORS[model]("none")).fit(*by_mice(model, [*NUMBERS, "stage"])).summary()
    for ours, theirs in {
        "refit": "coefficients",
        "refit_se": "se",
        "fmi": "fmi",
        "df": "df",
    }.items():
        assert table[ours].to_dict() == pytest.approx(ANSWERS[model][theirs], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("estimator", [CoxPH("lasso", lam=0.05), LogisticModel("lasso", lam=0.03)])
def test_the_lasso_is_glmnets_on_the_stacked_rows(estimator):
    fit = Imputed(estimator).fit(*by_mice(name := estimator.family.name, NUMBERS))
    expected = ANSWERS[f"{name}_lasso"]["coefficients"]
    assert fit.coef_ == pytest.approx(list(expected.values()), abs=1e-4)


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso"])
def test_with_nothing_missing_it_is_the_plain_fit(name, penalty):
    x, y = simulate(name)
    plain = clone(quick(name, penalty).estimator).fit(x, y)
    for given in (x, [x, x, x]):
        fit = quick(name, penalty).fit(given, y)
        assert np.array_equal(fit.coef_, plain.coef_)
        pd.testing.assert_frame_equal(fit.summary()[plain.summary().columns], plain.summary())


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso"])
def test_imputations_that_hardly_differ_give_nearly_the_plain_fit(name, penalty):
    (x, y), fit = simulate(name), quick(name, penalty)
    if name == "gehan":  # Across imputations its loss is always the smoothed one.
        fit.set_params(estimator__smooth=True)
    copies = [x.copy() for _ in range(3)]
    copies[1][0, 0] += 1e-7
    expected = clone(fit.estimator).fit(x, y)
    assert fit.fit(copies, y).coef_ == pytest.approx(expected.coef_, abs=2e-3)
    assert fit.summary().refit_se.to_numpy() == pytest.approx(
        expected.summary().refit_se, rel=0.02, nan_ok=True
    )


@pytest.mark.parametrize("penalty", BY_NAME)
def test_every_penalty(penalty):
    fit = quick("cox", penalty).fit(*with_gaps("cox"))
    assert fit.coef_[0] > 0.3 and fit.coef_[1] < -0.3


@every_model
def test_the_units_and_the_order_of_rows_and_columns(name):
    (x, y), fit = with_gaps(name), quick(name, lam=0.03)
    expected, units = clone(fit).fit(x, y).coef_.reshape(-1, 4), np.array([1e3, 1, 1e-3, 7])
    rows, order = np.random.default_rng(0).permutation(len(x)), [2, 0, 3, 1]
    other = fit.fit((x * units + 5).iloc[rows, order].reset_index(drop=True), y[rows])
    assert other.coef_.reshape(-1, 4) * units[order] == pytest.approx(expected[:, order], abs=1e-3)


@every_model
def test_an_incomplete_row_is_predicted_alone_and_from_the_file(name, tmp_path):
    x, y = with_gaps(name)
    save_fit(fit := quick(name, lam=0.01).fit(x, y), tmp_path / "fit.json")
    loaded, row = load_fit(tmp_path / "fit.json"), [x.x0.isna().argmax()]
    for kind, expected in predictions(fit, x).items():
        assert np.isfinite(expected).all()
        assert predictions(loaded, x)[kind] == pytest.approx(expected)
        assert predictions(fit, x.iloc[row])[kind] == pytest.approx(expected[row])
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert "imputed 3 times" in " ".join(paper_table(loaded, x, y).notes)


def test_a_gap_is_filled_from_a_correlated_column():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(500, 1)) + 0.1 * rng.normal(size=(500, 2))
    y = x[:, 0] + 0.01 * rng.normal(size=500)
    x[:50, 0] = np.nan
    assert Imputed(LinearModel()).fit(x, y).predict([[np.nan, 2]]) == pytest.approx(2, abs=0.1)


def test_it_removes_the_bias_of_complete_cases():
    x, y = simulate("linear", n=3000)
    x[(y.values > 0) & (np.random.default_rng(2).random(3000) < 0.7), 0] = np.nan
    table, complete = Imputed(LinearModel("none")).fit(x, y).summary(), ~np.isnan(x[:, 0])
    assert table.refit.to_numpy() == pytest.approx([1, -1, 0, 0], abs=0.06)
    assert LinearModel("none").fit(x[complete], y[complete]).coef_[0] < 0.94


def test_noise_is_seldom_selected_and_validates_as_noise():
    samples = [with_gaps("cox", 0.3, n=150, p=10, signal=(), seed=seed) for seed in range(10)]
    assert sum(Imputed(CoxPH()).fit(*one).coef_.any() for one in samples) <= 3
    options = {"folds": 3, "repeats": 1, "progress": False}
    values = [validate(quick("cox", "none"), *one, **options).table.value[0] for one in samples]
    assert np.mean(values) == pytest.approx(0.5, abs=2.5 * np.std(values) / 3)


def test_factors_are_imputed_before_the_formula_is_formed():
    rows = pd.read_csv(REFERENCE / "imputed.csv").query("`.imp` == 0")
    estimator = CoxPH("none", formula="cr(x2, df=3) + stage * x1")
    fit = Imputed(estimator).fit(rows, rows[["time", "event"]])
    assert len(fit.coef_) == 10 and fit.model_.term_tests().p["x2"] < 0.01
    assert fit.missing_.query("variable == 'stage'").imputed.sum() == pytest.approx(1)
    assert (
        len(plots.imputed(fit, "stage").patches) == 8 and len(plots.imputed(fit, "x2").lines) == 2
    )


def test_the_bootstrap_and_the_split_impute_for_themselves():
    x, y = with_gaps("cox", n=200)
    fit = quick("cox", "bar").fit(x, y)
    table = fit.summary(bootstrap(fit, x, y, n_samples=10))
    assert table.lower.iloc[0] < fit.coef_[0] < table.upper.iloc[0]
    assert split_sample(fit, x, y).summary().fmi.iloc[0] > 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x, y: (x.assign(x2=np.nan), y), "x2 has no observed value"),
        (lambda x, y: (x, (np.append(np.nan, y.time[1:]), y.event)), "time"),
        (lambda x, y: ([x.fillna(0), x.fillna(1)[1:]], y), "other subjects"),
        (lambda x, y: ([x.fillna(0), x.fillna(1)[::-1]], y), "another order"),
        (lambda x, y: ([x.fillna(0), x.fillna(1).drop(columns="x3")], y), "columns: x3"),
        (lambda x, y: ([x.fillna(0), x], y), "imputation 2"),
    ],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Imputed(CoxPH()).fit(*change(*with_gaps("cox")))


def test_matched_sets_are_imputed_from_their_other_members():
    rng, pair = np.random.default_rng(0), np.arange(4000) // 2
    x = rng.normal(size=(4000, 2)) + [2, 0] * rng.normal(size=(2000, 1))[pair]
    time = rng.exponential(np.exp(-x @ [0.5, 0.5]))
    y = FollowUp(np.ones(4000), time == time.reshape(-1, 2).min(axis=1)[pair], strata=pair)
    whole = CoxPH("none").fit(x, y).coef_
    x[rng.random(4000) < 0.3, 0] = np.nan
    assert Imputed(CoxPH("none")).fit(x, y).coef_ == pytest.approx(whole, abs=0.07)


@pytest.mark.parametrize("mean", [-1, 3])
def test_a_count_is_set_against_its_exposure(mean):
    rng = np.random.default_rng(0)
    x, offset = rng.normal(size=(4000, 2)), rng.normal(mean, 1.5, 4000)
    counts = rng.poisson(np.exp(x @ [0.5, 0.5] + offset))
    x[rng.random(4000) < 0.3, 0] = np.nan
    fit = Imputed(ESTIMATORS["poisson"]("none")).fit(x, counts, offset=offset)
    assert fit.coef_ == pytest.approx([0.5, 0.5], rel=0.15)  # Matching draws them towards 0.


def test_in_a_pipeline_it_is_evaluated():
    x, y = with_gaps("cox")
    x.columns = list("abcd")
    pipeline = make_pipeline(StandardScaler(), quick("cox", lam=0.02)).fit(x, y)
    assert evaluate(pipeline, x, y).table.value[0] == pytest.approx(
        evaluate(quick("cox", lam=0.02).fit(x, y), x, y).table.value[0]
    )


def test_given_imputations_may_count_subjects():
    (frames, y), counts = by_mice("cox", NUMBERS), 1 + np.arange(240) % 3
    rows = np.repeat(np.arange(240), counts)
    repeated = quick("cox").fit([one.to_numpy()[rows] for one in frames], y.iloc[rows])
    assert quick("cox").fit(frames, y, counts).coef_ == pytest.approx(repeated.coef_, abs=1e-5)
