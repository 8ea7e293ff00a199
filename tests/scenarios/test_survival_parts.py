"""On a large sample, each part has the law that it states, and its estimator finds the truth."""

import numpy as np
import pytest
import yaml
from scipy import stats

from bar_sim import (
    AdditiveHazards,
    CoxPH,
    FollowUp,
    GehanAFT,
    Imputed,
    InputError,
    IntervalCox,
    JointFrailty,
    LinearModel,
    LogisticModel,
    run_study,
    scores,
)
from bar_sim.scenarios import ComposedScenario, JointScenario, VisitScenario
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BETA = [0.5, -0.5, 0]


def draw(n=20_000, seed=0, **parts):
    usual = {"covariates": {"normal": {"p": 3, "rho": 0}}, "coefficients": BETA, "outcome": "cox"}
    return ComposedScenario(n, **usual | parts)(np.random.default_rng(seed))


def recovers(estimator, sample, within=3.5):
    table = estimator.fit(sample.X, sample.y).summary()
    return (np.abs(table.refit - sample.coef) < within * table.refit_se).all()


def has_law(values, law):
    return stats.kstest(values, law).pvalue > 1e-3


def test_a_linear_baseline_and_a_transformation():
    sample = draw(
        outcome={"cox": {"baseline": "linear", "rate": 2, "slope": 3, "transformation": 1}}
    )
    t = sample.y.time
    assert has_law(1 / (1 + (2 * t + 1.5 * t**2) * np.exp(sample.X @ BETA)), "uniform")


def test_additive_hazards():
    parts = {"covariates": {"uniform": {"p": 3}}, "outcome": {"additive": {"rate": 1, "slope": 2}}}
    t = (sample := draw(**parts)).y.time
    assert has_law(t * (1 + sample.X @ BETA) + t**2, "expon")
    assert recovers(AdditiveHazards("none"), draw(censoring={"uniform": {"share": 0.3}}, **parts))


def test_late_entry():
    sample = draw(
        entry={"uniform": {"low": 0, "high": 2}},
        outcome={"cox": {"baseline": "weibull", "shape": 2}},
    )
    y = sample.y
    assert has_law((y.time**2 - y.entry**2) * np.exp(sample.X @ BETA), "expon")
    assert recovers(CoxPH("none"), sample)
    assert abs(CoxPH("none").fit(sample.X, (y.time, y.event)).coef_[0] - 0.5) > 0.04
    censored = draw(entry="expon", censoring={"exponential": {"share": 0.4}}).y
    assert censored.event.mean() == pytest.approx(0.6, abs=0.015)


def test_a_frailty_that_clusters_share():
    sample = draw(frailty={"gamma": {"variance": 2, "cluster_size": 4}})
    hazards = (sample.y.time * np.exp(sample.X @ BETA)).reshape(-1, 4)
    assert has_law(hazards[:, 0], lambda t: 1 - (1 + 2 * t) ** -0.5)
    assert stats.kendalltau(*hazards.T[:2]).statistic == pytest.approx(2 / (2 + 2), abs=0.025)
    assert abs(stats.kendalltau(hazards[1:, 0], hazards[:-1, 3]).statistic) < 0.03
    within = {"time": sample.y.time, "event": sample.y.event, "strata": sample.extras["cluster"]}
    assert CoxPH("none").fit(sample.X, FollowUp(**within)).coef_ == pytest.approx(BETA, abs=0.04)


@pytest.mark.parametrize(
    "visits", [{"every": 0.5}, {"every": 0.5, "jitter": 0.2, "attendance": 0.6}, {"count": 1}]
)
def test_visits_that_say_nothing(visits):
    sample = draw(6000, censoring={"visits": {"follow_up": 3, **visits}})
    assert recovers(IntervalCox("none", degree=5), sample)
    if visits == {"every": 0.5}:
        assert set(sample.y.left) == set(np.arange(7) / 2)
        by_first = 1 - np.exp(-0.5 * np.exp(sample.X @ BETA))
        assert (sample.y.right == 0.5).mean() == pytest.approx(by_first.mean(), abs=0.02)


def test_a_last_visit_that_is_late_still_takes_place():
    y = draw(2000, censoring={"visits": {"follow_up": 2, "every": 1, "jitter": 0.1}}).y
    assert has_law(y.left[~y.event], stats.uniform(1.9, 0.2).cdf)


