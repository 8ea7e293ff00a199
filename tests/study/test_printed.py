"""Someone else's printed table."""

import pytest

from bar_sim import InputError
from bar_sim.study.findings.comparison import compare
from bar_sim.study.planning.config import requests

EXPERIMENT = """# @package _global_
scenario:
  _target_: bar_sim.scenarios.AFTScenario
  n: 100
  p: 4
  coefficients: [1]
  rho: 0
  errors: [normal, t3]
vary: [errors]
estimator: {_target_: bar_sim.SyntheticAFT}
methods: {BAR: {penalty: bar}, LASSO: {penalty: lasso}}
tables: {table1: {columns: [mse, tm_percent], published: smith}}
"""
TABLE = """n,errors,method,mse,tm_percent
100,normal,BAR,0.050,90
100,t3,BAR,0.12,
200,normal,BAR,0.025,95
100,normal,LASSO,0.08,40
"""


@pytest.fixture
def compared(tmp_path):
    def compared(table=TABLE, *overrides):
        for name, text in {
            "experiment/smith.yaml": EXPERIMENT,
            "published/smith.csv": table,
        }.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        plan = requests(["experiment=smith", *overrides], tmp_path, multirun=True)[0].plan
        ours = {"mse": (0.05, 0.002, 100), "tm": (0.9, 0.03, 100)}
        cells = compare(plan, {(m.key, k): v for _, m in plan.fits() for k, v in ours.items()})
        return [
            " ".join(row)
            for row in cells.drop(columns="table").select_dtypes(exclude="number").to_numpy()
        ]

    return compared


def test_each_cell_gets_its_verdict_by_text_and_number_labels(compared):
    assert compared() == [
        "normal 100 BAR mse 0.050 agrees",
        "normal 100 BAR tm_percent 90 agrees",
        "normal 100 LASSO mse 0.08 differs",
        "normal 100 LASSO tm_percent 40 differs",
        "t3 100 BAR mse 0.12 differs",
    ]


def test_overrides_may_choose_printed_settings_but_not_change_a_row(compared):
    assert compared(TABLE, "n=200") == [
        "normal 200 BAR mse 0.025 differs",
        "normal 200 BAR tm_percent 95 agrees",
    ]
    assert len(compared(TABLE, "n=100,200", "seed=4", "only=BAR")) == 5
    assert compared(TABLE, "rho=0.5") == []
    assert all("LASSO" in cell for cell in compared(TABLE, "+methods.BAR.lam=1"))


@pytest.mark.parametrize(
    "table",
    [
        "\ufeff" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Table 2\n\n" + TABLE.replace("method,mse", "Method,MSE").replace("100,", "100.0,"),
        TABLE.replace(",90", ",90%").replace("0.12,", "0.12,–"),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(compared, table):
    assert compared(table) == compared()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.12", "0.12 (0.01)", r"line 3, column mse: '0.12 \(0.01\)' is not a plain number"),
        ("tm_percent", "tm_percnt", "did you mean tm_percent"),
        ("LASSO", "LASO", "LASO is no method: did you mean LASSO"),
        ("100,t3", "100,normal", "lines 2 and 3 are for the same"),
        ("100,t3", "100,cauchy", "errors has no level cauchy"),
        ("200,normal", ",normal", "line 4 has no n"),
        ("200,normal", "2OO,normal", "n is a number, and 2OO is not"),
        ("method,", "name,", "no column method"),
        (TABLE, "method,mse\nBAR,0.1\n", "needs a column for errors"),
        (TABLE, "errors,method\nt3,BAR\n", "none of the table's columns"),
    ],
)
def test_a_malformed_table_is_refused_before_any_work(compared, old, new, message):
    with pytest.raises(InputError, match=rf"smith\.csv.*{message}"):
        compared(TABLE.replace(old, new))
