"""A table as LaTeX that fits the text's width and breaks over pages."""

from collections.abc import Collection, Iterator
from typing import Any

from bar_sim.documents.latex_text import FALLBACK, escape, unsettable, width
from bar_sim.documents.page_fit import GAP, Layout, fitted, lines_of
from bar_sim.errors import listed

#: In a title or a note, a word that is wider than this, in em, may break.
_LONG_WORD = 20.0


def latex_table(table: Any) -> str:
    layout = fitted(table)
    lines = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup"]
    if notice := font_notice(table):
        lines += [f"% {notice}", FALLBACK]
    lines += [
        rf"\{layout.size}\setlength\tabcolsep{{{GAP / 2:g}em}}\setlength\LTcapwidth{{\linewidth}}",
        r"\setlength\LTleft{0pt}\setlength\LTright{0pt}\setlength\LTpost{\smallskipamount}",
    ]
    for number, widths in enumerate(layout.panels):
        lines += _panel(table, layout, widths, is_first=not number)
    if table.notes:
        notes = escape(" ".join(table.notes), _LONG_WORD)
        lines.append(rf"{{\footnotesize\raggedright\noindent {notes}\par}}")
    return "\n".join([*lines, r"\endgroup\medskip", ""])


def font_notice(table: Any) -> str:
    """Empty, unless the table has characters that plain pdflatex cannot set."""
    cells = (cell for row in table.rows for cell in row.cells)
    texts = dict.fromkeys([table.title, *table.header, *cells, *table.notes])
    lacking = dict.fromkeys(char for text in texts for char in unsettable(text))
    return (
        f"pdflatex has no font for {listed(lacking)}. Unless your document brings one, the table "
        "shows Latin letters or a code in their place"
    ) * bool(lacking)


def _panel(table: Any, layout: Layout, widths: dict[int, float], is_first: bool) -> Iterator[str]:
    sides = {j: "l" if j < table.n_labels else "r" for j in widths}

    def line(cells: dict[int, str], base: str = "t", bold: Collection[int] = ()) -> str:
        texts = {j: _cell(cells[j], widths[j], sides[j], base) for j in widths}
        texts |= {j: rf"\textbf{{\boldmath {texts[j]}}}" for j in bold if j in texts}
        return " & ".join(texts.values()) + r" \\"

    title = escape(table.title, _LONG_WORD)
    heading = [r"\toprule", line(dict(enumerate(table.header)), "b"), r"\midrule"]
    continued = rf"\caption[]{{{title} (continued).}} \\"
    if not is_first:
        yield r"\addtocounter{table}{-1}"
    yield r"\begin{longtable}{@{\extracolsep{\fill}}" + "".join(sides.values()) + "@{}}"
    yield from (rf"\caption{{{title}.}} \\" if is_first else continued, *heading, r"\endfirsthead")
    yield from (continued, *heading, r"\endhead", r"\bottomrule", r"\endfoot")
    for number, row in enumerate(table.rows):
        if row.first and number:
            yield r"\addlinespace"
        parts = {j: lines_of(row.cells[j], layout.stacked and sides[j] == "r") for j in widths}
        n_lines = max(map(len, parts.values()))
        # No page ends between a value and its error, or a row and the comment on it.
        goes_on = number + 1 < len(table.rows) and table.rows[number + 1].minor
        for k in range(n_lines):
            cells = {j: "".join(part[k : k + 1]) for j, part in parts.items()}
            yield line(cells, bold=row.bold) + "*" * (goes_on or k + 1 < n_lines)
    yield r"\end{longtable}"


def _cell(text: str, room: float, side: str, base: str) -> str:
    """`base` is the line of a wrapped text that is level with its row: t, the top, or b."""
    if width(text) <= room:
        return escape(text, room)
    ragged = r"\raggedright" if side == "l" else r"\raggedleft"
    return rf"\parbox[{base}]{{{room:.2f}em}}{{{ragged}\strut {escape(text, room)}\strut}}"
