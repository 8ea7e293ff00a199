"""The tables that the scripts in experiments/ have left beside the runs."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from bar_sim.documents.table import Row, Table


class Analysis(NamedTuple):
    folder: str
    stem: str
    table: Table


def as_json(table: Table) -> str:
    return json.dumps(asdict(table), ensure_ascii=False, default=sorted) + "\n"


def analyses_in(root: Path) -> Iterator[Analysis]:
    """A script's folder has a provenance.json, and each of its tables as JSON and Markdown."""
    for mark in sorted(root.glob("*/provenance.json")):
        for path in sorted(
            mark.parent.glob("*.json"), key=lambda one: (one.stem[:5] != "table", one)
        ):
            if path.with_suffix(".md").exists():
                stored = json.loads(path.read_text(encoding="utf-8"))
                rows = [Row(**row | {"bold": frozenset(row["bold"])}) for row in stored["rows"]]
                yield Analysis(path.parent.name, path.stem, Table(**stored | {"rows": rows}))
