"""Statistical packages' files, dates, formulas, filters and counts."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bar_sim.io.dataset import Options, read_dataset
from tests.helpers import REFERENCE, WRITERS, frame_of

COX = "--model cox --time time --event event --penalty none --json"
DATES = COX.replace("--time time", "--start-date began --end-date ended")


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    columns = {"time": rng.integers(1, 900, 90), "event": rng.integers(0, 2, 90)}
    columns |= {"age": rng.uniform(30, 80, 90).round(1), "stage": np.resize([1, 2, 3], 90)}
    return pd.DataFrame(columns)


@pytest.fixture
def fit(cli):
    def run(table, options=COX):
        table.to_csv("data.csv", index=False)
        return cli("fit data.csv", options)

    return run


def coefficients(outcome):
    return list(outcome.json()["coefficients"].values())


@st.composite
def tables(draw):
    n = draw(st.integers(4, 12))

    def column(values):
        return draw(st.lists(values, min_size=n, max_size=n))

    words = st.sampled_from(["é, oui", 'a "b"', "c;d", "x y", "Ü|z"])
    return pd.DataFrame(
        {
            "time": column(st.floats(0.01, 1e6)),
            "event": column(st.integers(0, 1)),
            "dose": [0.5, *column(st.floats(-1e9, 1e9).map(lambda v: round(v, 6)))[1:]],
            "arm": ["A", "B", *column(words)[2:]][:4] + ["A"] * (n - 4),
        }
    )


@settings(max_examples=150)
@given(
    tables(),
    st.sampled_from([*",;\t| ", *WRITERS]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([0, 1, 2]),
    st.booleans(),
)
def test_a_table_reads_back_in_every_dialect(
    tmp_path_factory, table, kind, decimal, encoding, ending, quoting, packed
):
    path = tmp_path_factory.getbasetemp() / f"table.{kind if kind in WRITERS else 'txt'}"
    if kind in WRITERS:
        WRITERS[kind](table, str(path))
    else:
        numbers = {c: table[c].map(repr).str.replace(".", decimal) for c in ("time", "dose")}
        dialect = {"sep": kind, "lineterminator": ending, "quoting": quoting, "encoding": encoding}
        table.assign(**numbers).to_csv(path, index=False, **dialect)
    if packed:
        content, path = gzip.compress(path.read_bytes()), path.with_name(f"{path.name}.gz")
        path.write_bytes(content)
    data = read_dataset(
        path, {"time": "time", "event": "event"}, Options(), lambda text: None, "right_censored"
    )
    assert data.y.time == pytest.approx(table.time.to_numpy(), rel=1e-13)
    assert list(data.y.event) == list(table.event == 1)
    assert frame_of(data).dose.to_numpy() == pytest.approx(table.dose.to_numpy(), rel=1e-13)
    assert set(data.X.coding.encoding.levels["arm"]) == set(table.arm)
    for level in data.X.coding.encoding.levels["arm"][1:]:
        assert list(frame_of(data)[f"arm={level}"]) == list(table.arm == level)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_name_the_levels_and_the_event(cli, fit, rows, kind):
    labels = {"stage": {1: "early", 2: "advanced", 3: "terminal"}, "event": {0: "dead", 1: "alive"}}
    WRITERS[kind](rows.assign(event=1 - rows.event), f"data.{kind}", variable_value_labels=labels)
    assert "0 (dead), 1 (alive), and 1 counts as the event" in cli(f"fit data.{kind}", COX).err
    found = cli(f"fit data.{kind}", COX, "--event-value Dead")
    assert list(found.json()["coefficients"]) == ["age", "stage=advanced", "stage=terminal"]
    assert coefficients(found) == pytest.approx(coefficients(fit(rows, COX + " --factors stage")))


def test_codes_for_missing(cli, fit, rows):
    coded = rows.assign(age=rows.age.where(rows.index > 2, 999))
    expected = pytest.approx(coefficients(fit(rows[3:])))
    pyreadstat.write_sav(coded, "declared.sav", missing_ranges={"age": [999]})
    assert coefficients(cli("fit declared.sav", COX)) == expected
    pyreadstat.write_sav(coded, "labelled.sav", variable_value_labels={"age": {999: "refused"}})
    assert "999 (refused). If that is a code" in cli("fit labelled.sav", COX).err
    assert coefficients(cli("fit labelled.sav", COX, "--missing age=refused")) == expected
    assert coefficients(fit(coded, COX + " --missing 999")) == expected


def test_packed_and_statistical_files_have_the_same_limits(cli, rows, monkeypatch):
    monkeypatch.setattr("bar_sim.io.typed.MAX_BYTES", 10_000)
    monkeypatch.setattr("bar_sim.io.typed.MAX_CELLS", 300)
    Path("big.gz").write_bytes(gzip.compress(b"time,event\n" * 5000))
    cli("fit big.gz", COX).refuses("more than the limit")
    for kind in ("sav", "parquet"):
        WRITERS[kind](rows, f"data.{kind}")
        cli(f"fit data.{kind}", COX).refuses("limit of 300 cells")


@pytest.mark.parametrize("name", ["cut.sav", "cut.dta", "cut.parquet", "cut.gz"])
def test_a_file_that_is_cut_short_is_refused(cli, rows, name):
    WRITERS.get(name[4:], pd.DataFrame.to_csv)(rows, name)
    Path(name).write_bytes(Path(name).read_bytes()[:-300])
    cli("fit", name, COX).refuses(name)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%Y%m%d"])
def test_follow_up_from_dates(fit, rows, form):
    began = pd.Series(pd.date_range("2015-01-01", periods=90, freq="3D"))
    ended = began + pd.to_timedelta(rows.time, "D")
    dated = rows.drop(columns="time").assign(
        began=began.dt.strftime(form), ended=ended.dt.strftime(form)
    )
    options = DATES.replace("cox", "gehan")
    assert fit(dated, options).json() == fit(rows, COX.replace("cox", "gehan")).json()


def test_doubtful_dates_are_refused(fit, rows):
    dated = rows.drop(columns="time").assign(
        began="01/01/2020", ended=np.resize(["02/03/2020", "04/02/2020"], 90)
    )
    fit(dated, DATES).refuses("02/03/2020", "--date-order")
    days = rows.assign(time=np.resize([61, 34], 90))
    assert fit(dated, DATES + " --date-order dmy").json() == fit(days).json()
    fit(dated.assign(began="2021-01-01"), DATES + " --date-order dmy").refuses("line 2", "before")
    fit(dated.assign(began="1/1/20"), DATES).refuses("year of four digits")


def test_a_formula_gives_the_columns_made_by_hand(fit, rows):
    first, third, log_age = 1 * (rows.stage == 1), 1 * (rows.stage == 3), np.log(rows.age)
    by_hand = rows[["time", "event"]].assign(
        a=log_age, b=first, c=third, d=log_age * first, e=log_age * third
    )
    found = fit(rows, COX + " --formula log(Age)*C(stage,Treatment(2))")
    assert coefficients(found) == pytest.approx(coefficients(fit(by_hand)))
    kept = "--formula bs(age,df=4)+stage --unpenalised age --lambda 99"
    found = fit(rows, f"{COX.replace('none', 'bar')} {kept}")
    assert [bool(value) for value in coefficients(found)] == [True] * 4 + [False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--formula weight", "no column weight"),
        ("--formula time~age", "only the right side"),
        ("--formula age+time", "part of the outcome"),
        ("--formula log(stage-1)", "not finite"),
        ("--formula age-1", "intercept"),
        ("--formula age+(", "--formula"),
        ("--formula age --exclude stage", "not both"),
        ("--where age>200", "no row meets"),
        ("--where stage=7", "7 is not in column stage"),
        ("--where age", "cannot be read"),
        ("--end-date age", "both --start-date"),
        ("--split --bootstrap", "not both"),
    ],
)
def test_bad_formulas_and_filters_are_named(fit, rows, options, words):
    fit(rows, f"{COX} {options}").refuses(words)


def test_a_filter_keeps_the_rows_that_meet_it(fit, rows):
    found = fit(rows, COX + " --where age>=50 --where stage!=2")
    assert found.json() == fit(rows[(rows.age >= 50) & (rows.stage != 2)]).json()


def test_counts_of_new_events_give_the_first_event(fit):
    visits = pd.read_csv(REFERENCE / "casek.csv")
    options = "--model casek --id id --visit visit --follow-up follow_up --penalty none --json"
    first = (visits.groupby("id").occurred.cumsum() == 1) & (visits.occurred == 1)
    counted = visits.drop(columns="occurred").assign(new=2.0 * first)
    expected = pytest.approx(coefficients(fit(visits, options + " --occurred occurred")))
    assert (
        coefficients(fit(counted.sample(frac=1, random_state=0), options + " --counts new"))
        == expected
    )
    # A missing count may hide the first event, so the zeros after it show nothing.
    own = counted.index[counted.id == counted.id[~first & (visits.occurred == 1)].iloc[0]]
    counted.loc[own[first[own]], "new"] = np.nan
    lost = int(visits.occurred[own].sum())
    assert f"Dropped {lost} rows" in fit(counted, options + " --counts new").err
