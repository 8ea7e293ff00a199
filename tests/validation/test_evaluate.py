import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mean_poisson_deviance, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bar_sim
from bar_sim import CoxPH, FineGray, FollowUp, InputError, LogisticModel, evaluate
from bar_sim.analysis.validation.survival_measures import AtTime, CensoringCurve, c_index
from bar_sim.data import CompetingRisks
from tests.helpers import REFERENCE, simulate

ROWS = pd.read_csv(REFERENCE / "options.csv")
X = ROWS[[f"x{j}" for j in range(1, 7)]]
OLD, NEW = slice(140), slice(140, None)
MODELS = {
    "cox": (CoxPH, ROWS[["time", "event"]]),
    "finegray": (FineGray, ROWS[["time", "status"]]),
    "logistic": (LogisticModel, ROWS["binary"]),
}


def values(evaluation):
    return {name: own.tolist() for name, own in evaluation.table.groupby("measure")["value"]}


@pytest.fixture(scope="module")
def cox():
    return CoxPH("none").fit(X[OLD], MODELS["cox"][1][OLD])


@pytest.mark.parametrize("name", MODELS)
def test_the_answers_of_r_also_from_a_saved_fit_and_a_pipeline(name, tmp_path):
    kind, y = MODELS[name]
    expected = json.loads((REFERENCE / "validation.json").read_text())[name]
    times, fit = expected.pop("times", None), kind("none").fit(X[OLD], y[OLD])
    bar_sim.save_fit(fit, tmp_path / "fit.json")
    piped = make_pipeline(StandardScaler(), kind("none")).fit(X[OLD], y[OLD])
    for model in (fit, bar_sim.load_fit(tmp_path / "fit.json"), piped):
        result = evaluate(model, X[NEW], y[NEW], times=times)
        assert list(result.table) == ["measure", "time", "value", "lower", "upper"]
        assert result.table.eval("lower < value < upper").all()
        for measure, value in expected.items():
            assert values(result)[measure] == pytest.approx(np.ravel(value), abs=1e-6)


def tied_sample(seed, n=30):
    rng = np.random.default_rng(seed)
    time, status = rng.integers(1, 8, n) * 1.0, rng.integers(0, 3, n)
    time[:3], status[:3] = [1, 9, 2], [1, 0, 0]
    return time, status, rng.integers(0, 6, n) / 6, rng.uniform(0.5, 2, n)


@given(st.integers(0, 999))
def test_concordance_with_ties_weights_strata_and_late_entry_against_all_pairs(seed):
    time, status, risk, weights = tied_sample(seed)
    rng, event = np.random.default_rng(seed), status == 1
    entry, strata = rng.integers(0, time) * 1.0, rng.integers(0, 2, 30)
    entry[:2], strata[:2] = 0, 0
    outlives = (time > time[:, None]) | ((time == time[:, None]) & ~event)
    pairs = event[:, None] & outlives & (entry < time[:, None]) & (strata == strata[:, None])
    pairs = pairs * np.outer(weights, weights)
    expected = (pairs * (np.sign(risk[:, None] - risk) + 1) / 2).sum() / pairs.sum()
    y = FollowUp(time, event, entry=entry, strata=strata, weights=weights)
    assert c_index(y, risk).value == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_each_influence_is_the_derivative_in_the_weight(seed):
    time, status, risk, weights = tied_sample(seed)

    def measures(weights):
        y = CompetingRisks(time, status).weighted(weights, "sampling")
        at = AtTime(CensoringCurve(y), 4.0)
        return c_index(y, risk), at.brier(risk), at.auc(risk), at.incidence()

    slopes = [
        [(up.value - down.value) / 2e-6 for up, down in zip(*pair, strict=True)]
        for step in 1e-6 * np.eye(len(time))
        for pair in [(measures(weights + step), measures(weights - step))]
    ]
    found = np.transpose([one.influence for one in measures(weights)])
    np.testing.assert_allclose(found, slopes, atol=1e-7)


def test_counts_are_copies_and_order_and_units_do_not_matter(cox):
    x, y = X[NEW], MODELS["cox"][1][NEW]
    counts = np.arange(100) % 3
    weighted = evaluate(cox, x, y, [1, 3], sample_weight=counts).table
    copies = np.random.default_rng(0).permutation(np.repeat(np.arange(100), counts))
    pd.testing.assert_frame_equal(
        weighted, evaluate(cox, x.iloc[copies], y.iloc[copies], [1, 3]).table
    )
    sampled = [evaluate(cox, x, y, 1, sample_weight=unit * (counts + 0.5)) for unit in (1, 7.1)]
    pd.testing.assert_frame_equal(sampled[0].table, sampled[1].table)


