"""Splines, interactions, forced terms and two outcomes, as the table for a paper shows them."""

from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bar_sim import CoxPH, InputError, evaluate, paper_table, plots
from tests.helpers import FILES

COX = "--model cox --time time --event event"
JOINT = "--model joint --id id --start start --stop stop --event event --death death"
CURVED = pd.read_csv(FILES / "curved.csv")


def table_of(cli, file, *options):
    """The cells of each row, the footnote, and what the screen showed."""
    shell = cli("fit", FILES / file, *options, "--table t.md")
    assert shell.code == 0, shell.err
    lines = Path("t.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
    return rows[2:], " ".join(line for line in lines if "|" not in line), shell.out


def test_the_joint_model_shows_and_validates_both_outcomes(cli):
    options = "--validate --validate-folds 3 --validate-repeats 1 --times 1 --save fit.json"
    rows, notes, screen = table_of(cli, "recurrences.csv", JOINT, options)
    assert [row[0] for row in rows] == ["Recurrence: z1", "γ", "φ"] and rows[0][3] == "841"
    assert "1 of 6 candidate terms" in notes and "1 of 6 terms" in screen
    assert "This model's is normal" in notes
    c_index = {
        line.split(":")[0].strip(): float(line.split()[2])
        for line in screen.splitlines()
        if "C-index" in line
    }
    assert c_index["Death"] == pytest.approx(0.5, abs=0.03) and c_index["Recurrence"] > 0.78
    predicted = pd.read_csv(
        StringIO(cli("predict fit.json", FILES / "recurrences.csv", "--times 1").out)
    )
    assert list(predicted)[-2:] == ["survival_at_1", "recurrences_at_1"]


def test_a_spline_is_its_contrasts_and_its_test(cli):
    options = "--formula cr(age,df=3)+x --groups --refit --label age:Age --at age=60,50,75"
    rows, notes, _ = table_of(cli, "curved.csv", COX, options)
    assert [row[:2] for row in rows] == [["Age", "50"], ["", "60"], ["", "75"], ["x", ""]]
    fit = CoxPH("none", formula="cr(age, df=3) + x").fit(CURVED, CURVED[["time", "event"]])
    ends = np.exp(fit.model_.contrast({"age": 75}, {"age": 60})[["estimate", "lower", "upper"]])
    assert rows[1][-1] == "Reference" and rows[2][-1] == "{:.2f} ({:.2f} to {:.2f})".format(*ends)
    assert "Age, χ² = 74.8 on 3 df" in notes and "nonlinearity, χ² = 74.7 on 2 df" in notes


def test_no_column_of_a_spline_is_shown_as_a_ratio():
    fit = CoxPH("none", formula="cr(age, df=3) + x").fit(CURVED, CURVED[["time", "event"]])
    assert fit.summary().hazard_ratio.isna().tolist() == [True, True, True, False]
    names = [
        one.get_text() for one in plots.forest(fit, ax=Figure().add_subplot()).get_yticklabels()
    ]
    assert names == [*(f"age: {age} against 59" for age in (47, 53, 66, 73)), "x"]


def test_an_interaction_has_plain_names_and_its_own_counts(cli):
    options = "--model cox --time t --event e --formula arm*stage --penalty none"
    rows, notes, _ = table_of(cli, "interaction.csv", options)
    assert rows[-2][:4] == ["arm × stage", "B × II", "105", "60"]
    assert rows[-1][:4] == ["", "B × III", "95", "60"]
    assert "The effect of arm is that where stage is I." in notes


def test_a_forced_covariate_is_counted_apart(cli):
    _, notes, screen = table_of(cli, "curved.csv", COX, "--covariates x,n1,n2 --unpenalised x")
    assert "0 of 2 candidate terms" in notes and "x had no penalty" in notes
    assert "0 of 2 terms selected, 1 forced" in screen


def test_a_pipeline_is_tabled_drawn_and_scored_as_its_last_step():
    x, y = CURVED[["x", "n1"]], CURVED[["time", "event"]]
    piped = make_pipeline(StandardScaler(), CoxPH("none")).fit(x, y)
    scaled = (x - x.mean()) / x.std(ddof=0)
    plain = CoxPH("none").fit(scaled, y)
    with pytest.warns(UserWarning, match="may not be the unit of the data"):
        table = paper_table(piped, x, y)
    assert table.rows == paper_table(plain, scaled, y).rows and "earlier steps" in str(table.notes)
    with pytest.raises(InputError, match="cannot be followed"):
        paper_table(piped, x, y, at={"x": [0, 1]})
    pd.testing.assert_frame_equal(evaluate(piped, x, y).table, evaluate(plain, scaled, y).table)
    ticks = plots.forest(piped, ax=Figure().add_subplot()).get_yticklabels()
    assert [one.get_text() for one in ticks] == ["x", "n1"]


def test_a_spline_may_stand_on_either_side_of_an_interaction():
    y = CURVED[["time", "event"]]
    effects = (
        sorted(row.cells[-1] for row in paper_table(fit, CURVED, y).rows)
        for formula in ("cr(age, df=3) * arm", "arm * cr(age, df=3)")
        for fit in [CoxPH("none", formula=formula).fit(CURVED, y)]
    )
    assert next(effects) == next(effects)
