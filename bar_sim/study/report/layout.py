"""A run's tables in the paper's layout: ours, with the printed row under each of its rows."""

from collections.abc import Iterator, Sequence

from bar_sim.documents.table import Row, Table
from bar_sim.errors import listed
from bar_sim.study.findings.comparison import (
    brackets_like_sds,
    leanings,
    like_percentages,
)
from bar_sim.study.findings.metrics import (
    in_units,
    scenarios_of,
    tables_of,
)
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.imported import is_imported
from bar_sim.study.planning.manuscript import TableStyle
from bar_sim.study.planning.plan import Settings
from bar_sim.study.planning.printed import printed_row
from bar_sim.study.planning.printed_file import BRACKETS, as_printed, printed_name
from bar_sim.study.report.agreement import Agreement
from bar_sim.study.report.caveats import footnotes, reading_of
from bar_sim.study.report.cells import cell, column_heading, printed_cell
from bar_sim.study.report.manuscript import ManuscriptGrid

#: Every table of a run has one of these, by which its files are known again.
SIGNATURE = "Failed fits are counted, and left out of the other columns."
NONE_FAILED = "No fit failed."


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
    """No two tables of a run have the same."""
    plan = results.plan

    def written(table: Settings) -> str:
        return table.get("title") or plan.description or plan.experiment

    alike = [name for name, table in plan.tables.items() if written(table) == written(spec)]
    name = next((name for name in alike[1:] if plan.tables[name] is spec), None)
    title = written(spec) + ", on the authors' own data sets" * bool(spec.get("same_data"))
    return f"{title} ({name.replace('table', 'table ', 1).strip()})" if name else title


def printed_table(results: Results, spec: Settings) -> Table | None:
    """The paper's own numbers, for those of its rows that the run has."""
    plan, rows = results.plan, []
    labels = list(dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels))
    for scenario in scenarios_of(plan, spec):
        found = [(m.name, row) for m in scenario.methods if (row := printed_row(spec, m))]
        for number, (name, row) in enumerate(found):
            lead = ["" if number else str(scenario.labels.get(key, "")) for key in labels]
            theirs = [_as_printed(spec, row, column) for column in spec["columns"]]
            rows.append(Row([*lead, name, *theirs], first=not number))
    header = [*labels, "Method", *(column_heading(spec, column) for column in spec["columns"])]
    title = ", ".join(filter(None, [plan.paper, table_title(results, spec)])) + "; as printed"
    return Table(title, header, rows, len(labels) + 1, n_blocks=len(labels)) if rows else None


def _as_printed(spec: Settings, row: dict[str, str], column: str) -> str:
    return as_printed(row, printed_name(spec, column))


def _table(results: Results, spec: Settings, errors: bool) -> Table:
    if (style := TableStyle.of(spec)) and scenarios_of(results.plan, spec):
        return _for_manuscript(results, spec, style)
    plan, estimates, counts = results.plan, results.estimates, results.counts
    labels = list(dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels))
    columns, rows = spec["columns"], []
    for scenario in scenarios_of(plan, spec):
        for method in scenario.methods:
            first = method is scenario.methods[0]
            lead = [str(scenario.labels.get(key, "")) if first else "" for key in labels]
            ours = [cell(estimates, method.key, column, errors) for column in columns]
            rows.append(Row([*lead, method.name, *ours, str(counts[method.key][1])], first=first))
            theirs = [printed_cell(results, spec, method, column) for column in columns]
            if any(theirs):
                rows.append(Row([*[""] * len(labels), "printed", *theirs, ""], minor=True))

    header = [*labels, "Method", *(column_heading(spec, column) for column in columns), "Failed"]
    header[: len(labels)] = [(spec.get("labels") or {}).get(key, key) for key in labels]
    first_note = f"{plan.replications:,} replications"
    first_note += "" if is_imported(plan.scenarios[0].settings) else f", seed {plan.seed}"
    first_note += "; ± one Monte Carlo standard error" * errors
    notes = [f"{first_note}. {SIGNATURE}", *_notes(results, spec)]
    return Table(_full_title(results, spec), header, rows, len(labels) + 1, notes, len(labels))


def _for_manuscript(results: Results, spec: Settings, style: TableStyle) -> Table:
    grid = ManuscriptGrid(results, spec, style)
    notes = [*grid.notes(), SIGNATURE if grid.has_failures else NONE_FAILED]
    return grid.table(_full_title(results, spec), [" ".join(notes), *_notes(results, spec)])


def _full_title(results: Results, spec: Settings) -> str:
    plan = results.plan
    title = ", ".join(filter(None, [plan.paper, table_title(results, spec)]))
    if plan.procedure:
        title += f"; as {plan.procedure}"
    if plan.changes:
        title += f"; overridden by {' '.join(plan.changes)}"
    if results.n_missing:
        title = f"INCOMPLETE, {results.n_missing:,} of {plan.n_fits:,} fits missing. {title}"
    return title


