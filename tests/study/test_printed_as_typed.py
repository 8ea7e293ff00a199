"""A paper's table is read as papers are typed, or refused with the cell and the fix."""

import pytest

from bar_sim import InputError
from bar_sim.study.planning.printed_file import (
    BRACKETS,
    as_printed,
    bound_margin,
    is_doubtful,
    read_printed,
)

SPEC = {
    "columns": ["mse", "b1_bias", "tm_percent"],
    "printed_names": {"mse": "MSE", "b1_bias": "Bias", "tm_percent": "TM (%)"},
}
CLEAN = """n,sigma,Method,MSE,Bias,TM (%)
40,0.5,SCAD,0.041,-0.012,55.0
40,0.5,LASSO,0.062,-0.034,12.5
1000,3,SCAD,1234,0.002,61.0
1000,3,LASSO,0.083,-0.021,14.0
"""
COMMAS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, **spec):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_printed(tmp_path / "t.csv", SPEC | spec, ["n", "sigma"], ["SCAD", "LASSO"]).rows

    return read


def with_mse(cell, table=CLEAN):
    return table.replace("0.041" if table is CLEAN else "0,041", f'"{cell}"')


def with_note(note):
    return CLEAN.replace("\n", ",\n").replace("(%),", "(%),note").replace("55.0,", f'55.0,"{note}"')


TYPED = {
    "thousands": CLEAN.replace("1000", '"1,000"').replace("1234", '"1,234"'),
    "thin spaces": CLEAN.replace("1000", "1\u2009000").replace("1234", "1 234"),
    "decimal commas": COMMAS.replace("1000", "1.000").replace("1234", "1.234"),
    "quoted decimal commas": '"' + COMMAS.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "percent signs": CLEAN.replace("55.0", "55.0%").replace("12.5", "12.5 %"),
    "en dashes": CLEAN.replace("-", "–"),
    "minus signs": CLEAN.replace("-", "− "),
    "raised points": CLEAN.replace(".", "·"),
    "bold": CLEAN.replace("0.041", "**0.041**")
    .replace("SCAD", "**SCAD**")
    .replace("MSE", "**MSE**"),
    "latex": CLEAN.replace("0.041", r"\textbf{0.041}").replace("-0.012", "$-0.012$"),
    "marks": CLEAN.replace("41", "41**")
    .replace("62", "62ᵃ")
    .replace("83", "83¹")
    .replace("02,", "02b,"),
    "blank labels": CLEAN.replace("40,0.5,L", ",,L").replace("1000,3,L", "″,,L"),
    "headings": CLEAN.replace("40,0.5,S", "n = 40\n,0.5,S").replace("1000,3,S", "1000,3,,,,\n,,S"),
    "a footnote": CLEAN + "\nBold marks the best method.\n",
    "padded footnotes": CLEAN + '"* 1,000 runs, seed 1",,,,,\nTM: true model,,,,,\n',
    "footnotes with commas": CLEAN
    + "Note: SCAD, LASSO, n = 40, 1000, a, b, c\nMSE is the error, as in (2)",
}


@pytest.mark.parametrize("name", TYPED)
def test_every_way_of_typing_gives_the_same_rows(read, name):
    assert read(TYPED[name]) == read(CLEAN)


@pytest.mark.parametrize(
    ("table", "cell", "value", "error", "shown"),
    [
        (CLEAN, "1,234 (56)", "1234", "56", "1234 (56)"),
        (CLEAN, "5,678 (1,234)", "5678", "1234", "5678 (1234)"),
        (CLEAN, "**0.54** (0.03)*", "0.54", "0.03", "0.54 (0.03)"),
        (CLEAN, "0.54 ± 0.03", "0.54", "0.03", "0.54 (0.03)"),
        (CLEAN, "0.54 (<0.01)", "0.54", "0.005", "0.54 (<0.01)"),
        (CLEAN, "0.54 (–)", "0.54", None, "0.54"),
        (CLEAN, "55 (45,65)", "55", None, "55 (45, 65)"),
        (CLEAN, "120 [100, 140]", "120", None, "120 (100, 140)"),
        (CLEAN, "0·5 (0·4–0·6)", "0.5", None, "0.5 (0.4, 0.6)"),
        (CLEAN, "-0.5 (-0.7 to -0.3)", "-0.5", None, "-0.5 (-0.7, -0.3)"),
        (CLEAN, "−0.5 (−0.7–−0.3)", "-0.5", None, "-0.5 (-0.7, -0.3)"),
        (CLEAN, "1.2×10⁻³", "1.2e-3", None, "1.2e-3"),
        (CLEAN, "1.2 x 10^-3 (1E–4)", "1.2e-3", "1e-4", "1.2e-3 (1e-4)"),
        (CLEAN, "10³", "1e3", None, "1e3"),
        (CLEAN, "0.10²", "0.10", None, "0.10"),
        (CLEAN, ">1000", "", None, ">1000"),
        (COMMAS, "3,2 (0,5)", "3.2", "0.5", "3.2 (0.5)"),
        (COMMAS, "55 (2,5)", "55", "2.5", "55 (2.5)"),
        (COMMAS, "1.234,5 (56)", "1234.5", "56", "1234.5 (56)"),
        (COMMAS, "0,55 (0,45; 0,65)", "0.55", None, "0.55 (0.45, 0.65)"),
    ],
)
def test_a_cell_and_its_brackets(read, table, cell, value, error, shown):
    row = read(with_mse(cell, table))[0]
    assert (row["MSE"], row.get("MSE" + BRACKETS), as_printed(row, "MSE")) == (value, error, shown)


