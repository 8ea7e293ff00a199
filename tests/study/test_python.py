"""Studies from scripts and notebooks, and the scores that we ship."""

import os
import signal
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from hydra import initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from bar_sim import InputError, IntervalCox, SyntheticAFT, open_run, run_study, scores
from bar_sim.scenarios import AFTScenario, VisitScenario
from tests.study.plugins import Line

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_empty_folder")]


def global_state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    generator = np.random.get_state()[1].tolist()  # noqa: NPY002
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    children = {child.pid for child in psutil.Process().children()}
    return (
        list(sys.path),
        list(sys.argv),
        environment,
        handlers,
        generator,
        children,
        GlobalHydra.instance().hydra,
    )


def test_a_study_of_local_classes_on_two_workers_inside_another_hydra_application(tmp_path):
    class Ordinary:
        def fit(self, X, y):
            self.coef_ = np.linalg.lstsq(X, y)[0]
            self.coef_se_ = np.sqrt(np.linalg.inv(X.T @ X).diagonal())

    steps = [("scale", {"_target_": StandardScaler}), ("fit", {"_target_": LinearRegression})]
    study = {
        "scenario": {"_target_": Line, "n": np.array([20, 80])},
        "vary": ["n"],
        "methods": {
            "<OLS>": {"_target_": Ordinary},
            "Pipeline": {"_target_": Pipeline, "steps": steps},
            "Forest": {"_target_": RandomForestRegressor, "n_estimators": 2},
        },
        "scores": {
            "cover": scores.coverage,
            "width": scores.width,
            "deviance": scores.held_out_deviance,
            "first": lambda fit, sample: sample.y[0],
        },
        "tables": {"table1": {"columns": ["mse", "cover_mean", "width_mean", "deviance_mean"]}},
        "claims": [
            {"text": "A line beats a forest", "metric": "deviance_mean", "expect": "lower"}
            | {"methods": ["Pipeline"], "rivals": ["Forest"]}
        ],
    }
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        before = global_state()
        run = run_study(study, "replications=100", "n_jobs=2")
        assert global_state() == before

    value = run.summary.set_index(["n", "method", "metric"]).value.sort_index()
    assert value[80, "<OLS>", "cover_mean"] == pytest.approx(0.95, abs=0.04)
    assert value[80, "<OLS>", "width_mean"] == pytest.approx(2 * 1.96 / np.sqrt(80), rel=0.1)
    assert value[80, "Pipeline", "deviance_mean"] == pytest.approx(1 + 3 / 80, abs=0.05)
    assert np.isnan(value[80, "Forest", "mse"]) and "tm" not in value[80, "Forest"]
    assert run.failures.empty and run.claims.outcome.tolist() == ["supports"] * 2

    rows = open_run(run.folder).replicates
    assert len(rows) == 600 and rows.groupby(["n", "replication"])["first"].nunique().eq(1).all()
    own = rows.query("n == 20 and method == 'Forest'")["first"]
    summary = run.summary.query("n == 20 and method == 'Forest' and metric == 'first_mean'")
    assert summary[["value", "mcse"]].iloc[0].tolist() == pytest.approx([own.mean(), own.sem()])
    assert "&lt;OLS&gt;" in run._repr_html_() and "<OLS>" in repr(run)

    panel = run.figure().axes[0]
    np.testing.assert_allclose(
        panel.lines[0].get_xydata(), [[n, value[n, "<OLS>", "mse"]] for n in (20, 80)]
    )
    median = run.spread.query("method == '<OLS>' and metric == 'mse'").q50.iloc[0]
    assert median == pytest.approx(
        rows.query("n == 20 and method == '<OLS>'").squared_error.median()
    )


def test_an_instance_cannot_be_a_setting():
    with pytest.raises(InputError, match=r"methods\.A is an instance of SyntheticAFT"):
        run_study({"scenario": {"_target_": Line}, "methods": {"A": SyntheticAFT()}})


def with_test(scenario):
    rng = np.random.default_rng(0)
    return replace(scenario(rng), test=scenario(rng))


