"""A run's tables in the paper's layout: ours, with the printed row under each of its rows."""

import math
from collections.abc import Iterator, Sequence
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
from bar_sim.study.findings.metrics import METRICS, asked_for, in_units, metric, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Settings
from bar_sim.study.planning.printed import printed_name, printed_row
from bar_sim.study.running.store import write_atomically

MARKS = {"agrees": "", "differs": " *", "doubtful": " ?"}
#: Every table of a run has these words, by which its files are known again.
SIGNATURE = "Failed fits are counted, and left out of the other columns."
_MEANINGS = {
    "mse": ("Squared error", "the mean of the coefficients' summed squared errors"),
    "mmse": ("Median error", "of the squared errors, weighted by the covariates' covariance"),
    "mab": ("Absolute error", "the mean of the coefficients' summed absolute errors"),
    "mspe": ("Prediction error", "the mean of the least cross-validated error"),
    "tp": ("True positives", "covariates with an effect that are selected"),
    "fp": ("False positives", "covariates without an effect that are selected"),
    "fn": ("False negatives", "covariates with an effect that are missed"),
    "misc": ("Misclassified", "false positives and false negatives together"),
    "sm": ("Similarity", "of the selected set to the true one, from 0 to 1"),
    "tm": ("True model found", "the share of samples in which exactly the true set is selected"),
    "g": ("Groups kept", "the share of coefficients whose whole group is rightly in or out"),
}


def tables(results: Results, errors: bool = True) -> dict[str, Table]:
    """By name. With `errors`, each of our values carries its Monte Carlo standard error."""
    return {name: _table(results, spec, errors) for name, spec in tables_of(results.plan).items()}


def readings(runs: Sequence[Results]) -> Iterator[tuple[Results, Results | None]]:
    """Each run, with the same study as described if it is as computed and that is among them."""

    def study(run: Results) -> str:
        return f"{run.plan.experiment} {run.plan.changes}"

    computed = {study(run): run for run in runs if run.plan.procedure == "computed"}
    described = {study(run): run for run in runs if run.plan.procedure == "described"}
    for run in runs:
        if run is computed.get(study(run)):
            yield run, described.get(study(run))
        elif not (run is described.get(study(run)) and study(run) in computed):
            yield run, None


def table_title(results: Results, spec: Settings) -> str:
    return spec.get("title") or results.plan.description or results.plan.experiment


def printed_table(results: Results, spec: Settings) -> Table | None:
    """The paper's own numbers, for those of its rows that the run has."""
    plan, rows = results.plan, []
    labels = list(dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels))
    for scenario in plan.scenarios:
        found = [(m.name, row) for m in scenario.methods if (row := printed_row(spec, m))]
        for number, (name, row) in enumerate(found):
            lead = ["" if number else str(scenario.labels.get(key, "")) for key in labels]
            theirs = [row.get(printed_name(spec, column), "") for column in spec["columns"]]
            rows.append(Row([*lead, name, *theirs], first=not number))
    header = [*labels, "Method", *(column_heading(spec, column) for column in spec["columns"])]
    title = ", ".join(filter(None, [plan.paper, table_title(results, spec)])) + "; as printed"
    return Table(title, header, rows, len(labels) + 1, n_blocks=len(labels)) if rows else None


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
            ours = [cell(estimates, method.key, column, errors) for column in columns]
            rows.append(Row([*lead, method.name, *ours, str(counts[method.key][1])], first=first))
            printed = printed_row(spec, method) or {}
            theirs = [printed.get(printed_name(spec, column), "") for column in columns]
            for k, column in enumerate(columns):
                if theirs[k] and (
                    judged := judge(plan, spec, printed, column, estimates, method.key)
                ):
                    cells.append(judged | {"metric": column_heading(spec, column)})
                    theirs[k] += MARKS[judged["verdict"]]
            if any(theirs):
                rows.append(Row([*[""] * len(labels), "printed", *theirs, ""], minor=True))

    title = ", ".join(filter(None, [plan.paper, table_title(results, spec)]))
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


def explained_heading(column: str) -> str:
    """For a figure, which has room for words."""
    name, unit = in_units(column)
    return _MEANINGS[name][0] + ", %" * (unit == 100) if name in _MEANINGS else heading(column)


def glossary(runs: Sequence[Results]) -> dict[str, str]:
    """What the abbreviations in these runs' tables stand for."""
    asked = {name for run in runs for name in asked_for(run.plan)}
    return {heading(name): ": ".join(words) for name, words in _MEANINGS.items() if name in asked}


def cell(estimates: Estimates, key: str, column: str, errors: bool = False) -> str:
    name, unit = in_units(column)
    value, mcse, _ = estimates.get((key, name), (math.nan, math.nan, 0))
    definition = metric(name)
    if math.isnan(value) or definition is None:
        return ""
    digits = 1 if unit == 100 else definition.digits
    finer = 0 < unit * mcse < 10.0**-digits  # Or it would show as 0.
    error = f" ± {unit * mcse:.{digits + finer}f}" if errors and not math.isnan(mcse) else ""
    return f"{unit * value:z.{digits}f}{error}"