def test_informative_visits():
    visits = {"follow_up": [2, 4], "rate": 8, "coefficients": [0, 0, 0.3], "informative": 1}
    sample = draw(
        4000, frailty={"normal": {"sd": 0.5, "effect": 0.8}}, censoring={"visits": visits}
    )
    y = sample.y
    expected = 8 * y.follow_up * np.exp(0.3 * sample.X[:, 2])
    assert has_law(y.follow_up, stats.uniform(2, 2).cdf)
    assert (y.counts / expected).mean() == pytest.approx(np.exp(0.5**2 / 2), rel=0.03)
    fit = IntervalCox("none", degree=6).fit(sample.X, y)
    assert fit.coef_ == pytest.approx(BETA, abs=0.07)
    assert fit.nuisance_["latent"] == pytest.approx(
        sample.nuisance["latent"], abs=0.2
    )  # û is noisy.


def test_recurrences_and_death():
    outcome = {"rate": 3, "death": {"rate": 0.5}, "terminal": [0, 0.5, 0.5], "gamma": 0.5}
    parts = {"outcome": {"recurrent": outcome}, "censoring": {"uniform": {"share": 0.4}}}
    y = (plain := draw(**parts | {"outcome": {"recurrent": outcome | {"gamma": 1}}})).y
    assert y.counts.sum() == pytest.approx(3 * y.follow_up @ np.exp(plain.X @ BETA), rel=0.015)
    assert y.event.mean() == pytest.approx(0.6, abs=0.015)
    sample = draw(4000, frailty={"normal": {"sd": 0.8}}, **parts)
    assert recovers(fit := JointFrailty("none"), sample)
    assert [fit.nuisance_["gamma"], fit.nuisance_["phi"]] == pytest.approx([0.5, 0.8], abs=0.1)


def test_contaminated_times():
    parts = {
        "outcome": {"aft": {"sd": 0.3}},
        "contamination": {"times": {"share": 0.1, "factor": 1000}},
    }
    sample = draw(**parts)
    errors = np.log(sample.y.time) - sample.X @ BETA
    assert (errors > 3).mean() == pytest.approx(0.1, abs=0.008)
    assert has_law((errors[errors > 3] - np.log(1000)) / 0.3, "norm")
    assert (np.log(sample.test.y.time) - sample.test.X @ BETA).max() < 3
    assert recovers(GehanAFT("none"), draw(1500, **parts))


def test_contaminated_covariates_and_responses():
    flaws = [
        {"covariates": {"share": 0.2, "shift": 50, "columns": 1}},
        {"response": {"share": 0.1, "shift": -50}},
    ]
    sample = draw(outcome="linear", contamination=flaws)
    is_far, is_low = sample.X[:, 0] > 25, sample.y < -25
    assert [is_far.mean(), is_low.mean()] == pytest.approx([0.2, 0.1], abs=0.01)
    clean = LinearModel("none").fit(sample.X - np.outer(is_far, [50, 0, 0]), sample.y + 50 * is_low)
    assert clean.coef_ == pytest.approx(BETA, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "own", "slopes"),
    [
        ("completely_at_random", {}, [0, 0, 0]),
        ("at_random", {"given": 2, "strength": 1.5}, [0, 1.5, 0]),
        ("not_at_random", {}, [1, 0, 0]),
    ],
)
def test_missing_values(kind, own, slopes):
    sample = draw(outcome="linear", missing={kind: {"share": 0.3, "columns": [1], **own}})
    gaps = np.isnan(sample.X)
    assert gaps.mean(axis=0) == pytest.approx([0.3, 0, 0], abs=0.01)
    assert LogisticModel("none").fit(sample.extras["complete"], gaps[:, 0]).coef_ == pytest.approx(
        slopes, abs=0.07
    )
    assert kind == "not_at_random" or recovers(Imputed(LinearModel("none")), sample)


def test_random_coefficients_at_given_columns():
    at = {"at": {"columns": [1, 3], "law": {"uniform": {"low": 1, "high": 2}}, "signs": "random"}}
    scenario = ComposedScenario(5, {"normal": {"p": 4}}, at, "linear")
    coefs = np.array([scenario(rng).coef for rng in np.random.default_rng(0).spawn(1000)])
    assert not coefs[:, [1, 3]].any() and has_law(np.abs(coefs[:, [0, 2]]).ravel() - 1, "uniform")
    assert (coefs[:, 0] > 0).mean() == pytest.approx(0.5, abs=0.1)


