"""A table of text, and its forms for the terminal, Markdown and LaTeX. Any text stays text."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader
from rich import box
from rich.console import Console
from rich.segment import Segments
from rich.table import Table as RichTable
from rich.text import Text

from bar_sim._util.spreadsheet import to_csv
from bar_sim.documents.latex import font_notice, latex_table
from bar_sim.errors import check_choice


@dataclass(frozen=True)
class Row:
    """A `minor` row comments on the one above. A `first` row opens a block."""

    cells: list[str]
    minor: bool = False
    first: bool = False
    #: The places of the cells that are set in bold.
    bold: frozenset[int] = frozenset()


@dataclass(frozen=True, repr=False)
class Table:
    """The first `n_labels` columns are set left, and the rest right.

    The first `n_blocks` of them name a block of rows; a narrow page shows those as a heading.
    """

    title: str
    header: list[str]
    rows: list[Row]
    n_labels: int = 1
    notes: list[str] = field(default_factory=list)
    n_blocks: int = 0

    def block_name(self, row: Row) -> str:
        return ", ".join(f"{self.header[k]}: {row.cells[k]}" for k in range(self.n_blocks))

    def show(self, console: Console) -> None:
        """Print at whatever width it takes: a number that is cut or folded is misread."""
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for column, heading in enumerate(self.header):
            table.add_column(Text(heading), justify="left" if column < self.n_labels else "right")
        for number, row in enumerate(self.rows):
            if row.first and number:
                table.add_section()
            cells = (Text(text, "bold" * (j in row.bold)) for j, text in enumerate(row.cells))
            table.add_row(*cells, style="dim" if row.minor else None)
        roomy = console.options.update_width(10_000)
        console.print(Text(self.title, style="bold"), soft_wrap=True)
        console.print(Segments(console.render(table, roomy)), crop=False)
        for note in self.notes:
            console.print(Text(note), soft_wrap=True)
        console.print()

    def markdown(self) -> str:
        def line(row: Row) -> str:
            texts = enumerate(map(escape_markdown, row.cells))
            return "| " + " | ".join(f"**{t}**" if j in row.bold else t for j, t in texts) + " |"

        rule = "|" + ":--|" * self.n_labels + "--:|" * (len(self.header) - self.n_labels)
        grid = "\n".join([line(Row(self.header)), rule, *map(line, self.rows)])
        notes = map(escape_markdown, self.notes)
        return "\n\n".join([f"**{escape_markdown(self.title)}**", grid, *notes]) + "\n"

    def __repr__(self) -> str:
        text = StringIO()
        self.show(Console(file=text, force_jupyter=False, highlight=False))
        return text.getvalue()

    def _repr_html_(self) -> str:
        """For Jupyter, which brings its own style."""
        return render("notebook.html", table=self)

    def html_page(self) -> str:
        return render("page.html", title=self.title, table=self)

    def csv(self) -> str:
        """The notes follow in the first column."""
        notes = [[note, *[""] * (len(self.header) - 1)] for note in self.notes]
        return to_csv(
            pd.DataFrame([*(row.cells for row in self.rows), *notes], columns=self.header)
        )

    def save(self, path: str | Path) -> None:
        """Write it as .csv, .md, .tex, .html or .docx, by the file's ending."""
        write_document([self], Path(path))

    def latex(self) -> str:
        """It needs the packages booktabs and longtable, and fits the width of the text."""
        return latex_table(self)


def write_document(tables: Sequence[Table], path: Path) -> None:
    """One table after the other, in the form that the file's ending names."""
    forms = {
        ".csv": Table.csv,
        ".md": Table.markdown,
        ".tex": Table.latex,
        ".html": Table.html_page,
    }
    check_choice(f"{path}: the ending", ending := path.suffix.lower(), [*forms, ".docx"])
    if ending == ".tex":
        for notice in filter(None, map(font_notice, tables)):
            warnings.warn(f"{path}: {notice}", stacklevel=3)
    if ending == ".docx":
        from bar_sim.documents.word import word_document  # Few commands need that library.

        path.write_bytes(word_document(tables))
    else:
        path.write_text("\n".join(map(forms[ending], tables)), encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Fill an HTML template, escaping every value."""
    templates = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=templates, autoescape=True, trim_blocks=True)
    return environment.get_template(template).render(values)


def escape_markdown(text: str) -> str:
    entities = text.replace("&", "&amp;").replace("<", "&lt;").replace("\n", " ")
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", entities)
