"""A verdict on every printed cell."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from statistics import median, mode
from typing import Any

import pandas as pd

from bar_sim.study.findings.gap import AGREES_WITHIN, Gap
from bar_sim.study.findings.metrics import in_units, metric
from bar_sim.study.planning.plan import Plan, Settings
from bar_sim.study.planning.printed import printed_row, printed_rows
from bar_sim.study.planning.printed_file import BRACKETS, bound_margin, is_doubtful, printed_name

VERDICTS = ("agrees", "undecided", "differs", "doubtful")
#: The columns of a comparison that follow those that name the printed row.
MEASURED = ["metric", "published", "value", "mcse", "z", "verdict", "margin"]
#: (value, mcse, replications) by method key and metric.
Estimates = Mapping[tuple[str, str], tuple[float, float, int]]


def compare(
    plan: Plan, estimates: Estimates, tables: Iterable[Settings] | None = None
) -> pd.DataFrame:
    tables = plan.tables.values() if tables is None else tables
    cells = [cell for table in tables for cell in _cells(plan, table, estimates)]
    frame = pd.DataFrame(cells) if cells else pd.DataFrame(columns=["table", *MEASURED])
    return frame[[*frame.columns.drop(MEASURED), *MEASURED]]


def label_text(value: Any) -> str:
    """A row's label in one spelling, whether it was read from a CSV file or not."""
    return "" if pd.isna(value) else str(value).removesuffix(".0")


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
    if (gap := _gap(plan, table, row, column, estimates, key)) is None:
        return None
    name = printed_name(table, column)
    return {
        "published": row[name],
        "value": gap.value,
        "mcse": gap.mcse,
        "z": gap.z,
        "verdict": "doubtful" if is_doubtful(row, name) else gap.verdict,
        "margin": AGREES_WITHIN * gap.error,
    }


def _gap(
    plan: Plan, table: Settings, row: dict[str, str], column: str, estimates: Estimates, key: str
) -> Gap | None:
    name, (base, unit) = printed_name(table, column), in_units(column)
    value, mcse, n = estimates.get((key, base), (math.nan, math.nan, 0))
    if not (math.isfinite(value) and math.isfinite(mcse)):
        return None
    own, brackets = metric(base), row.get(name + BRACKETS)
    gap = Gap(
        unit * value,
        unit * mcse,
        n,
        printed=float(row[name]),
        rounding=bound_margin(row, name) or 0.5 * 10.0 ** -_decimals(table, name, row[name]),
        printed_n=table.get("printed_replications") or plan.printed_replications or n,
        printed_error=float(brackets) if brackets else None,
        step=own.step and unit * own.step,
        is_sd=own.statistic.is_sd,
        unit=unit,
    )
    if brackets and not gap.printed_error:  # A printed 0 says only how large it is at most.
        most = 0.5 * 10.0 ** -_places(brackets)
        return replace(gap, printed_error=most if most < gap.expected_printed_error else None)
    return gap


def brackets_like_sds(plan: Plan, table: Settings, estimates: Estimates) -> Iterator[str]:
    """The columns whose printed errors are nearer to our SD than to the error of a mean.

    Taken for standard errors, they would let nearly anything agree.
    """
    for column, gaps in _gaps_by_column(plan, table, estimates):
        sizes = [
            gap.printed_error / gap.expected_printed_error / gap.printed_n**0.25
            for gap in gaps
            if gap.printed_error and gap.mcse
        ]
        if sizes and median(sizes) > 1:
            yield column


def like_percentages(plan: Plan, table: Settings, estimates: Estimates) -> Iterator[str]:
    """The columns whose printed values are about a hundred times ours."""
    for column, gaps in _gaps_by_column(plan, table, estimates):
        ratios = [gap.printed / gap.value for gap in gaps if gap.value and gap.unit == 1]
        if ratios and 50 < median(ratios) < 200:
            yield column


def _gaps_by_column(
    plan: Plan, table: Settings, estimates: Estimates
) -> Iterator[tuple[str, list[Gap]]]:
    rows = [(method.key, row) for _, method in plan.fits() if (row := printed_row(table, method))]
    for column in table["columns"]:
        printed = ((key, row) for key, row in rows if row.get(printed_name(table, column)))
        gaps = (_gap(plan, table, row, column, estimates, key) for key, row in printed)
        yield column, [gap for gap in gaps if gap]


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
    rows = [cells[key].astype(str).fillna("") for key in cells.columns.drop(MEASURED)]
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


def _places(text: str) -> int:
    return -int(Decimal(text).as_tuple().exponent)


def _decimals(table: Settings, column: str, cell: str) -> int:
    """A whole number among decimals has lost its zeros: a TP of 4 beside 3.97 means 4.00."""
    if not cell.lstrip("+-").isdigit():
        return _places(cell)
    others = [_places(row[column]) for row in printed_rows(table) if "." in row.get(column, "")]
    if others:
        return mode(others)
    # In the shipped tables, a column of nothing but whole counts is read like its neighbours.
    return 0 if column.endswith("_percent") or "rows" in table else 2