def measures(scenario, estimator, seeds):
    rows = []
    for sample in (scenario(np.random.default_rng(seed)) for seed in seeds):
        coef, signal = estimator.fit(sample.X, sample.y).coef_, sample.coef != 0
        found = ((coef - sample.coef) ** 2).sum(), (coef != 0) @ ~signal, coef[signal].mean()
        nuisance = (
            estimator.nuisance_[name]
            for name in ("latent", "gamma", "phi")
            if name in estimator.nuisance_
        )
        rows.append(
            [
                *found,
                *nuisance,
                sample.y.event.mean(),
                sample.y.counts.mean(),
                sample.X[:, -1] @ sample.X[:, -2],
            ]
        )
    return np.array(rows, dtype=float)


@pytest.mark.parametrize(
    ("name", "own", "estimator"),
    [
        ("du2021", VisitScenario(300, 8, [1, 1], [1]), IntervalCox("bar", lam=1.5, checks=False)),
        (
            "chan2024",
            JointScenario(300, [1], [-1], [1, -0.5], [], 10),
            JointFrailty("bar", lam=1.5, checks=False),
        ),
    ],
)
def test_a_papers_design_from_parts_gives_the_same_measures(name, own, estimator):
    settings = yaml.safe_load((ROOT / f"conf/scenario/{name}_parts.yaml").read_text())["scenario"]
    ours = measures(ComposedScenario(**settings), estimator, range(200))
    theirs = measures(own, estimator, range(200, 400))
    assert np.abs(stats.ttest_ind(ours, theirs).statistic).max() < 3


@pytest.mark.slow
def test_the_censored_share_is_a_measure(in_empty_folder):
    study = {
        "scenario": {
            "n": 400,
            "covariates": {"normal": {"p": 3}},
            "coefficients": BETA,
            "outcome": "cox",
            "censoring": {"uniform": {"share": 0.35}},
        },
        "methods": {"Cox": {"_target_": "bar_sim.CoxPH", "penalty": "none"}},
        "tables": {"table1": {"columns": ["censored"]}},
        "replications": 20,
    }
    summary = run_study(study, "n_jobs=1", progress=False).summary.set_index("metric")
    assert summary.value["censored"] == pytest.approx(0.35, abs=3 * summary.mcse["censored"])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"censoring": {"visits": {"follow_up": 3}}}, "rate, every or count"),
        (
            {"censoring": {"visits": {"follow_up": 3, "rate": 1, "informative": 1}}},
            "needs a frailty",
        ),
        (
            {"censoring": {"visits": {"follow_up": 3, "every": 1}}, "outcome": "recurrent"},
            "one kind",
        ),
        ({"outcome": {"recurrent": {"gamma": 2}}}, "without a frailty"),
        (
            {
                "censoring": {
                    "uniform": {"high": 1, "coefficients": {"at": {"columns": 1, "law": "normal"}}}
                }
            },
            "cannot be random",
        ),
        ({"entry": "normal"}, "must not be negative"),
        ({"entry": "expon", "outcome": "linear"}, "entry needs a time"),
        ({"frailty": {"gamma": {"varience": 1}}}, "variance"),
        ({"contamination": {"times": {"share": 0.1, "factor": -1}}}, "must be positive"),
        ({"missing": {"at_random": {"share": 0.1, "given": 1, "columns": 1}}}, "lose no values"),
        ({"outcome": {"additive": {"rate": 0}}, "coefficients": [0]}, "negative hazard"),
    ],
)
def test_impossible_parts_are_refused(parts, words):
    with pytest.raises(InputError, match=words):
        draw(50, **parts)


def test_the_c_index_of_the_test_sample_does_not_depend_on_the_visits():
    found = []
    for visits in ({"count": 1}, {"every": 0.2}):
        sample = draw(3000, censoring={"visits": {"follow_up": 3, **visits}})
        fit = IntervalCox("none").fit(sample.X, sample.y)
        found.append(
            [scores.c_index(fit, sample), scores.slope(fit, sample), scores.brier(fit, sample)]
        )
    assert found[0] == pytest.approx(found[1], rel=0.15) and found[0][0] == pytest.approx(
        0.68, abs=0.015
    )
