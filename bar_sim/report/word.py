"""Tables as a Word document."""

import re
from collections.abc import Iterable
from io import BytesIO
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt

#: XML cannot hold these.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def word_document(tables: Iterable[Any]) -> bytes:
    document, file = Document(), BytesIO()
    document.core_properties.author = document.core_properties.comments = ""
    for table in tables:
        _write(document.add_paragraph(), table.title).bold = True
        grid = document.add_table(0, len(table.header), "Table Grid")
        for number, texts in enumerate([table.header, *(row.cells for row in table.rows)]):
            for column, (cell, text) in enumerate(zip(grid.add_row().cells, texts, strict=True)):
                _write(cell.paragraphs[0], text).bold = number == 0
                if column >= table.n_labels:
                    cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _write(document.add_paragraph(), " ".join(table.notes)).font.size = Pt(9)
    document.save(file)
    return file.getvalue()


def _write(paragraph: Any, text: str) -> Any:
    return paragraph.add_run(_CONTROL.sub(" ", text))
