import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline

from bar_sim import (
    CoxPH,
    FineGray,
    FollowUp,
    InputError,
    LinearModel,
    LogisticModel,
    evaluate,
    validate,
)
from bar_sim.analysis.validation.outer_folds import Partition
from bar_sim.scenarios import CoxScenario, FineGrayScenario, LinearScenario, LogisticScenario

SIGNAL = CoxScenario(200, 8, [0.8, 0, -0.8])
SAMPLE = SIGNAL(np.random.default_rng(1))


def row(result, measure):
    return result.table.set_index("measure").loc[measure]


def test_noise_that_fits_well_validates_as_noise():
    rng, noise = np.random.default_rng(0), CoxScenario(120, 400, [])
    lasso = CoxPH("lasso", lam=0.06)
    found = pd.DataFrame(
        row(validate(lasso, one.X, one.y, folds=5, repeats=1), "c_index")
        for one in (noise(rng) for _ in range(20))
    )
    assert found.apparent.min() > 0.85 and found.value.mean() == pytest.approx(0.5, abs=0.03)


def test_screening_in_a_pipeline_is_redone_in_each_fold():
    sample = LogisticScenario(100, 500, [])(np.random.default_rng(0))
    screened = make_pipeline(SelectKBest(k=8), LogisticModel("none"))
    result = validate(screened, sample.X, sample.y, repeats=2)
    assert row(result, "c_index").apparent > 0.8 and row(result, "c_index").lower < 0.55
    assert len(result.selection_frequency) > 16
    assert result.selection_frequency.sum().item() == pytest.approx(8)


@pytest.mark.slow
def test_a_signal_validates_as_on_fresh_subjects_for_any_number_of_jobs():
    one, two = (validate(CoxPH(), SAMPLE.X, SAMPLE.y, [0.5], repeats=2, n_jobs=k) for k in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)
    fresh = CoxScenario(5000, 8, [0.8, 0, -0.8])(np.random.default_rng(2))
    truth = evaluate(CoxPH().fit(SAMPLE.X, SAMPLE.y), fresh.X, fresh.y, [0.5]).table.value
    # One of six 95% intervals often misses, so the bound is 3 standard errors.
    errors = (one.table.upper - one.table.lower) / (2 * 1.96)
    assert ((one.table.value - truth).abs() < 3 * errors).all()
    assert (one.selection_frequency["BAR"] > 0.9).tolist() == (SAMPLE.coef != 0).tolist()


def test_penalties_are_compared_on_the_same_folds_and_an_empty_one_is_the_null_model():
    models = {"bar": CoxPH(), "again": CoxPH(), "empty": CoxPH("lasso", lam=9)}
    result = validate(models, SAMPLE.X, SAMPLE.y, [0.5], folds=5, repeats=2)
    gaps = result.differences.set_index(["model", "rival", "measure"]).sort_index()
    assert not gaps.loc["bar", "again"][["value", "lower", "upper"]].to_numpy().any()
    assert gaps.lower["bar", "empty", "c_index"] > 0 > gaps.upper["bar", "empty", "brier"]
    empty = result.table.query("model == 'empty'").set_index("measure").value
    assert [empty.c_index, empty.auc] == pytest.approx(
        [0.5, 0.5]
    ) and empty.brier == empty.null_brier
    assert "empty: 10 of 10 fits selected nothing, and score as the null model." in result.notes


@pytest.mark.parametrize("kind", ["id", "strata"])
def test_clusters_and_matched_sets_stay_whole(kind):
    pairs = np.arange(200) // 2
    y = FollowUp(SAMPLE.y.time, SAMPLE.y.event, **{kind: pairs})
    partition = Partition.draw(y, 10, np.random.SeedSequence(0))
    assert (pd.Series(partition.fold).groupby(pairs[partition.rows]).nunique() == 1).all()
    assert row(validate(CoxPH("none"), SAMPLE.X, y, repeats=1), "c_index").lower > 0.55
    if kind == "strata":
        with pytest.raises(InputError, match="do not apply to matched sets"):
            validate(CoxPH(), SAMPLE.X, y, times=[0.5])


def test_counts_validate_about_as_the_subjects_that_they_count():
    x, y = np.array([[0], [0], [1], [1]]), np.array([0, 1, 0, 1])
    counts = np.array([150, 50, 60, 140])
    short = validate(LogisticModel("none"), x, y, sample_weight=counts).table
    long = validate(LogisticModel("none"), x.repeat(counts, axis=0), y.repeat(counts)).table
    pd.testing.assert_frame_equal(short, long, atol=0.01)


@pytest.mark.parametrize(
    ("model", "scenario", "error"),
    [(LinearModel, LinearScenario, "mse"), (FineGray, FineGrayScenario, "brier")],
)
def test_other_models_beat_their_null_model(model, scenario, error):
    sample = scenario(200, 4, [1, -1])(np.random.default_rng(0))
    x = pd.DataFrame(sample.X).add_prefix("x").assign(site=list("abcd") * 50)
    result = validate(
        model(groups="terms"), x, sample.y, [1] if error == "brier" else None, repeats=1
    )
    assert (
        row(result, error).apparent < row(result, error).value < row(result, f"null_{error}").value
    )
    assert "site=b" in result.selection_frequency.index
