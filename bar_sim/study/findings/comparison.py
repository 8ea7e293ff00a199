"""A verdict on every printed cell."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from statistics import mode
from typing import Any

import pandas as pd

from bar_sim.study.findings.metrics import in_units, metric
from bar_sim.study.planning.plan import Plan, Settings
from bar_sim.study.planning.printed import printed_row, printed_rows
from bar_sim.study.planning.printed_file import printed_name

VERDICTS = ("agrees", "undecided", "differs", "doubtful")
#: (value, mcse, replications) by method key and metric.
Estimates = Mapping[tuple[str, str], tuple[float, float, int]]


def compare(plan: Plan, estimates: Estimates) -> pd.DataFrame:
    cells = [cell for table in plan.tables.values() for cell in _cells(plan, table, estimates)]
    tail = ["metric", "published", "value", "mcse", "z", "verdict", "margin"]
    frame = pd.DataFrame(cells) if cells else pd.DataFrame(columns=["table", *tail])
    return frame[[*frame.columns.drop(tail), *tail]]


def _cells(plan: Plan, table: Settings, estimates: Estimates) -> Iterator[dict[str, Any]]:
    names = {column: printed_name(table, column) for column in table["columns"]}
    for _, method in plan.fits():
        row = printed_row(table, method) or {}
        keys = {key: row[key] for key in list(row)[: _n_keys(row)]}
        for column, name in names.items():
            if row.get(name) and (judged := judge(plan, table, row, column, estimates, method.key)):
                yield {"table": table["published"], **keys, "metric": name, **judged}


def _n_keys(row: dict[str, str]) -> int:
    return list(row).index("start" if "start" in row else "method") + 1 if row else 0


def judge(
    plan: Plan, table: Settings, row: dict[str, str], column: str, estimates: Estimates, key: str
) -> dict[str, Any] | None:
    """z is the difference, less the rounding of the print, over both studies' Monte Carlo error."""
    name, (base, unit) = printed_name(table, column), in_units(column)
    value, mcse, n = estimates.get((key, base), (math.nan, math.nan, 0))
    if math.isnan(mcse):
        return None
    step = metric(base).step or 0.0
    spread = mcse or step / n  # As if one replication had differed.
    error = unit * spread * math.sqrt(1 + n / (plan.printed_replications or n))
    difference = unit * value - float(row[name])
    excess = max(abs(difference) - 0.5 * 10.0 ** -_decimals(table, name, row[name]), 0.0)
    z = math.copysign(excess / error if error else math.inf, difference) if excess else 0.0
    verdict = "agrees" if abs(z) <= 3 else "differs"
    # A wide margin says nothing of a value that is twice the print, unless a count is that rare.
    is_near = 0.5 <= unit * value / (float(row[name]) or math.nan) <= 2
    slack = 3 * unit * step / min(n, plan.printed_replications or n)
    if verdict == "agrees" and not is_near and excess > slack * (1 + 1e-9):
        verdict = "undecided"
    if row["note"].startswith(f"{name} is doubtful"):
        verdict = "doubtful"
    return {
        "published": row[name],
        "value": unit * value,
        "mcse": unit * mcse,
        "z": z,
        "verdict": verdict,
        "margin": 3 * error,
    }


def against_other_methods(plan: Plan, table: Settings, estimates: Estimates) -> list[str]:
    """The verdicts of our cells against each other method's printed row, at the same settings.

    If many of these agree, the verdicts cannot tell the methods apart.
    """
    verdicts = []
    for _, method in plan.fits():
        if not (own := printed_row(table, method)):
            continue
        keys = list(own)[: list(own).index("method")]
        for row in printed_rows(table):
            if row["method"] != own["method"] and all(row[key] == own[key] for key in keys):
                printed = (c for c in table["columns"] if row.get(printed_name(table, c)))
                judged = (judge(plan, table, row, c, estimates, method.key) for c in printed)
                verdicts += [cell["verdict"] for cell in judged if cell]
    return [verdict for verdict in verdicts if verdict != "doubtful"]


def whole_rows(cells: pd.DataFrame) -> pd.Series:
    """For each printed row, whether all its cells agree. A doubtful one is passed over."""
    cells = cells[cells["verdict"] != "doubtful"]
    measured = ["metric", "published", "value", "mcse", "z", "verdict", "margin"]
    rows = [cells[key].astype(str).fillna("") for key in cells.columns.drop(measured)]
    return (cells["verdict"] == "agrees").groupby(rows).all()


def loose(cells: pd.DataFrame) -> pd.Series:
    """The cells that agree, but within a margin of more than half the printed value."""
    wide = cells["margin"] > cells["published"].astype(float).abs() / 2
    return wide & (cells["verdict"] == "agrees")


def leanings(cells: pd.DataFrame) -> Iterator[tuple[str, str, int, int]]:
    """The columns in which nine cells in ten, of eight or more, lie on one side of print.

    Each may agree, and yet together they show a difference. Cells within the rounding of the
    print lie on neither side. Yield the metric, the side, and the two counts.
    """
    off = cells[(cells["z"] != 0) & (cells["verdict"] != "doubtful")]
    for name, z in off.groupby("metric", sort=False)["z"]:
        for side, count in (("above", (z > 0).sum()), ("below", (z < 0).sum())):
            if len(z) >= 8 and count >= 0.9 * len(z):
                yield name, side, count, len(z)


def _decimals(table: Settings, column: str, cell: str) -> int:
    """A whole number among decimals has lost its zeros: a TP of 4 beside 3.97 means 4.00."""

    def places(text: str) -> int:
        return -int(Decimal(text).as_tuple().exponent)

    if not cell.lstrip("+-").isdigit():
        return places(cell)
    others = [places(row[column]) for row in printed_rows(table) if "." in row.get(column, "")]
    if others:
        return mode(others)
    # In the shipped tables, a column of nothing but whole counts is read like its neighbours.
    return 0 if column.endswith("_percent") or "rows" in table else 2
