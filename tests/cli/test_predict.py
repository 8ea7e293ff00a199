"""Saving a fit, predicting from it, and its page."""

import json
import shutil
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from bar_sim import CoxPH, FollowUp, InputError, load_fit
from bar_sim.analysis.figures.risk_groups import observed_incidence
from bar_sim.data import CompetingRisks
from tests.helpers import REFERENCE

COX = "--model cox --time time --event event"
FORMAT_1 = Path(__file__).parent / "saved_format1"


@pytest.fixture
def rows(in_empty_folder):
    table = pd.read_csv(REFERENCE / "cox.csv")[["time", "event", "stratum", "x1", "x2"]]
    table = table.assign(id=table.index + 7, arm=np.resize(["A", "B", "C"], len(table)))
    table.to_csv("old.csv", index=False)
    return table


def predicted(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(StringIO(outcome.out))


@pytest.mark.parametrize(
    "path", sorted(FORMAT_1.parent.glob("saved_format*/*.json")), ids=lambda path: path.stem
)
def test_each_format_still_predicts_the_same(cli, path):
    name = path.stem
    shutil.copytree(path.parent, "kept")
    times = "--times 0.2,1" * (name != "logistic")
    found = predicted(cli(f"predict kept/{name}.json kept/new.csv", times))
    expected = pd.read_csv(f"kept/{name}.csv")
    pd.testing.assert_frame_equal(found.iloc[:, : expected.shape[1]], expected, rtol=1e-9)


def test_the_shell_predicts_as_python_does(cli, rows):
    cli("fit old.csv", COX, "--strata stratum --penalty none --save fit.json")
    new = rows[:5].assign(arm=["b", "C.", "A", "B", None]).rename(columns=str.upper)
    new.iloc[:, ::-1].to_csv("new.csv", sep=";", decimal=",", index=False)
    outcome = cli("predict fit.json new.csv --times 0.5,1,1000")
    table, x = predicted(outcome), rows[["x1", "x2", "arm"]]
    fit = CoxPH("none").fit(x, FollowUp(rows.time, rows.event, strata=rows.stratum))
    same = x[:4].assign(arm=list("BCAB"))
    assert table.log_hazard_ratio[:4].to_numpy() == pytest.approx(fit.predict(same))
    assert table[["survival_at_0.5", "survival_at_1"]][:4].to_numpy() == pytest.approx(
        fit.predict_survival(same, [0.5, 1], rows.stratum[:4])
    )
    assert list(table.ID) == list(rows.id[:5])
    assert table.iloc[4, 2:].isna().all()
    assert "No prediction for line 6, for missing values in arm" in outcome.err
    assert "nothing about the time 1000" in outcome.err


def test_a_formula_keeps_its_knots_and_centres(cli, rows):
    formula = "--formula bs(x1,df=4)+center(x2)*C(arm,Treatment('B'))+poly(time,2)"
    rows.assign(t=rows.time[::-1].to_numpy()).to_csv("old.csv", index=False)
    cli("fit old.csv --model cox --time t --event event --penalty none --save fit.json", formula)
    rows[3:5].to_csv("new.csv", index=False)
    whole, part = (predicted(cli("predict fit.json", f)) for f in ("old.csv", "new.csv"))
    assert part.log_hazard_ratio.to_numpy() == pytest.approx(whole.log_hazard_ratio[3:5].to_numpy())


def test_what_a_new_file_lacks_is_named(cli, rows):
    cli("fit old.csv", COX, "--strata stratum --penalty none --missing x2=-99 --save fit.json")
    for new, words in (
        (rows.assign(arm="D"), ["arm has the level D", "A, B, C"]),
        (rows.drop(columns="x2"), ["no column x2"]),
        (rows.assign(x1="high"), ["column x1", "not a number"]),
        (rows.assign(stratum="elsewhere"), ["stratum elsewhere"]),
    ):
        new.to_csv("new.csv", index=False)
        cli("predict fit.json new.csv --times 1").refuses(*words)
    rows[:2].assign(x2=[-99, 1]).to_csv("new.csv", index=False)
    assert list(predicted(cli("predict fit.json new.csv")).log_hazard_ratio.isna()) == [True, False]
    cli("predict fit.json new.csv --output new.csv").refuses("overwrite")


def test_only_the_selected_columns_are_needed(cli, rows):
    coef = cli("fit old.csv", COX, "--lambda 3 --save fit.json --json").json()["coefficients"]
    selected = [name for name, value in coef.items() if value]
    assert 0 < len(selected) < len(coef)
    rows[selected].to_csv("new.csv", index=False)
    assert predicted(cli("predict fit.json new.csv")).log_hazard_ratio.to_numpy() == pytest.approx(
        (rows[selected] @ pd.Series(coef)[selected]).to_numpy()
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 99}, "upgrade bar-sim"),
        ({"coefficients": {"log_hazard_ratio": {"x1": "a"}}}, "damaged"),
        ({"curves": {"kind": "steps", "times": [1], "values": "a"}}, "damaged"),
        ({"format": "other"}, "not a fit"),
    ],
)
def test_a_damaged_or_newer_fit_is_refused(tmp_path, change, words):
    content = json.loads((FORMAT_1 / "cox.json").read_text()) | change
    (tmp_path / "fit.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=words):
        load_fit(tmp_path / "fit.json")


def test_a_saved_formula_cannot_run_code(cli, rows):
    content = json.loads((FORMAT_1 / "formula.json").read_text())
    content["formula"]["text"] = "x1 + I(open('made', 'w'))"
    Path("fit.json").write_text(json.dumps(content))
    cli("predict fit.json old.csv").refuses("may use only arithmetic")
    assert not Path("made").exists()


def test_the_page_has_the_counts_the_warnings_and_three_figures(cli, rows):
    rows.rename(columns={"event": "cens", "arm": "<i>$"}).to_csv("old.csv", index=False)
    cli("fit old.csv --model cox --time time --event cens --output fit.html")
    page = Path("fit.html").read_text(encoding="utf-8")
    assert f"200 subjects, {rows.event.sum()} events" in page
    assert "Warning:</strong> cens is named like" in page
    assert page.count("data:image/png") == 3
    assert "&lt;i&gt;$: B" in page


def test_the_observed_curves_are_those_of_statsmodels():
    rows = pd.read_csv(REFERENCE / "cox.csv")
    theirs = SurvfuncRight(rows.time, rows.event, entry=rows.entry)
    times, ours = observed_incidence(FollowUp(rows.time, rows.event, entry=rows.entry))
    assert 1 - ours[np.searchsorted(times, theirs.surv_times)] == pytest.approx(theirs.surv_prob)
    rows = pd.read_csv(REFERENCE / "finegray.csv")
    theirs = CumIncidenceRight(rows.time, rows.status)
    ours = observed_incidence(CompetingRisks(rows.time, rows.status))[1]
    assert ours[1:] == pytest.approx(theirs.cinc[0])
