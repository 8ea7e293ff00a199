"""A date is known for one, however it is spelt or stored."""

from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook

from bar_sim import InputError
from bar_sim.io.dataset import Options, read_dataset
from bar_sim.io.sheet import read_sheet
from tests.helpers import WRITERS, frame_of

pytestmark = pytest.mark.usefixtures("in_empty_folder")

DATES = pd.Series(pd.date_range("2015-01-13 14:30", periods=40, freq="11D"))
FULL = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%Y%m%d", "%Y-%b-%d"),
    *("%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%Y年%m月%d日"),
]
PARTIAL = ["%m/%d/%y", "%d-%b-%y", "%d%b%y", "%d.%m.%y %H:%M", "%Y-%m", "%b %Y", "%m/%Y"]


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    columns = {"time": rng.integers(1, 900, 40), "event": rng.integers(0, 2, 40)}
    return pd.DataFrame(columns | {"age": rng.uniform(30, 80, 40).round(1)})


@pytest.fixture
def read(tmp_path):
    def read(table, kind="csv", **options):
        path, notes = tmp_path / f"data.{kind}", []
        if table is not None:
            WRITERS[kind](table, str(path))
        roles = {"event": "event"} | ({} if "end_date" in options else {"time": "time"})
        data = read_dataset(path, roles, Options(**options), notes.append, "right_censored")
        return data, notes

    return read


@pytest.mark.parametrize("form", FULL + PARTIAL)
def test_columns_of_dates_are_left_out_with_one_notice(read, rows, form):
    text = DATES.dt.strftime(form)
    data, notes = read(rows.assign(seen=text, wave=np.resize(text[:30:10], 40), gaps=text[:9]))
    assert list(frame_of(data)) == ["age"]
    assert notes == [
        "Left out seen, wave, gaps, which hold dates; to fit a date, give the time since an origin"
    ]


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "sav", "dta", "xpt"])
def test_so_are_a_typed_files_dates(read, rows, kind):
    data, notes = read(rows.assign(seen=DATES), kind)
    assert list(frame_of(data)) == ["age"] and "Left out seen, which holds dates" in notes[0]


def test_dates_among_words_are_dates_but_codes_like_dates_are_levels(read, rows):
    ended = DATES.dt.strftime("%Y-%m-%d").where(rows.index < 5, "ongoing")
    codes = {"dosing": ["1-0-1", "1-1-1"], "band": ["10-12", "1-2"], "name": ["May", "Jan"]}
    data, _ = read(rows.assign(ended=ended, **{k: np.resize(v, 40) for k, v in codes.items()}))
    assert list(data.X.coding.columns_of) == ["age", *codes]


def test_dates_that_are_asked_for_are_refused_unless_they_are_a_factor(read, rows):
    text = DATES.dt.strftime("%Y-%m-%d")
    with pytest.raises(InputError, match="seen holds dates"):
        read(rows.assign(seen=text), covariates="age,seen")
    with pytest.raises(InputError, match=r"column time.*but a date.*--start-date"):
        read(rows.assign(time=text))
    data, _ = read(rows.assign(wave=np.resize(text[:2], 40)), factors="wave")
    assert list(frame_of(data)) == ["age", "wave=2015-01-24"]


@pytest.mark.parametrize("form", FULL)
def test_follow_up_from_any_full_date(read, rows, form):
    ended = DATES + pd.to_timedelta(rows.pop("time"), "D")
    dated = rows.assign(a=DATES.dt.strftime(form), b=ended.dt.strftime(form))
    data, _ = read(dated, start_date="a", end_date="b")
    assert list(data.y.time) == list((ended - DATES).dt.days)


def test_noon_and_midnight_on_a_clock_of_twelve_hours(read, rows):
    dated = rows.assign(a="2020-01-01 12:00 AM", b="2020-01-01 12:00 PM")
    assert set(read(dated, start_date="a", end_date="b")[0].y.time) == {0.5}


DAY, NOON = datetime(2015, 1, 31), datetime(2015, 1, 31, 12)
DAYS, SPSS = (DAY - datetime(1960, 1, 1)).days, (DAY - datetime(1582, 10, 14)).total_seconds()


@pytest.mark.parametrize(
    ("kind", "formats", "stored", "meant"),
    [
        ("dta", "%td %tdnn/dd/CCYY %-tdDD_Mon_YY %d %dD_m_Y", DAYS, DAY),
        ("dta", "%tc %tCDDmonCCYY_HH:MM %tcCCYY-NN-DD", (DAYS + 0.5) * 86_400_000, NOON),
        ("dta", "%tm %tmMon_CCYY", 55 * 12 + 2, datetime(2015, 3, 1)),
        ("dta", "%tq", -1, datetime(1959, 10, 1)),
        ("dta", "%th", 111, datetime(2015, 7, 1)),
        ("dta", "%tw", 55 * 52 + 1, datetime(2015, 1, 8)),
        ("dta", "%tcHH:MM %tchh:MM_am %tcHH:MM:SS.sss", 36 * 3_600_000, 1.5),
        ("dta", "%ty %9.0g", 2015, 2015),
        ("xpt", "WORDDATE18. DATE9. MONYY7. YEAR4. DDMMYYS10. E8601DA10. NLDATE20.", DAYS, DAY),
        ("xpt", "DATETIME20. DTDATE9. E8601DN10. DATEAMPM22.", (DAYS + 0.5) * 86_400, NOON),
        ("xpt", "TIME8. HHMM5. MMSS8. HOUR5.", 36 * 3600, 1.5),
        ("xpt", "BEST12. COMMA9.2 DOLLAR8.", 2015, 2015),
        ("sav", "DATE11 ADATE10 QYR8 MOYR8 WKYR10 DATETIME20", SPSS, DAY),
        ("sav", "TIME8 DTIME12 MTIME8", 36 * 3600, 1.5),
        ("sav", "F8.2 MONTH9 WKDAY9", 3, 3),
    ],
)
def test_a_display_format_says_what_a_number_is(tmp_path, kind, formats, stored, meant):
    formats = {f"v{k}": one for k, one in enumerate(formats.split())}
    table, path = pd.DataFrame({name: [stored, np.nan] for name in formats}), tmp_path / f"d.{kind}"
    WRITERS[kind](table, str(path), variable_format=formats)
    for first, second in read_sheet(path, [], lambda note: None).columns:
        assert first == meant and (second == "" or np.isnan(second))


def test_hours_in_a_workbook_are_days(tmp_path):
    book = Workbook()
    for cell in ("time", 1.5, 0.25):
        book.active.append([cell])
    book.active["A2"].number_format = book.active["A3"].number_format = "[h]:mm"
    book.save(tmp_path / "d.xlsx")
    assert read_sheet(tmp_path / "d.xlsx", ["time"], lambda note: None).columns == [[1.5, 0.25]]


def test_the_year_9999_keeps_its_value_and_gets_a_warning(read, rows):
    ended = [datetime(9999, 12, 31), *[datetime(2016, 1, 31)] * 39]
    table = pa.table(rows.to_dict("list") | {"a": [DAY] * 40, "b": ended})
    pq.write_table(table, "data.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    data, notes = read(None, "parquet", start_date="a", end_date="b", exclude="time")
    assert list(data.y.time[:2]) == [(ended[0] - DAY).days, 365]
    assert "Warning: line 1, column b: '9999-12-31' is 7,985 years after a" in notes[0]
