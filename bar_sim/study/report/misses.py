"""The printed cells that are far from ours, in the groups of conf/caveats.yaml."""

from collections.abc import Iterator

import pandas as pd

from bar_sim.documents.table import Row, Table
from bar_sim.study.findings.comparison import MEASURED, label_text
from bar_sim.study.findings.gap import AGREES_WITHIN
from bar_sim.study.planning.plan import Settings
from bar_sim.study.report.caveats import caveats, is_named

_UNGROUPED: Settings = {"name": "Other cells", "cause": "Unexplained.", "cells": [{}]}
_HEADER = ["Table", "Row", "Column", "Verdict", "Printed", "Ours", "z"]


def miss_tables(cells: pd.DataFrame) -> Iterator[Table]:
    """Every cell that differs, and every undecided one that is as far out."""
    left = cells[(cells["z"].abs() > AGREES_WITHIN) & (cells["verdict"] != "doubtful")]
    for group in (*caveats()["misses"], _UNGROUPED):
        own, left = left[named := is_named(left, group["cells"])], left[~named]
        if rows := [_row(cell) for cell in own.to_dict("records")]:
            title = f"{group['name']}: {len(rows)} {'cell' if len(rows) == 1 else 'cells'}"
            yield Table(title, _HEADER, rows, 4, [group["cause"]])


def _row(cell: Settings) -> Row:
    numbers = f"{float(cell['published']):g}", f"{cell['value']:.3f}", f"{cell['z']:.1f}"
    return Row([cell["table"], _row_name(cell), cell["metric"], cell["verdict"], *numbers])


def _row_name(cell: Settings) -> str:
    labels = {key: label_text(one) for key, one in cell.items() if key not in ("table", *MEASURED)}
    method = " ".join(filter(None, (labels.pop(key, "") for key in ("method", "start"))))
    return ", ".join([method, *(f"{key} = {text}" for key, text in labels.items() if text)])
