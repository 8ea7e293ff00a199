"""What was inferred for the papers' tables, and why cells differ, from conf/caveats.yaml."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd
import yaml

from bar_sim.documents.table import Row, Table
from bar_sim.study.planning.catalogue import CONF
from bar_sim.study.planning.plan import Plan, Settings

_MEASURED = ["metric", "published", "value", "mcse", "z", "verdict", "margin"]
UNGROUPED: Settings = {"name": "Other cells", "cause": "Unexplained.", "cells": [{}]}


@cache
def _caveats() -> Any:
    return yaml.safe_load((CONF / "caveats.yaml").read_text(encoding="utf-8"))


def footnotes(plan: Plan, spec: Settings) -> Iterator[str]:
    """For a paper's own table. A side study says for itself what it changes."""
    for one in _caveats()["settings"] if plan.procedure and "rows" not in spec else ():
        if spec.get("published") in one["tables"] and one.get("reading") in (None, plan.procedure):
            yield one["text"]


def is_chosen_on(cells: pd.DataFrame) -> pd.Series:
    """Whether each cell was looked at to choose a setting."""
    return _named(cells, _caveats()["chosen_on"])


def miss_tables(cells: pd.DataFrame) -> Iterator[Table]:
    """Every cell that differs, in its group."""
    left = cells[cells["verdict"] == "differs"]
    for group in (*_caveats()["misses"], UNGROUPED):
        own, left = left[named := _named(left, group["cells"])], left[~named]
        rows = [
            Row(
                [
                    cell["table"],
                    _row_name(cell),
                    cell["metric"],
                    f"{float(cell['published']):g}",
                    f"{cell['value']:.3f}",
                    f"{cell['z']:.1f}",
                ]
            )
            for cell in own.to_dict("records")
        ]
        if rows:
            title = f"{group['name']}: {len(rows)} {'cell' if len(rows) == 1 else 'cells'}"
            yield Table(
                title, ["Table", "Row", "Column", "Printed", "Ours", "z"], rows, 3, [group["cause"]]
            )


def _row_name(cell: Settings) -> str:
    labels = {key: _text(one) for key, one in cell.items() if key not in ("table", *_MEASURED)}
    method = " ".join(filter(None, (labels.pop(key, "") for key in ("method", "start"))))
    return ", ".join([method, *(f"{key} = {text}" for key, text in labels.items() if text)])


def _named(cells: pd.DataFrame, filters: list[Settings]) -> pd.Series:
    found = pd.Series(False, cells.index)
    for one in filters:
        meets = pd.Series(True, cells.index)
        for key, levels in one.items():
            texts = list(map(_text, levels if isinstance(levels, list) else [levels]))
            meets &= cells[key].map(_text).isin(texts) if key in cells else False
        found |= meets
    return found


def _text(value: Any) -> str:
    """In one spelling, whether it was read from a CSV file or not."""
    try:
        return "" if pd.isna(value) else f"{float(value):g}"
    except ValueError:
        return str(value)
