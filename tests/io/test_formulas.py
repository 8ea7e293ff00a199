"""Formulas and saved fits are data: they run nothing, and mean what they say."""

import json
from io import StringIO
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import pytest

from bar_sim import InputError, load_fit
from bar_sim.formulas.formula import Formula
from tests.helpers import FILES

COHORT = pd.read_csv(FILES / "cohort.csv")
COX = "--model cox --time time --event event"
FRAME = COHORT[["age", "bmi", "stage"]].astype(float).assign(arm=COHORT.arm.astype("category"))


def columns(text, frame=FRAME):
    return Formula(text).learn(frame)[1].matrix


@pytest.fixture
def saved(cli):
    def fit(formula, *options, rows=COHORT):
        rows.to_csv("old.csv", index=False)
        outcome = cli("fit old.csv", COX, "--save fit.json --formula", Path(formula), *options)
        assert outcome.code == 0, outcome.err
        return load_fit("fit.json")

    return fit


@pytest.mark.parametrize(
    "text",
    [
        "age*arm + log(bmi + 1):C(stage)",
        "arm:C(stage) + (age + bmi + stage)**2 - age:bmi",
        "bs(age, df=5) + poly(bmi, 3) + cr(stage * bmi, df=3, constraints='center'):arm",
        "C(stage, Treatment(2))/scale(age) + {center(bmi) ** 2} + I((age > 50) & (arm == 'drug'))",
        "2:age + bmi %in% arm + C(age > 60) + bs(bmi, knots=[25, 28], degree=2)",
    ],
)
def test_the_columns_are_those_of_formulaic(text):
    theirs = pd.DataFrame(formulaic.model_matrix(text, FRAME)).drop(columns="Intercept")
    pd.testing.assert_frame_equal(columns(text), theirs.astype(float))


@pytest.mark.parametrize(
    "code",
    [
        "I(['`', open('made', 'w'), '`'])",
        """I(("`" , open("made", "w") , "`")[1])""",
        "I('''`''' + open('made', 'w') + '''`''')",
        "I(age.to_csv('made'))",
        "scale(age, _state=[])",
        "I([open('made', 'w') for _ in age])",
        'I(f\'{open("made", "w")}\')',
        "I(age + 9**9**9**9)",
        "I('a' * 10**12)",
        "I(age @ age)",
    ],
)
def test_nothing_in_a_formula_is_run(cli, saved, code):
    with pytest.raises(InputError):
        columns(f"age + {code}")
    saved("age")
    content = json.loads(Path("fit.json").read_text())
    content["formula"]["text"] = f"age + {code}"
    Path("fit.json").write_text(json.dumps(content))
    assert cli("predict fit.json old.csv").code in (0, 2)
    assert not Path("made").exists()


@pytest.mark.parametrize(
    "text",
    [
        "scale({0}) + scale({1})",
        "I(scale({0}) + scale({0})**2) + {1}",
        "I({1} / {0}) + center({0})",
    ],
)
@pytest.mark.parametrize(
    "names", [("CD4+", "CD4-"), ("CD4 count", "CD4_count"), ("a b", "a b2"), ("s", "Intercept")]
)
def test_names_do_not_matter_and_nor_do_the_other_new_rows(saved, text, names):
    rows = COHORT.rename(columns=dict(zip(["age", "bmi"], names, strict=True)))
    fit = saved(text.format(*(f"`{name}`" for name in names)), "--penalty none", rows=rows)
    expected = saved(text.format("age", "bmi"), "--penalty none").predict(COHORT)
    pd.testing.assert_frame_equal(fit.predict(rows), expected)
    pd.testing.assert_frame_equal(fit.predict(rows[5:7]), expected[5:7])


def test_one_odd_row_costs_no_other_its_prediction(cli, saved):
    expected = saved("bs(age,df=4)+log(bmi)", "--penalty none").predict(COHORT[:4]).iloc[:, 0]
    new = COHORT[:4].copy()
    new.loc[1, "age"], new.loc[2, "bmi"] = 130, -1
    new.to_csv("new.csv", index=False)
    outcome = cli("predict fit.json new.csv")
    found = pd.read_csv(StringIO(outcome.out)).log_hazard_ratio
    assert found[[0, 3]].to_numpy() == pytest.approx(expected[[0, 3]])
    assert np.isfinite(found[1]) and np.isnan(found[2])
    assert "in line 3. The spline is extended" in outcome.err
    assert "no prediction for line 4, where log(bmi)" in outcome.err


def test_new_rows_need_only_what_was_selected_and_levels_are_named(cli, saved):
    fit = saved("C(stage)+arm+C(site)+scale(noise)+noise:arm")
    COHORT[["stage", "arm", "site"]].to_csv("new.csv", index=False)
    found = pd.read_csv(StringIO(cli("predict fit.json new.csv").out)).log_hazard_ratio
    assert found.to_numpy() == pytest.approx(fit.predict(COHORT).iloc[:, 0])
    COHORT.assign(stage=9).to_csv("new.csv", index=False)
    cli("predict fit.json new.csv").refuses("C(stage) has the level 9", "line 2")


def test_what_a_user_of_r_means(saved):
    assert columns("I(1 + age^2)").iloc[:, 0].tolist() == (1 + FRAME.age**2).tolist()
    assert saved("cr(age,df=4)", "--penalty none").summary().refit_se.notna().sum() == 4
    for text, words in {
        "age^2": r"write I\(age\^2\)",
        "I((age > 50) + (bmi > 30))": "to count",
        "I(arm == 'Drug')": "not among the levels 'drug'",
    }.items():
        with pytest.raises(InputError, match=words):
            columns(text)


@pytest.mark.parametrize(
    "change",
    [
        lambda fit: fit["formula"]["transforms"].clear(),
        lambda fit: fit["formula"]["transforms"]["bs(age, df=4)"].update(knots=[0] * 10**5),
        lambda fit: fit["curves"].update(kind="bernstein", times=[1], values=[1] * 10**5),
        lambda fit: fit["coefficients"]["log_hazard_ratio"].update(other=1),
        lambda fit: fit.update(missing=[1]),
        lambda fit: fit.update(settings={"penalty": "x"}),
    ],
)
def test_an_edited_fit_is_refused_on_loading(saved, change):
    saved("bs(age,df=4)")
    content = json.loads(Path("fit.json").read_text())
    change(content)
    Path("fit.json").write_text(json.dumps(content))
    with pytest.raises(InputError):
        load_fit("fit.json")