def _notes(results: Results, spec: Settings) -> list[str]:
    plan, notes = results.plan, []
    if not scenarios_of(plan, spec):
        notes.append("No scenario of this run has the settings in this table's where.")
    if len((agreement := Agreement.of_table(results, spec)).cells):
        notes += _verdict_notes(agreement, spec)
    beside = [printed_row(spec, m) for one in scenarios_of(plan, spec) for m in one.methods]
    uncompared = spec.get("published") and not all(beside)
    if uncompared and plan.procedure == "described":
        notes.append(_described_note(results, spec))
    elif uncompared:
        notes.append(
            "A row is compared with print only if the paper has it, with the same settings."
        )
    if "rows" in spec and (unused := sum(row not in beside for row in spec["rows"])):
        notes.append(f"{unused} of the {len(spec['rows'])} printed rows have no row of ours here.")
    if headings := spec.get("headings"):
        notes.append(
            "These printed headings name no setting, so the rows under them were compared all "
            f"the same: {listed(headings)}."
        )
    if lacking := spec.get("not_compared"):
        notes.append(f"Not compared, since the study lacks them: {listed(lacking, 30)}.")
    if any(key.endswith(BRACKETS) for row in spec.get("rows", ()) for key in row):
        notes.append("The printed brackets are taken as the paper's standard errors.")
    if wide := [column_heading(spec, c) for c in brackets_like_sds(plan, spec, results.estimates)]:
        notes.append(
            f"Those of {listed(wide)} are far larger than a standard error should be, so that "
            "nearly anything agrees. If they hold SDs, set brackets: sd."
        )
    notes += [
        f"The printed {column} is about 100 times ours. If it is in percent, use {column}_percent."
        for column in like_percentages(plan, spec, results.estimates)
    ]
    notes += _missing_value_notes(results, spec)
    retried = results.remarks[results.remarks["kind"] == "retry"].groupby("text")["count"].sum()
    notes += [f"{count:,} fits that had failed {text}." for text, count in retried.items()]
    warned = results.remarks[results.remarks["kind"] == "warning"].groupby("text")
    for text, count in warned["count"].sum().astype(int).nlargest(3).items():
        methods = listed(warned.get_group(text)["method"].unique())
        notes.append(f"{count:,} counted fits of {methods} warned: {text}.")
    if results.mixed_code:
        notes.append("These results come from more than one version of the code.")
    notes += footnotes(plan, spec)
    return notes + ([spec["note"]] if spec.get("note") else [])


def _described_note(results: Results, spec: Settings) -> str:
    note = "To see the printed numbers, run this study with procedure=computed."
    if not reading_of(results.plan, spec) or results.plan.changes:
        return note
    agreement = Agreement.as_described(results, spec)
    tally = f" Of those, {agreement.tally} agree with this table.{_loose_note(agreement)}"
    return note + tally * bool(len(agreement.cells))


def _loose_note(agreement: Agreement) -> str:
    return (
        f" For {agreement.n_loose} of those that agree, that says little: 3 standard errors are "
        "more than half the printed value."
    ) * bool(agreement.n_loose)


def _missing_value_notes(results: Results, spec: Settings) -> list[str]:
    """Why a column lacks values. Columns with the same reason and methods share a note."""
    remarks = results.remarks[results.remarks["kind"] == "metric"]
    remarks = remarks[remarks["scenario"].isin([s.name for s in scenarios_of(results.plan, spec)])]
    columns = {in_units(column)[0]: column_heading(spec, column) for column in spec["columns"]}
    found: dict[tuple[str, str, int], list[str]] = {}
    for text, part in remarks.groupby("text", sort=False):
        name, _, reason = text.partition(": ")
        if name in columns:
            key = reason, listed(part["method"].unique(), 4), int(part["count"].sum())
            found.setdefault(key, []).append(columns[name])
    return [
        f"No {listed(headings)} in {count:,} of the fits of {methods}: {reason}."
        for (reason, methods, count), headings in found.items()
    ]


def _verdict_notes(agreement: Agreement, spec: Settings) -> list[str]:
    agree, undecided, differ, doubtful = agreement.counts.values()
    headings = {printed_name(spec, c): column_heading(spec, c) for c in spec["columns"]}
    same_data = (
        "These are the paper's own data sets, so most of the Monte Carlo error cancels, and the "
        "gaps should be far inside their margins. The cells are outside the report's count."
    )
    return [
        f"Printed cells: {agree} agree; {differ} differ by more than chance allows (*)"
        + f"; {undecided} undecided, since these replications cannot tell (†)" * bool(undecided)
        + f"; {doubtful} doubtful in print (?)" * bool(doubtful)
        + "."
        + _loose_note(agreement),
        same_data if spec.get("same_data") else agreement.context,
        *(
            f"{headings.get(name, name)} leans one way: ours is {side} print in {count} of the "
            f"{total} cells that are not level with it."
            for name, side, count, total in leanings(agreement.cells)
        ),
    ]
