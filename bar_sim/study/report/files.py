"""The tables and the figures in a run's folder."""

from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from bar_sim.documents.table import Table
from bar_sim.study.execution.store import write_atomically
from bar_sim.study.findings.metrics import scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.manuscript import FigureStyle, TableStyle
from bar_sim.study.planning.plan import Plan
from bar_sim.study.report.layout import NONE_FAILED, SIGNATURE, tables

_MADE_BY = "A run of bar-sim"


def table_files(plan: Plan) -> dict[str, tuple[str, ...]]:
    """By name: the words of which a file has one if a run wrote it."""
    found: dict[str, tuple[str, ...]] = {}
    for name, spec in tables_of(plan).items():
        found |= dict.fromkeys([f"{name}.md", f"{name}.tex"], (SIGNATURE, NONE_FAILED))
        found |= {f"{name}.docx": (_MADE_BY,)} if TableStyle.of(spec) else {}
        found |= {f"{name}.pdf": (_MADE_BY,)} if FigureStyle.of(spec) else {}
    return found


def write_tables(results: Results, folder: Path) -> None:
    """The CSV files; each table as Markdown and LaTeX; and what is asked for a manuscript."""
    results.write(folder)
    for name, table in tables(results).items():
        spec = tables_of(results.plan)[name]
        write_atomically(folder / f"{name}.md", table.markdown().encode())
        write_atomically(folder / f"{name}.tex", table.latex().encode())
        if TableStyle.of(spec):
            write_atomically(folder / f"{name}.docx", _word(table))
        if FigureStyle.of(spec) and scenarios_of(results.plan, spec):
            write_atomically(folder / f"{name}.pdf", _pdf(results, name))


def _word(table: Table) -> bytes:
    from bar_sim.documents.word import word_document  # Few runs need this library, or the next.

    with ZipFile(file := BytesIO(word_document([table])), "a") as archive:
        archive.comment = _MADE_BY.encode()
    return file.getvalue()


def _pdf(results: Results, table: str) -> bytes:
    from matplotlib import rc_context

    from bar_sim.study.report.facets import faceted

    with rc_context({"pdf.fonttype": 42}):  # Journals refuse the default, fonts of type 3.
        metadata = {"Creator": _MADE_BY, "CreationDate": None}
        faceted(results, table).savefig(file := BytesIO(), format="pdf", metadata=metadata)
    return file.getvalue()
