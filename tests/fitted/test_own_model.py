"""A model from outside the package, built on public names alone, works with all the rest."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from bar_sim import paper_table, run_study, save_fit, validate
from bar_sim.estimators import Curves, Family, PenalisedEstimator
from bar_sim.models import Design, Model
from bar_sim.scenarios import CoxScenario
from tests.helpers import ROOT, simulate


class ConstantHazard(Model):
    """The exponential likelihood. The last parameter is the log of the baseline rate."""

    def __init__(self, design, time, event):
        self.design, self.time, self.event = design, time, event
        self.n, self.n_events, self.scale = len(time), int(event.sum()), design.scale
        self.z = np.column_stack([design.z, np.ones(self.n)])
        self.estimable = np.append(design.varying, True)
        self.start = np.append(0 * design.scale, np.log(max(self.n_events, 1) / time.sum()))

    def loss(self, params):
        return float(self.time @ np.exp(self.z @ params) - self.event @ self.z @ params)

    def derivatives(self, params):
        expected = self.time * np.exp(self.z @ params)
        return self.loss(params), (expected - self.event) @ self.z, self.z.T * expected @ self.z

    def split(self, train, test):
        parts = zip(self.design.split(train, test), (train, test), strict=True)
        return [ConstantHazard(own, self.time[rows], self.event[rows]) for own, rows in parts]


class Exponential(PenalisedEstimator):
    family = Family(
        "exponential", "Exponential model", "right_censored", ("survival",), effect="hazard ratio"
    )

    def build_model(self, x, outcome):
        return ConstantHazard(Design.of(x), outcome.time, outcome.event)

    def baseline(self, model, params):
        centre = model.design.centre @ (params[:-1] / model.scale)
        return Curves("pieces", np.empty(0), np.exp(params[-1:]), centre)


X, Y = simulate("cox", n=250, p=5)


def test_without_a_penalty_it_is_the_maximum_of_its_likelihood():
    z = np.column_stack([X, np.ones(len(X))])
    best = minimize(lambda b: Y.time @ np.exp(z @ b) - Y.event @ z @ b, np.zeros(6), tol=1e-9).x
    fit = Exponential("none").fit(X, Y)
    assert fit.coef_ == pytest.approx(best[:5], abs=1e-5)
    assert fit.predict_survival(X, [0.5])[:, 0] == pytest.approx(
        np.exp(-np.exp(z @ best) / 2), 1e-3
    )
    errors = np.sqrt(np.linalg.inv(z.T * (Y.time * np.exp(z @ best)) @ z).diagonal())
    assert fit.summary().refit_se.to_numpy() == pytest.approx(errors[:5], rel=1e-4)


@pytest.mark.parametrize("tuning", ["cv1se", "bic"])
@pytest.mark.parametrize("penalty", ["bar", "alasso", "scad", "mcp", "forward"])
def test_it_is_tuned(penalty, tuning):
    assert np.flatnonzero(Exponential(penalty, tuning=tuning).fit(X, Y).coef_).tolist() == [0, 1]


def test_it_is_tabled_and_validated():
    fit = Exponential(tuning="bic", refit=True).fit(X, Y)
    table = paper_table(fit, X, Y)
    assert table.header[-1] == "Hazard ratio (95% interval)"
    assert table.rows[0].cells[-1].startswith(f"{np.exp(fit.coef_[0]):.2f} (")
    found = validate(fit, X, Y, [0.5], folds=3, repeats=1, progress=False).table
    value = found.set_index("measure").value
    assert value["c_index"] > 0.7 and value["brier"] < value["null_brier"]
    assert value[["slope", "observed_expected"]].tolist() == pytest.approx([1, 1], abs=0.1)


@pytest.mark.slow
@pytest.mark.usefixtures("in_empty_folder")
def test_it_is_simulated():
    study = {
        "scenario": {"_target_": CoxScenario, "n": 200, "p": 5, "coefficients": [1, 0, -1]},
        "methods": {"BAR": {"_target_": Exponential, "tuning": "bic"}},
    }
    run = run_study(study, "replications=20", "n_jobs=1")
    value = run.summary.set_index("metric").value
    assert run.failures.empty and value["tp"] == 2 and value["fp"] < 0.5


@pytest.mark.slow
def test_its_file_names_no_module_and_predicts_without_its_class(tmp_path):
    fit = Exponential(tuning="bic").fit(X, Y)
    save_fit(fit, path := tmp_path / "fit.json")
    assert __name__ not in path.read_text() and "bar_sim" not in path.read_text()
    code = "import sys, bar_sim; fit = bar_sim.load_fit(sys.argv[1]); "
    code += "print(fit.predict_survival([[1] * 5], 1).tolist())"
    printed = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert json.loads(printed) == pytest.approx(fit.predict_survival([[1] * 5], 1))


@pytest.mark.parametrize("file", [ROOT / "bar_sim/estimators/additive.py", Path(__file__)])
def test_only_public_names_are_used(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bar_sim"):
            assert {one.name for one in node.names} <= {*sys.modules[node.module].__all__}
        name = getattr(node, "attr", "") or getattr(node, "name", "") or ""
        assert not name.startswith("_") or name.endswith("__")
