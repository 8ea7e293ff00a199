"""Every table compiles with plain pdflatex, and stays on the page."""

import random
import re
import shutil
import subprocess
import unicodedata

import pandas as pd
import pytest

from bar_sim.documents.latex_text import FALLBACK, escape, width
from bar_sim.documents.table import Row, Table
from tests.helpers import REFERENCE, ROOT

LABELS = [
    "Platelets, 10⁹/L",
    "SpO₂ ≥ 90%",
    "NF-κB, µg/m³ at 37 °C",
    "Größe, âge, Łódź, Wałęsa, Þór, Nguyễn",
    "возраст 年龄 עברית 🙂",
    "β̂ and x̄ ± ½",
    r"\input{x} & $a_b^c$ #~ [1] * | < > \" `",
    "[bracket first]",
    "two\n\nparagraphs\tand\0a null",
    "a_name_without_any_space_" * 8,
    "Whether the patient had been admitted to any hospital in the year before " * 3,
]


def table_of(labels, n_values=2, n_labels=1, value="-1234.567 ± 0.054"):
    header = [*(labels * n_labels)[:n_labels], *(labels * n_values)[-n_values:]]
    rows = [Row([label] * n_labels + [value] * n_values, first=True) for label in labels]
    return Table(" ".join(labels[:10]), header, rows, n_labels, labels[:20])


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("10⁹/L", r"10\textsuperscript{9}/L"),
        ("SpO₂", r"SpO\textsubscript{2}"),
        ("NF-κB ≥ 5 µg", r"NF-$\kappa$B $\ge$ 5 $\mu$g"),
        ("naïve", r"na\"{\i}ve"),
        ("-0.52 (-0.80 to -0.24)", "$-0.52$ ($-0.80$ to $-0.24$)"),
        ("1-2 --where", "1-2 -{}-where"),
        ("я", r"\barsimchar{я}{ya}"),
        ("≮", r"\barsimchar{≮}{{[}U+226E{]}}"),
    ],
)
def test_text_keeps_its_meaning(text, latex):
    assert escape(text, room=30) == latex


def test_a_character_without_a_font_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="no font for 年, 龄"):
        table_of(["年龄"]).save(tmp_path / "t.tex")


def test_a_wide_table_is_split_and_loses_no_cell():
    values = [f"{k}.123 ± 0.0{k}" for k in range(10, 50)]
    latex = Table("T", ["Method", *"x" * 40], [Row(["BAR", *values])]).latex()
    assert latex.count("BAR") == latex.count(r"\begin{longtable}") > 1
    assert re.findall(r"\d\d\.123", latex) == [value[:6] for value in values]
    assert re.findall(r"pm\$ ?(0\.\d+)", latex) == [value[-5:] for value in values]


@pytest.fixture
def pdflatex(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")

    def run(parts, options="10pt"):
        """Return the log. A longtable finds its widths in the second pass."""
        preamble = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs,longtable}}"
        body = [preamble, r"\begin{document}{\sloppy\listoftables}", *parts, r"\end{document}"]
        (tmp_path / "paper.tex").write_text("\n".join(body), encoding="utf-8")
        for _ in range(2):
            command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "paper.tex"]
            code = subprocess.run(command, cwd=tmp_path, capture_output=True).returncode
            log = (tmp_path / "paper.log").read_text(errors="replace")
            assert code == 0, log[-1500:]
        assert not re.findall(r"(?:Overfull|Missing character).*", log)
        return log

    return run


@pytest.mark.slow
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_the_stored_tables_fit(pdflatex, size):
    files = sorted(ROOT.glob("results/*/*.tex"))
    assert files
    pdflatex([file.read_text(encoding="utf-8") for file in files], size)


@pytest.mark.slow
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_any_label_and_any_shape_fits(pdflatex, size):
    tables = [table_of([label]) for label in LABELS]
    tables += [table_of(LABELS, *shape) for shape in [(1, 1), (3, 2), (30, 2), (4, 12)]]
    tables += [table_of(LABELS[:3] * 100), table_of(["x"], value="9" * 300), Table("", ["a"], [])]
    rng = random.Random(0)
    for _ in range(40):
        signs = rng.choice(["WM", "il1 ", "0123456789.-", "αΩ≥%é ", "abcdefghijklmnopqrstuvwxyz  "])
        words = ["".join(rng.choices(signs, k=rng.randint(1, 40))) for _ in range(4)]
        tables.append(table_of(words[1:], rng.randint(1, 9), rng.randint(1, 3), words[0]))
    pdflatex([table.latex() for table in tables], size)


@pytest.mark.slow
def test_every_character_compiles_and_is_no_wider_than_we_take_it_to_be(pdflatex):
    codes = [*range(0x21, 0x3100), *range(0xFB00, 0x10000), *range(0x1D400, 0x1D800)]
    chars = [chr(code) for code in codes if unicodedata.category(chr(code)) != "Cn"]
    boxes = (
        rf"\hbox to {width(char) + 0.03:.2f}em{{{escape(char, room=99)}\hfil}}\penalty0"
        for char in chars
    )
    pdflatex([FALLBACK, r"\hfuzz=0pt", *boxes])


@pytest.mark.slow
def test_the_tables_of_a_fit_and_of_a_study_fit(cli, pdflatex, tmp_path):
    rows = pd.read_csv(REFERENCE / "cox.csv")
    names = dict(zip(rows.filter(like="x"), LABELS[:6], strict=False))
    rows.rename(columns=names).to_csv("data.csv", index=False)
    options = "--model cox --time time --event event --table paper1.tex --output all.tex"
    told = cli("fit data.csv --penalty none --validate", options)
    assert told.code == 0 and "Warning: all.tex: pdflatex has no font for" in told.err
    study = "run experiment=sun2022_table1 replications=3 model=1 p=10 n_jobs=1 output_dir=run"
    assert cli(study).code == 0
    pdflatex([rf"\input{{{name}}}" for name in ("paper1", "all", "run/table1")])
