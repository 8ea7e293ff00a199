"""Files as people save them give the clean file's data, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from bar_sim import InputError
from bar_sim.io import decoding
from bar_sim.io.dataset import Options, read_dataset
from tests.helpers import frame_of

CLEAN = "time,event,âge,arm\n1.5,1,61.25,b\n2,0,-0.5,a\n3.25,1,1200,c\n4,1,7,a\n"
AFT = {"time": "time", "event": "event"}
CASEK = {"id": "id", "visit": "visit", "occurred": "occurred"}
JOINT = {name: name for name in ("id", "start", "stop", "event", "death")}


@pytest.fixture
def read(tmp_path):
    def read(content, roles=AFT, **options):
        path, notes = tmp_path / "data.csv", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        layouts = {"left": "intervals", "visit": "visits", "stop": "recurrent"}
        layout = next((layouts[role] for role in roles if role in layouts), "right_censored")
        return read_dataset(path, roles, Options(**options), notes.append, layout), "\n".join(notes)

    return read


def check_is_clean(data):
    assert [name.lower() for name in frame_of(data)] == ["âge", "arm=b", "arm=c"]
    assert frame_of(data).to_numpy().tolist() == [
        [61.25, 1, 0],
        [-0.5, 0, 0],
        [1200, 0, 1],
        [7, 0, 0],
    ]
    assert data.y.time.tolist() == [1.5, 2, 3.25, 4] and data.y.event.tolist() == [
        True,
        False,
        True,
        True,
    ]


def numbered(heading):
    header, *lines = CLEAN.splitlines()
    return "\n".join([heading + header, *(f'"{k}",{line}' for k, line in enumerate(lines, 1))])


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "windows and old mac lines": CLEAN.replace("\n", "\r\n", 2).replace("c\n", "c\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200,0"),
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "a title": 'Trial 7, "final"; by arm\n\n' + CLEAN,
    "blank rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n\n"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "upper case": CLEAN.upper(),
    "decomposed accents and a true minus": CLEAN.replace("â", "a\u0302").replace("-", "−"),
    "write.csv": numbered('"",'),
    "write.table": numbered(""),
    "a lone remark": CLEAN.replace("\n", ",\n")
    .replace("arm,", "arm,note")
    .replace("c,", "c,moved"),
    "an identifier": numbered("PatientID,"),
    "true and false": CLEAN.replace(",1,", ",TRUE,").replace(",0,", ",false,"),
    "yes and no": CLEAN.replace(",1,", ",Yes,").replace(",0,", ",no,"),
    "rows with missing values": CLEAN + "5,1,NA,a\n.,1,3,b\n6,,3,d\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_data(read, name):
    check_is_clean(read(SAVED[name])[0])


def test_a_workbook_with_a_cover_sheet_and_a_title(read, tmp_path):
    book = Workbook()
    book.active.append(["Notes"])
    page = book.create_sheet("data")
    lines = [line.split(",") for line in CLEAN.splitlines()]
    for row in (
        ["Trial 7"],
        [],
        lines[0],
        *([float(t), e == "1", float(x), arm] for t, e, x, arm in lines[1:]),
    ):
        page.append(row)
    book.save(tmp_path / "book.xlsx")
    check_is_clean(read((tmp_path / "book.xlsx").read_bytes())[0])
    book.copy_worksheet(page)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read((tmp_path / "book.xlsx").read_bytes())
    check_is_clean(read((tmp_path / "book.xlsx").read_bytes(), sheet="data")[0])


def test_a_cyrillic_code_page(read):
    data, notes = read(CLEAN.replace("âge", "возраст пациента").encode("cp1251"))
    assert frame_of(data).columns[0] == "возраст пациента" and "cp1251" in notes


@pytest.mark.parametrize(
    ("page", "time", "age"),
    [("gbk", "时间", "年龄"), ("cp1250", "čas", "věk"), ("cp1255", "זמן", "גיל")],
)
def test_the_typed_names_decide_the_code_page(read, page, time, age):
    content = CLEAN.replace("time", time).replace("âge", age).encode(page)
    assert frame_of(read(content, AFT | {"time": time})[0]).columns[0] == age


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("utf-8", "arm: b (1), c (1) against the reference level a (2)"),
        (
            "rows with missing values",
            "Dropped 3 rows of 7 with missing values in time, event, âge (line 6, 7, 8)",
        ),
        ("an identifier", "Left out PatientID"),
        ("cp1252", "read as cp1252"),
    ],
)
def test_what_is_assumed_is_said(read, name, note):
    assert note in read(SAVED[name])[1]


@pytest.mark.parametrize("roles", [AFT, {"left": "event", "right": "time"}])
@pytest.mark.parametrize(
    ("ids", "options", "warned"),
    [
        ("7 7 8 NA", {}, True),
        ("7 7 8 NA", {"covariates": "x"}, True),
        ("7 7 8 NA", {"factors": "id"}, False),
        ("7 NA 8 NA", {}, False),
    ],
)
def test_several_rows_of_a_subject_are_pointed_out(read, roles, ids, options, warned):
    rows = (f"{subject},{k + 2},1,{k % 2}\n" for k, subject in enumerate(ids.split()))
    _, notes = read("id,time,event,x\n" + "".join(rows), roles, **options)
    assert ("Warning" in notes) == ("id has only 2 values in 3 rows" in notes) == warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,event,x\n", "no rows"),
        ("time,event\n1,1\n", "no covariates"),
        (b"\x89PNG\0\0\1\2", "not a text"),
        (CLEAN.replace("b", "é" * 20).encode() + b"5,1,2,\xe9", "UTF-8 except on line 6"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (CLEAN.replace("time", "tine"), "no column time: did you mean tine"),
        (CLEAN.replace("-0.5", "unknown"), "line 3, column âge: 'unknown' is not a number"),
        (CLEAN.replace("-0.5", "<5"), "line 3, column âge: '<5' is not a number"),
        (CLEAN.replace("-0.5", "1_0"), "line 3, column âge"),
        (CLEAN.replace("-0.5", "inf"), "line 3, column âge: 'inf' is not finite"),
        (CLEAN.replace("1200", '"1,200"'), "line 4.*--decimal"),
        ("time;event;x\n1.500;1;2\n2.250;0;3\n", "--decimal"),
        (CLEAN.replace("61.25", "61,25"), "line 2 has 5 cells"),
        (CLEAN.replace("-0.5,", ""), "line 3 has 3 cells"),
        (CLEAN.replace(",c", ',"c'), "line 4.*quote"),
        (CLEAN.replace("arm", "âge"), "2 columns are named âge"),
        (CLEAN.replace(",0,", ",2,"), "holds 1, 2.*--event-value"),
        (CLEAN.replace(",0,", ",alive,").replace(",1,", ",dead,"), "dead, alive.*--event-value"),
        (CLEAN.replace("\n2,", "\n-2,"), "line 3, column time: '-2' is a negative time"),
        (CLEAN.replace("\n2,", "\n0,").replace("\n4,", "\n0,"), "0 on line 3, 5.*--zero-time"),
        (
            "time,event,code\n" + "".join(f"1,1,P{k}\n" for k in range(9)),
            "9 different texts.*--exclude",
        ),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    check_is_clean(read(CLEAN.replace(",1,", ",2,").replace(",0,", ",1,"), event_value="2")[0])
    check_is_clean(
        read(CLEAN.replace(",1,", ",Dead,").replace(",0,", ",alive,"), event_value="dead")[0]
    )
    check_is_clean(read(CLEAN.replace("\n2,", "\n0,"), zero_time=2)[0])
    check_is_clean(read(CLEAN.replace("1200", '"1,200"'), decimal=".")[0])
    assert list(frame_of(read(CLEAN, factors="âge", exclude="ARM")[0])) == [
        "âge=7",
        "âge=61.25",
        "âge=1200",
    ]
    with pytest.raises(InputError, match="died is not in column event"):
        read(CLEAN, event_value="died")


def test_a_row_counter_is_left_out_unless_it_is_asked_for(read):
    content = "time,event,nr,x\n" + "".join(f"1,1,{k + k // 6},{k % 3}\n" for k in range(12))
    assert list(frame_of(read(content)[0])) == ["x"] and list(
        frame_of(read(content, covariates="nr,x")[0])
    ) == [
        "nr",
        "x",
    ]


def test_bands_are_levels_and_not_stray_words(read):
    content = "time,event,index\n" + "".join(
        f"1,1,{band}\n" for band in ["0", "0", "1-2", "3", "1-2", "3"]
    )
    assert list(frame_of(read(content)[0])) == ["index=1-2", "index=3"]


def test_open_ends_of_intervals(read):
    roles, content = (
        {"left": "l", "right": "r"},
        "id,l,r,x\nA,0,1,1\nB,,2,2\nC,1,Inf,1\nD,2,,2\nE,3,3,5\nF,,,1\n",
    )
    data, notes = read(content, roles)
    assert data.y.left.tolist() == [0, 0, 1, 2, 3] and data.y.right.tolist() == [
        1,
        2,
        np.inf,
        np.inf,
        3,
    ]
    assert "Dropped 1 row" in notes and "1 missing left end as left censoring" in notes
    with pytest.raises(InputError, match=r"left is above right for subject E \(line 6\)"):
        read(content.replace("3,3", "4,3"), roles)


def test_a_covariate_that_changes_is_named_or_taken_at_its_earliest(read):
    content = "id,visit,occurred,x,z\nA,2,1,5,1\nB,,,3,0\nA,1,0,4,\nA,NA,1,4,1\n"
    with pytest.raises(InputError, match=r"x changes within subject A.*--first-value"):
        read(content, CASEK)
    data, notes = read(content, CASEK, first_value=True)
    pd.testing.assert_frame_equal(frame_of(data), pd.DataFrame({"x": [4.0, 3.0], "z": [1.0, 0.0]}))
    assert (
        data.y.counts.tolist() == [2, 0] and "Dropped 1 row" in notes and "Took 1 missing" in notes
    )


def test_a_subject_with_an_incomplete_history_is_dropped_whole(read):
    content = "id,start,stop,status,x\n1,0,1,1,2\n1,1,2,3,2\n2,0,NA,1,1\n2,3,4,0,1\n3,0,5,2,7\n"
    data, notes = read(
        content, JOINT | {"event": "status", "death": "status"}, event_value="1", death_value="2,3"
    )
    assert (
        data.y.subjects.tolist() == ["1", "3"]
        and data.y.event.all()
        and data.y.counts.tolist() == [1, 0]
    )
    assert "Dropped 1 subject of 3" in notes


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(decoding.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 250 MB"):
        decoding.read_bytes(tmp_path / "big.csv")


@pytest.mark.parametrize("typed", ["Male.", "ｍａｌｅ", " MALE"])
def test_another_spelling_of_a_level_is_that_level(read, typed):
    data, _ = read(f"time,event,sex\n1,1,{typed}\n2,1,female\n３．５,0,male\n4,1,male\n")
    assert frame_of(data).to_dict("list") == {"sex=male": [1, 0, 1, 1]} and data.y.time[2] == 3.5
