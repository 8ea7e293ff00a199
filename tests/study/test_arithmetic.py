"""Settings that are formulas."""

import math

import pytest
import yaml

from bar_sim import InputError
from bar_sim.study.planning.config import requests


@pytest.fixture
def plan(tmp_path):
    def plan(*overrides, design=None, **settings):
        study = {
            "design": {"g": 4} | (design or {}),
            "scenario": {
                "n": [100, 1000],
                "covariates": {"normal": {"p": "floor(4 * n^0.25) - 5"}},
                "coefficients": [1],
                "outcome": "linear",
            },
            "vary": ["n"],
            "estimator": {"_target_": "bar_sim.LinearModel", "lam": 1} | settings,
            "methods": {"A": {"name": "n - 1"}},
        }
        (tmp_path / "experiment").mkdir(exist_ok=True)
        (tmp_path / "experiment/mine.yaml").write_text(
            "# mine.yaml\n# @package _global_\n" + yaml.safe_dump(study)
        )
        return requests(["experiment=mine", *overrides], tmp_path)[0].plan

    return plan


def each(plan, name="lam"):
    return [method.settings[name] for _, method in plan.fits()]


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("log(n)", [math.log(100), math.log(1000)]),
        ("5 * g", [20, 20]),
        ("p-1", [6, 16]),
        ("design.g / scenario.n", [0.04, 0.004]),
        ("floor(n^(1/3))", [4, 10]),
        ("0.07 * n", [7, 70]),
        ("round(n / 40)", [3, 25]),
        ("${design.d}^2", [9, 9]),
        ("1/4", [0.25, 0.25]),
        ("max(n / 50, pi)", [math.pi, 20]),
        ("2 * ${design.k}", [202, 2002]),
        ("${design.k}", [101, 1001]),
    ],
)
def test_a_formula_gives_each_scenario_its_number(plan, formula, values):
    found = each(plan(lam=formula, design={"k": "n + 1", "d": -3}))
    assert found == pytest.approx(values) and list(map(type, found)) == list(map(type, values))


def test_an_override_may_be_a_formula_and_has_the_fits_of_its_number(plan):
    by_formula, by_number = plan("lam=sqrt(n)", "n=100"), plan("lam=10", "n=100")
    assert by_formula.scenarios[0].methods == by_number.scenarios[0].methods


def test_levels_may_be_formulas(plan):
    found = plan("vary=[n,lam]", lam=["log(n)", "n / 10"])
    assert each(found)[1::2] == [10, 100] and found.scenarios[0].name == "n=100, lam=log(n)"


@pytest.mark.parametrize(
    "text", ["log-gamma", "1-5", "2020-10-15", "n", "size=3", "p > n", "__import__('os')"]
)
def test_text_stays_text(plan, text):
    found = plan(ties=text, formula="n * g")
    assert each(found, "ties") == [text] * 2 and each(found, "formula") == ["n * g"] * 2
    assert found.scenarios[0].methods[0].name == "n - 1"


def test_the_code_of_others_gets_a_number_only_if_that_is_marked(plan):
    given = {"a": "n/2", "b": "=n/2", "c": "${design.rule}", "d": "=n"}
    found = plan(_target_="mine.Method", design={"rule": "2 * n"}, **given)
    assert [each(found, name)[0] for name in given] == ["n/2", 50, "2 * n", 100]


def test_a_list_of_the_design_may_hold_formulas(plan):
    assert each(plan(lam="${design.grid}", design={"grid": ["n/2", 1]}))[0] == [50, 1]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("log(m)", "m is not a setting"),
        ("log(g - 4)", "is -inf"),
        ("2 * lam", "defined by itself"),
        ("2 * outcome", "scenario.outcome is not a number"),
        ("9^9^9", "is inf"),
    ],
)
def test_a_bad_formula_is_refused_by_name(plan, formula, words):
    with pytest.raises(InputError, match=f"estimator.lam=.*{words}"):
        plan(lam=formula)
