"""The words and the numbers in a run's tables."""

import math
from collections.abc import Iterator, Sequence

from bar_sim.study.findings.comparison import Estimates, judge
from bar_sim.study.findings.metrics import BUILT_IN, USUAL, asked_for, in_units, metric
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Method, Settings
from bar_sim.study.planning.printed import printed_row
from bar_sim.study.planning.printed_file import as_printed, printed_name

MARKS = {"agrees": "", "undecided": " †", "differs": " *", "doubtful": " ?"}
_MEANINGS = {name: measure.words for name, measure in BUILT_IN.items() if measure.words}
_GREEK = dict(
    zip(
        ["alpha", "beta", "gamma", "lam", "xi", "rho", "sigma", "tau", "phi"],
        "αβγλξρστφ",
        strict=True,
    )
)


def setting_heading(spec: Settings, name: str) -> str:
    """For a manuscript or a figure."""
    usual = _GREEK.get(
        name, name.capitalize() if name in ("case", "method", "measure") else name.replace("_", " ")
    )
    return (spec.get("labels") or {}).get(name, usual)


def column_heading(spec: Settings, column: str) -> str:
    """Any but the usual metrics takes the heading of the printed column that it stands for."""
    if column in (spec.get("labels") or ()):
        return spec["labels"][column]
    printed = printed_name(spec, column)
    if in_units(column)[0] in USUAL or printed == column:
        return heading(column)
    return heading(printed) if in_units(printed)[0] in USUAL else printed


def heading(column: str) -> str:
    name, unit = in_units(column)
    return metric(name).heading + (" %" if unit == 100 else "")


def labelled_columns(runs: Sequence[Results]) -> Iterator[tuple[Settings, str, str]]:
    """Each table's columns to which its config gives words of its own, and those words."""
    for spec in (spec for run in runs for spec in run.plan.tables.values()):
        labels = spec.get("labels") or {}
        yield from (
            (spec, column, labels[column]) for column in spec["columns"] if column in labels
        )


def explained_heading(runs: Sequence[Results], column: str) -> str:
    """For a figure, which has room for words."""
    if label := next((label for _, own, label in labelled_columns(runs) if own == column), None):
        return label
    name, unit = in_units(column)
    return _MEANINGS[name][0] + ", %" * (unit == 100) if name in _MEANINGS else heading(column)


def glossary(runs: Sequence[Results]) -> dict[str, str]:
    """What the abbreviations in these runs' tables stand for."""
    asked = {name for run in runs for name in asked_for(run.plan)}
    return {heading(name): ": ".join(words) for name, words in _MEANINGS.items() if name in asked}


def value_of(run: Results | None, key: str | None, column: str) -> tuple[float, float]:
    """A method's value in a column's unit, and its Monte Carlo error."""
    name, unit = in_units(column)
    value, mcse, _ = (run.estimates if run else {}).get((key or "", name), (math.nan, math.nan, 0))
    return unit * value, unit * mcse


def cell(
    estimates: Estimates, key: str, column: str, errors: bool = False, digits: int | None = None
) -> str:
    name, unit = in_units(column)
    value, mcse, _ = estimates.get((key, name), (math.nan, math.nan, 0))
    if math.isnan(value):
        return ""
    if digits is None:
        digits, size = 1 if unit == 100 else metric(name).digits, abs(unit * value)
        if name not in USUAL and 0 < size < 10.0 ** (1 - digits) and abs(value) > 3 * mcse:
            digits = min(1 - math.floor(math.log10(size)), 8)  # Two digits that count.
    finer = 0 < unit * mcse < 0.95 * 10.0**-digits  # Or it would show as 0.
    error = f" ± {unit * mcse:.{digits + finer}f}" if errors and not math.isnan(mcse) else ""
    return f"{unit * value:z.{digits}f}{error}"


def printed_cell(results: Results, spec: Settings, method: Method, column: str) -> str:
    """With the mark of its verdict. It is empty if the paper has none."""
    row, name = printed_row(spec, method) or {}, printed_name(spec, column)
    judged = row.get(name) and judge(results.plan, spec, row, column, results.estimates, method.key)
    return as_printed(row, name) + (MARKS[judged["verdict"]] if judged else "")
