"""A file of estimates that were computed elsewhere; and tables and figures for a manuscript."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from docx import Document

from bar_sim import open_run
from bar_sim.study.execution.workers import Pool
from tests.helpers import WRITERS

pytestmark = pytest.mark.usefixtures("warm_pool")
TRUTH, NAMES = np.array([1.0, 0.0, 0.0]), ["b1", "b2", "b3"]
SUMMARISE = "summarise --truth 1 --by n,law"


def estimates():
    rng, rows = np.random.default_rng(0), []
    for n, law, method in np.ndindex(2, 2, 3):
        sd = [0.2, 0.1][n] * [1, 1.02, 3][method]
        coefs = (TRUTH + sd * rng.normal(size=(30, 3))).round(3) * (
            rng.random((30, 3)) < [1, 0.5, 0.2]
        )
        labels = {
            "n": [50, 200][n],
            "law": ["normal", "t 3"][law],
            "method": ["A", "B*", "C.2"][method],
        }
        rows.append(
            pd.DataFrame(coefs, columns=NAMES).assign(
                rep=range(30), se1=sd, time=rng.random(30).round(3), **labels
            )
        )
    return pd.concat(rows, ignore_index=True)


ROWS = estimates()


def study(cli, rows=ROWS, *overrides, **table):
    rows.to_csv("rows.csv", index=False)
    settings = {
        "scenario": {
            "estimates": {"file": str(Path("rows.csv").resolve()), "by": ["n", "law"]},
            "coefficients": [1],
        },
        "tables": {"table1": {"columns": ["mse", "b1_bias", "b1_coverage", "time"]} | table},
        "claims": [
            {"text": "A", "metric": "mse", "expect": "lower", "methods": ["A"], "rivals": ["C.2"]}
        ],
    }
    Path("experiment").mkdir(exist_ok=True)
    Path("experiment/mine.yaml").write_text("# @package _global_\n" + yaml.safe_dump(settings))
    return cli("run --config-dir . experiment=mine output_dir=out n_jobs=1", *overrides)


def values(folder="out"):
    return open_run(folder).summary.set_index(["n", "law", "method", "metric"]).sort_index()


def test_the_measures_the_claims_and_the_report(cli):
    assert study(cli).code == 0
    each = ROWS.assign(
        mse=((ROWS[NAMES] - TRUTH) ** 2).sum(axis=1),
        fp=(ROWS[NAMES[1:]] != 0).sum(axis=1),
        b1_coverage=(ROWS.b1 - 1).abs() <= 1.959964 * ROWS.se1,
    )
    groups = each.groupby(["n", "law", "method"])
    for name in ("mse", "fp", "b1_coverage", "time"):
        assert values().xs(name, level="metric").value.tolist() == pytest.approx(
            groups[name].mean().tolist()
        )
    assert values().xs("mse", level="metric").mcse.tolist() == pytest.approx(
        groups.mse.sem().tolist()
    )
    assert set(open_run("out").claims.outcome) == {"supports"}
    assert cli("report out").code == 0 and "zip plot" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_a_changed_file_is_never_mixed_with_the_old(cli, monkeypatch):
    monkeypatch.setattr("bar_sim.cli.run.Pool", Pool)  # A lasting one keeps what it has read.
    study(cli)
    study(cli, ROWS.assign(b1=ROWS.b1 + 1)).refuses("rows.csv", "restart=true")
    study(cli, ROWS.assign(b1=ROWS.b1 + 1), "restart=true")
    assert values().xs("b1_bias", level="metric").value.min() > 0.5


@pytest.mark.slow
def test_it_is_the_same_however_it_was_saved(cli):
    shuffled = ROWS.sample(frac=1, random_state=0).iloc[:, ::-1]
    shuffled.rename(columns={"rep": "Dataset", "se1": "b1_se"}).to_csv(
        "other.txt", sep=";", decimal=","
    )
    for ending, write in WRITERS.items():
        write(ROWS, f"rows.{ending}")
    for name in ["other.txt", *(f"rows.{ending}" for ending in WRITERS)]:
        assert cli(SUMMARISE, name, f"output_dir=of_{name} n_jobs=1").code == 0
    for ending in WRITERS:
        pd.testing.assert_frame_equal(values(f"of_rows.{ending}"), values("of_other.txt"))


def test_rows_that_are_absent_blank_or_not_converged_are_failures(cli):
    rows = ROWS.assign(converged=ROWS.index != 2).drop(index=0)
    rows.loc[1, NAMES] = np.nan
    study(cli, rows, manuscript=True)
    assert values().loc[50, "normal", "A", "mse"][["n_ok", "n_failed"]].tolist() == [27, 3]
    assert "| Failed fits | 3 | 0 | 0 |" in Path("out/table1.md").read_text()


def test_truths_in_the_file_and_methods_that_only_select(cli):
    rows = ROWS.assign(true_b1=1.0, true_b2=ROWS.rep % 2, true_b3=0.0)
    rows.loc[rows.method == "A", NAMES] = rows[NAMES].ne(0) * 1.0
    rows.to_csv("rows.csv", index=False)
    assert cli("summarise rows.csv --by n,law output_dir=out n_jobs=1").code == 0
    own, found = rows[:30], values().loc[50, "normal", "A"].value
    assert np.isnan(found["mse"]) and found["tp"] == pytest.approx(
        1 + (own.b2 * own.true_b2).mean()
    )


def test_a_printed_table_across_with_its_own_replications(cli):
    Path("published").mkdir()
    Path("published/theirs.csv").write_text("n,law,A,C.2\n50,normal,0.030,5.0\n")
    margins = []
    for count in (30, 3000):
        assert study(cli, columns=["mse"], published="theirs", printed_replications=count).code == 0
        margins.append((cells := open_run("out").comparison).margin[0])
    assert cells.verdict.tolist()[1] == "differs"
    assert margins[0] / margins[1] == pytest.approx(np.sqrt(2 / 1.01), rel=0.02)


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (ROWS, "--truth 1", ["line 92 repeats replication 0 of A", "such as n, law"]),
        (ROWS.assign(rep=ROWS.rep + ROWS.n), "--truth 1 --by law", ["n may be a setting"]),
        (ROWS.assign(mse=ROWS.time), "--by n,law --truth 1", ["column mse"]),
        (ROWS, "--by n,law", ["give the true values"]),
        (ROWS, "--by n,law --truth 1,0,0,0", ["4 coefficients"]),
        (ROWS.drop(columns="b2"), "--by n,law --truth 1", ["but has b1, b3"]),
        (ROWS.assign(b0=0.1), "--by n,law --truth 1", ["but has b0"]),
        (ROWS.drop(columns="rep"), "--by n,law --truth 1", ["no column replication"]),
        (
            ROWS.assign(b2=ROWS.b2.replace(0, np.nan)),
            "--by n,law --truth 1",
            ["column b2", "blank: zero"],
        ),
        (ROWS, "--by n,law --truth 1 replications=50", ["more than the file's 30"]),
    ],
)
def test_a_bad_file_is_refused(cli, rows, options, words):
    rows.to_csv("rows.csv", index=False)
    cli("summarise rows.csv", options).refuses(*words)


def test_a_manuscripts_table_has_the_best_in_bold_in_every_form(cli):
    study(cli, manuscript={"best": {"time": "none"}}, labels={"n": "Size", "mse": "Error"})
    table, found = open_run("out").tables["table1"], values().loc[50, "normal"]
    assert table.header == ["Size", "law", "Measure", "A", "B*", "C.2"]
    text = "{value:.3f} ({mcse:.3f})".format(**found.loc["A", "mse"])
    assert table.rows[0].cells[:4] == ["50", "normal", "Error", text]
    assert table.rows[0].bold == {3, 4} and not table.rows[3].bold
    assert f"| **{text}** |" in Path("out/table1.md").read_text()
    assert rf"\textbf{{\boldmath {text}}}" in Path("out/table1.tex").read_text().replace("$", "")
    cells = Document("out/table1.docx").tables[0].rows[1].cells
    assert [cell.paragraphs[0].runs[0].bold for cell in cells[3:]] == [True, True, None]
    assert study(cli, manuscript={"across": "n", "errors": "none", "digits": 1}).code == 0
    assert open_run("out").tables["table1"].header[-2:] == ["n = 50", "n = 200"]


def test_a_figure_shares_its_axes_and_has_the_nominal_lines(cli):
    study(cli, figure={"measures": ["b1_bias", "b1_coverage"]})
    figure = open_run("out").figure()
    bias, other_bias, coverage, _ = figure.axes
    assert figure.get_figwidth() == 3.4 and b"/Type3" not in Path("out/table1.pdf").read_bytes()
    assert bias.get_ylim() == other_bias.get_ylim() and bias.get_xlim() == coverage.get_xlim()
    assert [panel.lines[-1].get_ydata()[0] for panel in (bias, coverage)] == [0, 0.95]
    assert max(bar[:, 1].max() for own in coverage.collections for bar in own.get_segments()) <= 1
    own = values().value.xs(("normal", "A", "b1_bias"), level=["law", "method", "metric"])
    assert bias.lines[0].get_xydata().tolist() == [list(pair) for pair in own.items()]

    study(
        cli,
        figure={"x": "method", "colour": "n", "rows": "law", "measures": "mse", "width": "page"},
    )
    figure = open_run("out").figure()
    assert [panel.get_title() for panel in figure.axes] == ["law = normal", "law = t 3"]
    assert figure.get_figwidth() == 7


def test_a_users_own_document_is_never_replaced(cli):
    study(cli)
    Path("out/table1.docx").write_text("mine")
    study(cli, manuscript=True).refuses("table1.docx")


@pytest.mark.parametrize(
    ("table", "word"),
    [
        ({"manuscript": {"acros": "n"}}, "across"),
        ({"manuscript": {"across": "m"}}, "across"),
        ({"manuscript": {"best": {"mse": "low"}}}, "lowest"),
        ({"manuscript": {"unranked": "D"}}, "unranked"),
        ({"figure": {"x": "n", "rows": "n"}}, "two of the places"),
        ({"figure": {"measures": ["fp"]}}, "fp"),
        ({"labels": {"rho": "ρ"}}, "rho"),
        ({"printed_replications": 5}, "without published"),
    ],
)
def test_bad_settings_of_a_table_are_refused(cli, table, word):
    study(cli, **table).refuses("tables.table1", word)


def test_blanks_as_zeros_keep_a_last_covariate_that_nothing_selects(cli):
    rows = ROWS.assign(b3=np.nan, true_b1=1, true_b2=0, true_b3=0.2, converged=np.nan)
    ran = study(cli, rows, "+scenario.estimates.blank=zero scenario.coefficients=null")
    assert ran.code == 0, ran.err
    assert set(values().xs("fn", level="metric").value) == {1}
