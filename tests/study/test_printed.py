"""Someone else's printed table."""

import pytest

from bar_sim import InputError
from bar_sim.cli import main
from bar_sim.study.execution.store import Store
from bar_sim.study.findings.comparison import compare
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.config import requests
from bar_sim.study.report.agreement import Agreement

pytestmark = pytest.mark.slow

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
        compared.table = plan.tables["table1"]
        ours = {"mse": (0.05, 0.002, 100), "mse_sd": (0.02, 0.001, 100), "tm": (0.9, 0.03, 100)}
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


def test_a_column_of_methods_is_known_by_what_it_holds(compared):
    assert compared(TABLE.replace("method,", "name,")) == compared()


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
        TABLE.replace("0.050", "0.050 (0.003)").replace(",90", ",90% ± 2").replace("0.08", "0.08*"),
        TABLE.replace(",", ";").replace("0.050", "0,050 (0,003)").replace(".", ","),
        TABLE.replace(",90", ",90%").replace("0.12,", "0.12,–"),
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(compared, table):
    assert compared(table) == compared()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.12", "about 0.12", r"line 3, column mse: 'about 0.12' is not a number"),
        ("100,t3", "100,normal", "lines 2 and 3 are for the same"),
        ("200,normal", ",normal", "line 4 has no n"),
        ("200,normal", "2OO,normal", "n is a number, and 2OO is not"),
        (TABLE, "errors,mse\nt3,0.1\n", "names no method"),
        (TABLE, "method,mse\nBAR,0.1\n", "needs a column for errors"),
        (TABLE, "errors,method,mse\nt3,LASO,1\n", "none of its methods.*did you mean LASSO"),
        ("errors,", "law,", "lines 2 and 3 .* if law is a setting, give its name in printed_names"),
        (TABLE, "errors,method\nt3,BAR\n", "none of the table's columns"),
    ],
)
def test_a_malformed_table_is_refused_before_any_work(compared, old, new, message):
    with pytest.raises(InputError, match=rf"smith\.csv.*{message}"):
        compared(TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "n_cells", "lacking"),
    [
        ("tm_percent", "tm_percnt", 3, "the column tm_percnt (did you mean tm_percent?)"),
        ("LASSO", "LASO", 3, "LASO (did you mean LASSO?)"),
        ("200,normal,BAR,0.025", "100,t3,Garrote,see text", 5, "Garrote"),
        ("100,t3", "100,cauchy", 4, "errors = cauchy"),
    ],
)
def test_what_we_lack_is_listed_and_the_rest_is_judged(compared, old, new, n_cells, lacking):
    assert len(compared(TABLE.replace(old, new))) == n_cells
    assert compared.table["not_compared"] == [lacking]


def test_printed_names_rename_columns_settings_levels_and_methods(compared):
    names = "{mse: ME, errors: Law, t3: heavy, LASSO: Lasso-CV, method: Estimator}"
    table = TABLE
    for ours, theirs in (pair.split(": ") for pair in names.strip("{}").split(", ")):
        table = table.replace(ours, theirs)
    found = compared(table, f"+tables.table1.printed_names={names}")
    assert [cell.split()[-1] for cell in found] == [cell.split()[-1] for cell in compared()]


def test_brackets_are_judged_only_if_they_are_said_to_hold_sds(compared):
    table = TABLE.replace("0.050", "0.050 (0.04)")
    assert compared(table) == compared()
    judged = compared(table, "+tables.table1.brackets=sd")
    assert [cell for cell in judged if cell not in compared()] == [
        "normal 100 BAR mse_sd 0.04 differs"
    ]


def test_two_tables_that_share_a_printed_one_each_count_their_own_cells(compared, tmp_path):
    compared()
    second = "+tables.table2={columns: [mse], published: smith, counted: false}"
    settings = ["experiment=smith", "replications=3", "n_jobs=1", second]
    assert main(["run", "--config-dir", str(tmp_path), *settings, f"output_dir={tmp_path}/o"]) == 0
    run = Results.open(Store(tmp_path / "o"))
    assert [len(Agreement.of_table(run, one).cells) for one in run.plan.tables.values()] == [5, 3]
    assert len(run.counted) == 5
