import json
import re
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bar_sim
from bar_sim import CoxPH, plots
from tests.helpers import REFERENCE

ROWS = pd.read_csv(REFERENCE / "options.csv")
COX = "fit old.csv --model cox --time time --event event"
X, Y = ROWS[["x1", "x2", "x3", "stage"]], ROWS[["time", "event"]]
HOSTILE = "=1+1 <b>&</b> 50% \\input{x} *a_b* $x$"


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    ROWS[:140].to_csv("old.csv", index=False)
    ROWS[140:].to_csv("new.csv", index=False)


def test_the_test_file_gives_the_answers_of_r(cli):
    result = cli(
        COX, "--covariates x1,x2,x3,x4,x5,x6 --penalty none --test new.csv --times 1,3 --json"
    )
    found = pd.DataFrame(result.json()["test"]["measures"]).groupby("measure").value.agg(list)
    expected = json.loads((REFERENCE / "validation.json").read_text())["cox"]
    for name in expected.keys() - {"times"}:
        assert found[name] == pytest.approx(np.ravel(expected[name]), abs=1e-6)


def test_the_test_file_is_read_in_the_levels_and_splines_of_the_fit(cli):
    new = ROWS[140:][ROWS.stage[140:] != ROWS.stage.min()].iloc[::-1, ::-1].copy()
    new.iloc[0, new.columns.get_loc("x1")] = np.nan
    new.to_csv("new.csv", index=False, sep=";", decimal=",")
    result = cli(
        COX, "--formula stage+cr(x1,df=3) --penalty none --test new.csv --save fit.json --json"
    )
    expected = bar_sim.evaluate(bar_sim.load_fit("fit.json"), new[1:], new[["time", "event"]][1:])
    assert [m["value"] for m in result.json()["test"]["measures"]] == pytest.approx(
        expected.table.value.tolist()
    )
    assert "In new.csv: Dropped 1 row" in result.err


def test_validate_is_the_function_and_compares_penalties(cli):
    options = "--covariates x1,x2,x3,stage --penalty bar,lasso --validate --validate-repeats 1"
    options += " --jobs 1 --times 1"
    fits = cli(COX, options, "--json").json()["fits"]
    expected = bar_sim.validate([CoxPH(), CoxPH("lasso")], X[:140], Y[:140], [1], repeats=1)
    found = [m["value"] for fit in fits.values() for m in fit["validation"]["measures"]]
    assert found == pytest.approx(expected.table.value.tolist(), abs=1e-6)
    assert [gap["rival"] for gap in fits["bar"]["validation"]["differences"]] == ["LASSO"] * 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--times 1", "--times needs --validate or --test"),
        ("--test new.csv --times 9999", "the last that can is"),
        ("--test absent.csv", "does not exist"),
        ("--test new.csv --output new.csv", "new.csv"),
        ("--validate --split", "not both"),
        ("--table t.md --label x11:Age", "did you mean x1"),
    ],
)
def test_refusals(cli, options, words):
    cli(COX, "--covariates x1,x2", options).refuses(words)


def test_the_papers_table_has_levels_counts_ratios_and_its_footnote():
    fit = CoxPH("lasso", lam=0.01, groups="terms").fit(X, Y)
    reference = fit.model_.coding.factors[0].reference
    table = bar_sim.paper_table(fit, X, Y, {"stage": "Stage", f"stage={reference}": "Early"})
    rows, summary = [row.cells for row in table.rows][3:], fit.summary()
    counts = ROWS.groupby("stage").event.agg(["size", "sum"]).astype(str).to_numpy().tolist()
    assert [row[2:4] for row in rows] == counts and rows[0][:2] + rows[0][4:] == [
        "Stage",
        "Early",
        "Reference",
        "Reference",
    ]
    shown = list(map(float, re.findall(r"[\d.]+", " ".join(rows[-1][4:]))))
    assert shown == pytest.approx(
        np.exp(summary[["coefficient", "refit", "lower", "upper"]].iloc[-1]).tolist(), abs=0.005
    )
    assert "4 of 4 candidate terms were selected by the lasso (λ = 0.01)" in table.notes[0]
    assert "ignore the selection" in table.notes[2]
    split = bar_sim.paper_table(bar_sim.split_sample(CoxPH(), X, Y), X, Y).notes
    assert (
        "broken adaptive ridge, tuned by the extended BIC" in split[0] and "valid after" in split[2]
    )


def test_a_users_text_stays_text_in_each_form():
    table = bar_sim.paper_table(CoxPH("none").fit(X, Y), X, Y, {"x1": HOSTILE})
    for ending in ("csv", "md", "tex", "html", "docx"):
        table.save(f"t.{ending}")
    assert docx.Document("t.docx").tables[0].cell(1, 0).text == HOSTILE
    assert pd.read_csv("t.csv").Term[0] == f"'{HOSTILE}"
    texts = {
        ending: Path(f"t.{ending}").read_text(encoding="utf-8") for ending in ("md", "tex", "html")
    }
    assert (
        "&lt;b&gt;&amp;" in texts["html"]
        and r"&lt;b>&amp;&lt;/b> 50% \\input{x} \*a\_b\* \$x\$" in texts["md"]
    )
    assert r"50\% \textbackslash{}input\{x\} {*}a\_b{*} \$x\$" in texts["tex"]


def test_the_figures_draw_the_fits_numbers_on_the_given_axes():
    fit, axes = CoxPH("lasso").fit(X, Y), iter(Figure().subplots(5))
    assert np.array_equal(plots.tuning(fit, next(axes)).lines[1].get_ydata(), fit.tuning_scores_)
    assert plots.path(fit, X, next(axes)).lines[0].get_xdata()[0] == fit.lam_
    squares = plots.forest(fit, ax=next(axes)).lines[0].get_xdata()
    assert np.array_equal(squares, fit.summary().refit[fit.coef_ != 0])
    result = bar_sim.evaluate(fit, X, Y, times=[1])
    curve = plots.calibration(result, next(axes)).lines[0]
    assert np.array_equal(curve.get_ydata(), result.calibration.observed)
    panel = plots.risk_groups(fit, X, Y, ax=next(axes))
    for time in panel.get_xticks():
        counts = [
            int(t.get_text()) for t in panel.texts if t.xy[0] == time and t.get_text().isdigit()
        ]
        assert len(counts) == 3 and sum(counts) == (Y.time >= time).sum()


def test_in_a_notebook_a_fit_shows_its_table():
    fit = CoxPH().fit(X.rename(columns={"x1": "<b>"}), Y)
    page = fit._repr_mimebundle_()["text/html"]
    assert "&lt;b&gt;" in page and f"{fit.coef_[0]:.4g}" in page and "too narrow" in page
    assert "too narrow" not in CoxPH()._repr_mimebundle_()["text/html"]