def test_the_c_index_and_the_deviance_against_brute_force():
    sample = with_test(AFTScenario(80, 3, [1, -1]))
    fit, test = SyntheticAFT("none").fit(sample.X, sample.y), sample.test
    known = test.y.event[:, None] & (test.y.time[:, None] < test.y.time)
    predicted = fit.predict(test.X)
    assert scores.c_index(fit, sample) == pytest.approx(
        (predicted[:, None] < predicted)[known].mean()
    )
    line = LinearRegression().fit(sample.X, sample.response)
    for score in (scores.c_index, scores.held_out_deviance):
        assert score(line, sample) == pytest.approx(score(fit, sample))
    assert scores.coverage(fit, sample) is None

    sample = with_test(VisitScenario(80, 3, [1, -1]))
    fit, ends = IntervalCox("none").fit(sample.X, sample.y), sample.test.y.intervals
    risk, known = fit.predict(sample.test.X), ends.right[:, None] <= ends.left
    assert scores.c_index(fit, sample) == pytest.approx((risk[:, None] > risk)[known].mean())
    assert scores.c_index(fit, sample) > 0.7
    assert scores.held_out_deviance(fit, sample) == -2 * fit.score(sample.test.X, sample.test.y)


def test_the_c_index_never_guesses_a_direction_or_a_truth():
    class Mine:
        def predict(self, X):
            return X[:, 0]

    sample = with_test(AFTScenario(80, 3, [1]))
    with pytest.raises(InputError, match="must say what it predicts"):
        scores.c_index(Mine(), sample)
    Mine.predicts = "time"
    assert scores.c_index(Mine(), sample) > 0.7
    with pytest.raises(InputError, match="own test sample"):
        scores.c_index(Mine(), replace(sample, coef=-sample.coef))


def test_a_dry_run_gives_the_cost_and_the_replications_and_writes_nothing(cli, tmp_path):
    study = "run experiment=sun2022_table1 model=1 p=10 only=LASSO n_jobs=1"
    text = cli(study, "--dry-run --precision fp=0.02").out
    assert "All 1,000 fits take about" in text and not list(tmp_path.iterdir())
    needed = next(line.split()[-1] for line in text.splitlines() if line.startswith(" fp "))
    # The SD of the lasso's false positives is about 2 here.
    assert 0.5 < int(needed.replace(",", "")) / (2 / 0.02) ** 2 < 2


def test_a_method_that_only_selects_has_blank_errors():
    class Strongest:
        def fit(self, X, y):
            self.support_ = np.abs(X.T @ y) > len(y) / 2

    study = {
        "scenario": {
            "n": 400,
            "covariates": {"normal": {"p": 4, "rho": 0}},
            "coefficients": [1, 1],
            "outcome": "linear",
        },
        "methods": {
            "Strongest": {"_target_": Strongest},
            "BAR": {"_target_": "bar_sim.LinearModel"},
        },
        "replications": 5,
        "n_jobs": 1,
    }
    means = run_study(study).summary.pivot(index="method", columns="metric", values="value")
    assert means.tp.tolist() == [2, 2] and means.tm["Strongest"] == 1
    assert means.mse.isna().tolist() == [False, True]


def test_a_chosen_parameter_is_a_measure_and_a_method_may_get_the_complete_data():
    scad = {"_target_": "bar_sim.penalties.SCAD", "a": [3, 30]}
    parts = {"covariates": {"normal": {"p": 4}}, "coefficients": [1], "outcome": "linear"}
    model = {"_target_": "bar_sim.LinearModel", "penalty": scad}
    study = {
        "scenario": {"n": 50, **parts, "missing": {"completely_at_random": {"share": 0.3}}},
        "methods": {
            "A": model | {"given": {"X": "complete"}},
            "B": {"_target_": "bar_sim.Imputed", "estimator": model, "imputations": 2},
        },
        "replications": 20,
        "n_jobs": 1,
    }
    chosen = run_study(study).replicates.groupby("method").chosen_a.agg(set)
    assert chosen.tolist() == [{3, 30}, {3, 30}]