def test_errors_on_a_line_of_their_own(read):
    first, *others = read(CLEAN.replace("55.0\n", "55.0\n,,,(0.003),(0.01),\n"))
    assert as_printed(first, "Bias") == "-0.012 (0.01)" and others == read(CLEAN)[1:]


def test_a_bound_is_the_middle_of_what_it_allows(read):
    row = read(CLEAN.replace("0.041", "< .001").replace("55.0", ">99%"))[0]
    assert (row["MSE"], bound_margin(row, "MSE")) == ("0.0005", pytest.approx(0.0005))
    assert (row["TM (%)"], bound_margin(row, "TM (%)")) == ("99.5", 0.5)
    assert bound_margin(row, "Bias") is None


@pytest.mark.parametrize(
    ("note", "names"),
    [
        ("mse is doubtful", "MSE"),
        ("MSE IS DOUBTFUL: the bias is too large for it", "MSE"),
        ("mse is doubtful; Bias is doubtful", "MSE, Bias"),
        ("MSE is doubtful, and b1_bias is also doubtful.", "MSE, Bias"),
        ("See the erratum. MSE, bias and TM (%) are doubtful", "MSE, Bias, TM (%)"),
        ("Doubtful: tm_percent", "TM (%)"),
        ("from the supplement", ""),
    ],
)
def test_the_doubts_in_a_note(read, note, names):
    row = read(with_note(note))[0]
    assert ", ".join(n for n in SPEC["printed_names"].values() if is_doubtful(row, n)) == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_mse("55 (45,65)", COMMAS), r"line 2, column MSE.*write \(45 to 65\), or \(45.65\)"),
        (with_mse("120 (100,140)"), r"line 2, column MSE.*write \(100 to 140\), or \(100140\)"),
        (with_mse("55 (2,5)"), "line 2, column MSE.*neither a standard error nor an interval"),
        (with_mse("0.54 (0,03)"), "neither a standard error"),
        (with_mse("0.5 (-0.1)"), "neither a standard error"),
        (with_mse("5%"), "line 2, column MSE.*NAME_percent"),
        (with_mse("0.04-0.05"), "line 2, column MSE.*is not a number"),
        (with_mse("1.2e"), "line 2, column MSE.*is not a number"),
        (with_mse("0,04").replace("1234", '"1,234"'), "line 4.*could be 1234 or 1.234"),
        ("n;Method;MSE\n1.000;SCAD;5\n", "line 2, column n.*could be 1.000 or 1000"),
        ('n,Method,MSE\n40,SCAD,"1,234"\n', "line 2, column MSE.*could be 1234 or 1.234"),
        (CLEAN.replace("1234,0.002,61.0", "1,234,0.002,"), "line 4 has 7 cells.*quotes"),
        (with_note("").replace("1234,0.002,61.0,", "1,234,0.002,61.0"), "line 4, column note"),
        (with_note("MES is doubtful"), 'line 2, column note.*write "MSE is doubtful"'),
        (with_note("MES and Bias are doubtful"), "line 2, column note"),
        (with_note("RMSE is doubtful"), "line 2, column note"),
        (with_note("MSE is not doubtful"), "line 2, column note"),
        (CLEAN.replace("40,0.5,S", ",0.5,S"), "line 2 has no n"),
        (CLEAN.replace("1000,3,S", ",,S"), "line 4 has no n, sigma.*lines 2 and 4"),
        ("Method,MSE\nSCAD,1\nLASSO,about 2\n", "line 3, column MSE"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_interval_is_never_judged_as_an_sd(read):
    with pytest.raises(InputError, match=r"line 2, column MSE.*brackets: se"):
        read(with_mse("55 (45, 65)"), brackets="sd")


ACROSS = {
    "a row for each measure": """n,sigma,Measure,SCAD,LASSO
40,0.5,MSE,0.041,0.062
,,Bias,-0.012,-0.034
,,TM (%),55.0,12.5
1000,3,MSE,1234,0.083
,,Bias,0.002,-0.021
,,TM (%),61.0,14.0
""",
    "blocks of settings, and no heading over the measures": """Table 2: errors
,SCAD,LASSO
"n = 40, sigma = 0.5"
MSE,0.041,0.062
Bias,-0.012,-0.034
TM (%),55.0,12.5
"n = 1000, sigma = 3",,
MSE,1234,0.083
Bias,0.002,-0.021
TM (%),61.0,14.0
Note: 100 runs
""",
    "blocks of measures": """n,sigma,SCAD,LASSO
MSE
40,0.5,0.041,0.062
1000,3,1234,0.083
Bias
40,0.5,-0.012,-0.034
1000,3,0.002,-0.021
TM (%)
40,0.5,55.0,12.5
1000,3,61.0,14.0
""",
    "methods over measures": """,,SCAD,,,LASSO,,
n,sigma,MSE,Bias,TM (%),MSE,Bias,TM (%)
40,0.5,0.041,-0.012,55.0,0.062,-0.034,12.5
1000,3,1234,0.002,61.0,0.083,-0.021,14.0
""",
    "measures over methods, with decimal commas": """n;sigma;MSE;;Bias;;TM (%);
;;SCAD;LASSO;SCAD;LASSO;SCAD;LASSO
40;0,5;0,041;0,062;-0,012;-0,034;55,0;12,5
1000;3;1234;0,083;0,002;-0,021;61,0;14,0
""",
    "both in one heading": """
n,sigma,SCAD MSE,Bias_SCAD,SCAD TM (%),MSE (LASSO),LASSO.Bias,LASSO TM (%)
40,0.5,0.041,-0.012,55.0,0.062,-0.034,12.5
1000,3,1234,0.002,61.0,0.083,-0.021,14.0
""",
    "settings over measures": ""","n=40, sigma=0.5",,,"n=1000, sigma=3",,
Method,MSE,Bias,TM (%),MSE,Bias,TM (%)
SCAD,0.041,-0.012,55.0,1234,0.002,61.0
LASSO,0.062,-0.034,12.5,0.083,-0.021,14.0
""",
}


def in_order(rows):
    return sorted(rows, key=lambda row: (row["n"], row["method"]))


@pytest.mark.parametrize("name", ACROSS)
def test_a_table_with_anything_across_is_the_same_table(read, name):
    assert in_order(read(ACROSS[name])) == in_order(read(CLEAN))


def test_across_one_measure_needs_no_name_and_other_methods_may_hold_anything(read):
    rows = read(
        "n,Garrote,SCAD,note\n40,slow,0.5,SCAD: MSE is doubtful\n,,(0.1),\n", columns=["mse"]
    )
    assert [(row["method"], as_printed(row, "MSE")) for row in rows] == [
        ("Garrote", ""),
        ("SCAD", "0.5 (0.1)"),
    ]
    assert is_doubtful(rows[1], "MSE")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n,SCAD,LASSO\n40,1,2\n", "does not say which of MSE"),
        ("n,,SCAD,LASSO\n40,MSE,1,2\n40,MSE,3,4\n", "lines 2 and 3 both give the MSE of SCAD"),
        ("n,,SCAD,LASSO\n40,MSE,1,2\n40,Bias,3,x4\n", "line 3, column LASSO: 'x4'"),
        ("n,,SCAD,LASSO\n40,MSE,1,234,2\n", "line 2 has 5 cells"),
        (",,SCAD,,LASSO\nn,MSE,Bias,MSE,Bias\n40,1,2,3,4\n", "nothing stands above MSE"),
    ],
)
def test_a_table_across_that_is_unclear_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_heading_that_names_nothing_is_reported_and_a_greek_one_is_read(tmp_path):
    text = CLEAN.replace("sigma", "σ").replace("1000,3,S", "Cauchy errors,,,,,\n1000,3,S")
    (tmp_path / "t.csv").write_text(f"Table 1\n{text}Note: 100 runs\n", encoding="utf-8")
    found = read_printed(tmp_path / "t.csv", SPEC, ["n", "sigma"], ["SCAD", "LASSO"])
    assert found.headings == ["Cauchy errors"] and found.keys == ["n", "sigma"]
