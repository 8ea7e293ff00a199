"""Tables as a Word document, ruled as a journal's are."""

import re
from collections.abc import Iterable
from io import BytesIO
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt

from bar_sim.documents.page_fit import Layout, fitted, lines_of

#: XML cannot hold these.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_POINTS = {"normalsize": 11, "small": 10, "footnotesize": 9, "scriptsize": 8}
#: What Word keeps free in each cell, on both sides together.
_PADDING = Pt(11)


def word_document(tables: Iterable[Any]) -> bytes:
    document, file = Document(), BytesIO()
    document.core_properties.author = document.core_properties.comments = ""
    document.styles["Normal"].font.name = "Times New Roman"
    page: Any = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    room = page.page_width - page.left_margin - page.right_margin
    for table in tables:
        layout = fitted(table)
        for number, widths in enumerate(layout.panels):
            title = document.add_paragraph()
            _write(title, table.title + " (continued)" * bool(number), 11).bold = True
            _space(title, before=12, after=4, keep_with_next=True)
            _panel(document.add_table(0, len(widths)), table, layout, widths, room)
        _write(notes := document.add_paragraph(), " ".join(table.notes), 9)
        _space(notes, before=4, after=12, keep_with_next=False)
    document.save(file)
    return file.getvalue()


def _panel(grid: Any, table: Any, layout: Layout, widths: dict[int, float], room: int) -> None:
    grid.autofit, em = False, (room - _PADDING * len(widths)) / (sum(widths.values()) or 1)
    for column, own in zip(grid.columns, widths.values(), strict=True):
        column.width = int(own * em + _PADDING)
    rows = [table.header, *(row.cells for row in table.rows)]
    for number, texts in enumerate(rows):
        row = grid.add_row()
        # The heading is repeated on each page, and no row is split between two.
        for flag in ["w:cantSplit", *["w:tblHeader"] * (not number)]:
            row._tr.get_or_add_trPr().append(OxmlElement(flag))
        opens_block = number > 1 and table.rows[number - 1].first
        goes_on = not number or (number < len(table.rows) and table.rows[number].minor)
        for cell, j in zip(row.cells, widths, strict=True):
            paragraph, is_value = cell.paragraphs[0], j >= table.n_labels
            text = "\n".join(lines_of(texts[j], layout.stacked and is_value))
            written = _write(paragraph, text, _POINTS[layout.size])
            written.bold = (number > 0 and j in table.rows[number - 1].bold) or None
            _space(paragraph, before=6 if opens_block else 1, after=1, keep_with_next=goes_on)
            if is_value:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if number in (0, len(rows) - 1):
                _rule(cell, ["bottom"] if number else ["top", "bottom"])


def _write(paragraph: Any, text: str, points: int) -> Any:
    run = paragraph.add_run(_CONTROL.sub(" ", text))
    run.font.size = Pt(points)
    return run


def _space(paragraph: Any, before: int, after: int, keep_with_next: bool) -> None:
    form = paragraph.paragraph_format
    form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1.0
    form.keep_with_next = keep_with_next


def _rule(cell: Any, edges: list[str]) -> None:
    """python-docx has no call for a cell's borders."""
    borders = OxmlElement("w:tcBorders")
    for edge in edges:
        borders.append(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
