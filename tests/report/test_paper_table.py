"""The table for a paper, as a spreadsheet and as Word show it."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from docx import Document

from bar_sim import LinearModel, paper_table
from bar_sim._util.spreadsheet import from_csv, to_csv
from bar_sim.documents.table import Row, Table

LINEAR = "--model linear --response y --penalty none --table t.csv"


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"dose": rng.normal(size=60), "smoker": np.arange(60) % 3 == 0})
    return rows.assign(y=rng.normal(size=60) - rows.dose - rows.smoker)


def written():
    return list(csv.reader(Path("t.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize(
    "cell",
    ["-0.52", "-0.52 (-0.80 to -0.24)", "-1.2e+07 to 3", "-0.5 ± 0.1", "-.5 (0.1) *", "-0.3 †"],
)
def test_our_numbers_need_no_apostrophe(cell):
    assert to_csv(pd.DataFrame({"a": [cell]})) == f"a\n{cell}\n"


@pytest.mark.parametrize(
    "cell", ["=1+1", "-1+1", "-2-3", "+A1", "@SUM(1)", "-1 (2)+A1", "-1 to A1", " =1", "＝1", "'=1"]
)
def test_text_never_becomes_a_formula(cell, tmp_path):
    (tmp_path / "t.csv").write_text(text := to_csv(pd.DataFrame({"method": [cell]})), "utf-8")
    assert text == f"method\n'{cell}\n"
    assert from_csv(tmp_path / "t.csv").method[0] == cell


@pytest.mark.parametrize("formula", ["", "--formula dose+smoker", "--formula dose+C(smoker)"])
@pytest.mark.parametrize(("no", "yes"), [("No", "Yes"), ("FALSE", "TRUE"), ("0", "1")])
def test_a_yes_no_column_keeps_its_own_levels(cli, rows, no, yes, formula):
    rows.assign(smoker=np.where(rows.smoker, yes, no)).to_csv("d.csv", index=False)
    assert cli("fit d.csv", LINEAR, formula).code == 0
    _, dose, first, second = written()[:4]
    assert [first[1:3], second[1:3]] == [[no, "40"], [yes, "20"]]
    assert dose[-1].startswith("-") and first[-1] == "Reference"


def test_such_a_level_takes_a_label_by_its_word_or_its_code(cli, rows):
    rows.assign(smoker=np.where(rows.smoker, "Yes", "No")).to_csv("d.csv", index=False)
    cli("fit d.csv", LINEAR, "--label smoker=Yes:Current --label smoker=0:Never")
    assert [line[1] for line in written()[2:4]] == ["Never", "Current"]


def test_booleans_in_python_are_false_and_true(rows):
    x = rows.drop(columns="y")
    table = paper_table(LinearModel("none").fit(x, rows.y), x, rows.y)
    assert [row.cells[1] for row in table.rows] == ["", "False", "True"]


def test_a_wide_word_table_keeps_every_cell_within_the_margins(tmp_path):
    values = [f"{k}.123" for k in range(40)]
    Table("T", ["Method", *"x" * 40], [Row(["BAR", *values])]).save(tmp_path / "t.docx")
    document = Document(tmp_path / "t.docx")
    page = document.sections[0]
    room = page.page_width - page.left_margin - page.right_margin
    assert [cell.text for grid in document.tables for cell in grid.rows[1].cells[1:]] == values
    assert all(sum(one.width for one in grid.columns) < 1.001 * room for grid in document.tables)