def test_start_stop_rows_score_as_their_subjects_do(cox):
    time, event = ROWS.time[NEW].to_numpy(), ROWS.event[NEW].to_numpy()
    split = FollowUp(
        np.r_[time / 2, time],
        np.r_[0 * event, event],
        entry=np.r_[0 * time, time / 2],
        id=np.tile(np.arange(100), 2),
    )
    twice = pd.concat([X[NEW]] * 2, ignore_index=True)
    whole = evaluate(cox, X[NEW], FollowUp(time, event, id=np.arange(100)))
    pd.testing.assert_frame_equal(evaluate(cox, twice, split).table, whole.table)
    with pytest.raises(InputError, match="brier and auc do not apply to late entry"):
        evaluate(cox, twice, split, times=[1])


def test_responses_against_scikit_learn():
    offset = np.log(ROWS.exposure)
    fit = bar_sim.PoissonModel("none").fit(X[OLD], ROWS["count"][OLD], offset=offset[OLD])
    found = values(evaluate(fit, X[NEW], ROWS["count"][NEW], offset=offset[NEW]))
    counts, exposure = ROWS["count"][NEW], ROWS.exposure[NEW]
    means = fit.predict(X[NEW], offset[NEW]), exposure * counts.sum() / exposure.sum()
    assert found["deviance"] + found["null_deviance"] == pytest.approx(
        [mean_poisson_deviance(counts, mean) for mean in means]
    )
    with pytest.raises(InputError, match="needs offset too"):
        evaluate(fit, X[NEW], counts)

    fit = bar_sim.LinearModel("none").fit(X[OLD], ROWS.y[OLD])
    found, predicted = values(evaluate(fit, X[NEW], ROWS.y[NEW])), fit.predict(X[NEW])
    assert found["mse"] + found["null_mse"] + found["slope"] == pytest.approx(
        [
            np.mean((ROWS.y[NEW] - predicted) ** 2),
            np.var(ROWS.y[NEW]),
            np.polyfit(predicted, ROWS.y[NEW], 1)[0],
        ]
    )
    fit = LogisticModel("none").fit(X[OLD], ROWS.binary[OLD])
    weights, risk = ROWS.weight[NEW], fit.predict_proba(X[NEW])[:, 1]
    found = values(evaluate(fit, X[NEW], ROWS.binary[NEW], sample_weight=weights))
    assert found["c_index"] == pytest.approx(
        [roc_auc_score(ROWS.binary[NEW], risk, sample_weight=weights)]
    )
    with pytest.raises(InputError, match="times do not apply to a LogisticModel"):
        evaluate(fit, X[NEW], ROWS.binary[NEW], times=[1])


@pytest.mark.parametrize(
    ("model", "data", "times"),
    [
        ("SyntheticAFT", "aft", [1]),
        ("GehanAFT", "aft", [1]),
        ("IntervalCox", "casek", [1]),
        ("JointFrailty", "joint", [0.1]),
    ],
)
def test_on_its_own_data_an_unpenalised_fit_has_a_slope_near_1(model, data, times, request):
    x, y = request.getfixturevalue(data)
    fit = getattr(bar_sim, model)("none", checks=False).fit(x, y)
    found = values(evaluate(fit, x, y, times))
    assert found["slope"] == pytest.approx([1], abs=0.1) and found["c_index"][0] > 0.65
    assert found["brier"] < found["null_brier"] and found["auc"][0] > 0.65


def test_a_late_time_is_refused_with_the_last_that_can_be_scored(cox):
    y = MODELS["cox"][1][NEW]
    last = f"{np.sort(y.time.unique())[-2]:.10g}"
    with pytest.raises(InputError, match=f"the last that can is {last}$"):
        evaluate(cox, X[NEW], y, times=[1, 1000])
    assert np.isfinite(evaluate(cox, X[NEW], y, times=[float(last)]).table.value).all()


def test_an_empty_model_is_a_null_model_and_says_so():
    y = MODELS["cox"][1]
    result = evaluate(CoxPH("lasso", lam=9, checks=False).fit(X[OLD], y[OLD]), X[NEW], y[NEW], 1)
    assert values(result)["c_index"] == values(result)["auc"] == [0.5]
    assert "null model" in result.notes[0] and "no slope" in result.notes[1]
    assert len(result.calibration) == 1


def test_a_saved_fit_remembers_that_its_weights_are_a_surveys(tmp_path):
    (x, y), weights = simulate("cox"), {"sample_weight": 1000}
    fit = CoxPH("none", weight_type="sampling").fit(x, y, **weights)
    bar_sim.save_fit(fit, tmp_path / "fit.json")
    saved = bar_sim.load_fit(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(*(evaluate(one, x, y, **weights).table for one in (fit, saved)))
