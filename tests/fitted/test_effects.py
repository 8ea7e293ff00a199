"""Contrasts, and the tests of a variable."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bar_sim import CoxPH, InputError, JointFrailty, LinearModel, load_fit, plots, save_fit
from tests.helpers import REFERENCE

ROWS = pd.read_csv(REFERENCE / "options.csv")
Y = ROWS[["time", "event"]]
R = json.loads((REFERENCE / "report_fits.json").read_text())


@pytest.fixture(scope="module")
def fit():
    return CoxPH("none", formula=R["formula"]).fit(ROWS, Y)


def test_the_answers_of_r_also_from_a_saved_fit(fit, tmp_path):
    save_fit(fit, tmp_path / "fit.json")
    for model in (fit.model_, load_fit(tmp_path / "fit.json")):
        found, expected = model.contrast({"x1": 1}, {"x1": -0.5}), R["contrast"]
        assert list(found.index) == ["estimate", "se", "lower", "upper"]
        assert found[:2].tolist() == pytest.approx([expected["estimate"], expected["se"]], abs=1e-6)
        tests = model.term_tests()
        assert tests.chi2.to_dict() == pytest.approx(R["chi2"], abs=1e-6)
        assert tests.nonlinear_chi2.dropna().to_dict() == pytest.approx(
            R["nonlinear_chi2"], abs=1e-6
        )
        assert tests.loc["x1", ["df", "nonlinear_df"]].tolist() == [4, 3]


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_tests_depend_on_neither_the_basis_nor_the_unit(unit):
    formulas = ["poly(x1, 3)", "bs(x1, df=3)", "x1 + I(x1 ** 2) + I(x1 ** 3)"]
    rows = [ROWS, ROWS.assign(x1=ROWS.x1 * unit + 5 * unit), ROWS.assign(x1=ROWS.x1 * unit)]
    first, *others = (
        CoxPH("none", formula=f"{formula} + x2").fit(own, Y).model_.term_tests()
        for formula, own in zip(formulas, rows, strict=True)
    )
    for other in others:
        pd.testing.assert_frame_equal(first, other, rtol=1e-5)


def test_a_contrast_with_an_interaction_is_a_difference_of_predictions():
    fit = LinearModel("lasso", lam=0.01, formula="cr(x1, df=3) * stage + x2").fit(ROWS, ROWS.y)
    stage = sorted(ROWS.stage.unique())[1]
    rows = pd.DataFrame({"x1": [1.0, -1.0], "stage": stage, "x2": 0.0})
    found = fit.model_.contrast(*rows.to_dict("records"))
    assert found.estimate == pytest.approx(np.subtract(*fit.predict(rows)))
    assert (found.lower + found.upper) / 2 == pytest.approx(found.refit) != found.estimate


def test_the_curve_of_an_effect_goes_through_its_contrasts(fit):
    panel = plots.effect(fit, "x1", against=-0.5, ax=Figure().add_subplot())
    x, ratio = panel.lines[0].get_data()
    assert np.log(ratio[70]) == pytest.approx(
        fit.model_.contrast({"x1": x[70]}, {"x1": -0.5}).estimate
    )
    assert panel.get_ylabel() == "Hazard ratio, against -0.5"


def test_the_joint_model_asks_which_outcome(joint):
    x, y = joint
    fit = JointFrailty("none").fit(x.iloc[:, :2], y)
    name = x.columns[0]
    for outcome, place in (("recurrence", 0), ("death", 2)):
        found = fit.model_.contrast({name: 2}, {name: 0}, outcome)
        assert found.estimate == pytest.approx(2 * fit.coef_[place])
    with pytest.raises(InputError, match="outcome"):
        fit.model_.contrast({name: 1}, {name: 0})


@pytest.mark.parametrize(
    ("row", "words"), [({"x9": 1}, "x9"), ({"stage": "none"}, "none"), ({"x1": np.nan}, "finite")]
)
def test_a_contrast_that_makes_no_sense_is_refused(fit, row, words):
    with pytest.raises(InputError, match=words):
        fit.model_.contrast(row, {})


def test_a_level_that_was_dropped_has_no_interval():
    model = CoxPH(refit=True).fit(ROWS[["x1", "x2", "stage"]], Y).model_
    assert "stage=d" in model.used and "stage=b" not in model.used
    found = model.contrast({"stage": "b"}, {"stage": "a"})
    assert found.estimate == 0 and found[1:].isna().all()


@pytest.mark.parametrize("formula", ["cr({0}, df=3)", "{0} + I({0} ** 2)"])
def test_a_curve_in_a_logarithm_is_tested_against_a_line_in_that(formula):
    rows = ROWS.assign(dose=np.exp(ROWS.x1))
    inside, outside = (
        CoxPH("none", formula=formula.format(name)).fit(rows, Y).model_.term_tests().to_numpy()
        for name in ("log(dose)", "x1")
    )
    assert inside == pytest.approx(outside)
