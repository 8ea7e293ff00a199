"""A run's tables in the paper's layout: ours, with the printed row under each of its rows."""

import math
from pathlib import Path

import pandas as pd

from bar_sim.errors import listed
from bar_sim.report.table import Row, Table
from bar_sim.study.findings.comparison import (
    Estimates,
    judge,
    leanings,
    loose,
)
from bar_sim.study.findings.metrics import METRICS, in_units, metric, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Settings
from bar_sim.study.planning.printed import printed_name, printed_row
from bar_sim.study.running.store import write_atomically

MARKS = {"agrees": "", "differs": " *", "doubtful": " ?"}
#: Every table of a run has these words, by which its files are known again.
SIGNATURE = "Failed fits are counted, and left out of the other columns."


def tables(results: Results, errors: bool = True) -> dict[str, Table]:
    """By name. With `errors`, each of our values carries its Monte Carlo standard error."""
    return {name: _table(results, spec, errors) for name, spec in tables_of(results.plan).items()}


def write_tables(results: Results, folder: Path) -> None:
    """Write the CSV files, and each table as Markdown and LaTeX."""
    results.write(folder)
    for name, table in tables(results).items():
        write_atomically(folder / f"{name}.md", table.markdown().encode())
        write_atomically(folder / f"{name}.tex", table.latex().encode())


def _table(results: Results, spec: Settings, errors: bool) -> Table:
    plan, estimates, counts = results.plan, results.estimates, results.counts
    labels = list(dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels))
    columns, rows, cells = spec["columns"], [], []
    for scenario in plan.scenarios:
        for method in scenario.methods:
            first = method is scenario.methods[0]
            lead = [str(scenario.labels.get(key, "")) if first else "" for key in labels]
            ours = [_cell(estimates, method.key, column, errors) for column in columns]
            rows.append(Row([*lead, method.name, *ours, str(counts[method.key][1])], first=first))
            printed = printed_row(spec, method) or {}
            theirs = [printed.get(printed_name(spec, column), "") for column in columns]
            for k, column in enumerate(columns):
                if theirs[k] and (
                    cell := judge(plan, spec, printed, column, estimates, method.key)
                ):
                    cells.append(cell | {"metric": column_heading(spec, column)})
                    theirs[k] += MARKS[cell["verdict"]]
            if any(theirs):
                rows.append(Row([*[""] * len(labels), "printed", *theirs, ""], minor=True))

    title = ", ".join(
        filter(None, [plan.paper, spec.get("title") or plan.description or plan.experiment])
    )
    if plan.procedure:
        title += f"; as {plan.procedure}"
    if plan.changes:
        title += f"; overridden by {' '.join(plan.changes)}"
    if results.n_missing:
        title = f"INCOMPLETE, {results.n_missing:,} of {plan.n_fits:,} fits missing. {title}"
    header = [*labels, "Method", *(column_heading(spec, column) for column in columns), "Failed"]
    notes = _notes(results, spec, pd.DataFrame(cells), errors)
    return Table(title, header, rows, len(labels) + 1, notes, n_blocks=len(labels))


def _notes(results: Results, spec: Settings, cells: pd.DataFrame, errors: bool) -> list[str]:
    plan = results.plan
    notes = [
        f"{plan.replications:,} replications, seed {plan.seed}"
        + ("; ± one Monte Carlo standard error" if errors else "")
        + f". {SIGNATURE}"
    ]
    if not cells.empty:
        notes += _verdict_notes(cells)
    beside = [printed_row(spec, method) for _, method in plan.fits()]
    uncompared = spec.get("published") and not all(beside)
    if uncompared and plan.procedure == "described":
        notes.append("Print is compared with procedure=computed, which is how it was made.")
    elif uncompared:
        notes.append(
            "A row is compared with print only if the paper has it, with the same settings."
        )
    if "rows" in spec and (unused := sum(row not in beside for row in spec["rows"])):
        notes.append(f"{unused} of the {len(spec['rows'])} printed rows have no row of ours here.")
    given = {name for (_, name), (value, *_) in results.estimates.items() if not math.isnan(value)}
    empty = [column for column in spec["columns"] if in_units(column)[0] not in given]
    if empty and given and plan.tables:
        notes.append(f"None of these fits gives {listed(empty)}.")
    retried = results.remarks[results.remarks["kind"] == "retry"].groupby("text")["count"].sum()
    notes += [f"{count:,} fits that had failed {text}." for text, count in retried.items()]
    warned = results.remarks[results.remarks["kind"] == "warning"].groupby("text")
    for text, count in warned["count"].sum().astype(int).nlargest(3).items():
        methods = listed(warned.get_group(text)["method"].unique())
        notes.append(f"{count:,} counted fits of {methods} warned: {text}.")
    if results.mixed_code:
        notes.append("These results come from more than one version of the code.")
    return notes + ([spec["note"]] if spec.get("note") else [])


def _verdict_notes(cells: pd.DataFrame) -> list[str]:
    agree, differ, doubtful = ((cells["verdict"] == verdict).sum() for verdict in MARKS)
    return [
        f"Printed cells: {agree} agree, {loose(cells).sum()} of them within a margin of more than "
        f"half the printed value; {differ} differ by more than 3 standard errors (*)"
        + f"; {doubtful} doubtful in print (?)" * bool(doubtful)
        + ".",
        *(
            f"{name} leans one way: ours is {side} print in {count} of the {total} cells that are "
            "not level with it."
            for name, side, count, total in leanings(cells)
        ),
    ]


def column_heading(spec: Settings, column: str) -> str:
    """A score of one's own takes the heading of the printed column that it stands for."""
    printed = printed_name(spec, column)
    own = in_units(column)[0] not in METRICS and in_units(printed)[0] in METRICS
    return heading(printed if own else column)


def heading(column: str) -> str:
    name, unit = in_units(column)
    definition = metric(name)
    return (definition.heading if definition else name) + (" %" if unit == 100 else "")


def _cell(estimates: Estimates, key: str, column: str, errors: bool) -> str:
    name, unit = in_units(column)
    value, mcse, _ = estimates.get((key, name), (math.nan, math.nan, 0))
    definition = metric(name)
    if math.isnan(value) or definition is None:
        return ""
    digits = 1 if unit == 100 else definition.digits
    finer = 0 < unit * mcse < 10.0**-digits  # Or it would show as 0.
    error = f" ± {unit * mcse:.{digits + finer}f}" if errors and not math.isnan(mcse) else ""
    return f"{unit * value:z.{digits}f}{error}"
