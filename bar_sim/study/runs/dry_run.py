"""What a study will cost and how precise it will be, from a few replications that are not kept."""

import math
import time
from collections.abc import Mapping

import pandas as pd

from bar_sim.documents.table import Row, Table
from bar_sim.errors import check_choice
from bar_sim.study.execution.preparation import rows_of
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.tasks import Task, missing_tasks
from bar_sim.study.execution.workers import Pool, allocated_cpus
from bar_sim.study.findings import summaries
from bar_sim.study.findings.metrics import asked_for, in_units, tables_of
from bar_sim.study.findings.replicates import StoredColumns, replicates_of
from bar_sim.study.planning.plan import Plan
from bar_sim.study.runs.study_runner import StudyRunner

#: Rounds of replications are added until there are this many, or this many seconds have passed.
_MOST_REPLICATIONS, _MOST_SECONDS = 48, 15.0


def dry_run(runner: StudyRunner, pool: Pool, precision: Mapping[str, float]) -> list[Table]:
    """`precision` has the wanted Monte Carlo standard error of some of the tables' columns."""
    request, plan = runner.request, runner.request.plan
    columns = list(dict.fromkeys(c for table in tables_of(plan).values() for c in table["columns"]))
    for name in precision:
        check_choice("--precision", name, columns)
    rounds, done, began = [], 0, time.monotonic()
    while (
        done < min(_MOST_REPLICATIONS, plan.replications)
        and time.monotonic() < began + _MOST_SECONDS
    ):
        numbers = list(range(done + 1, min(max(2 * done, 3), plan.replications) + 1))
        tasks = [Task(scenario, numbers, runner.setup) for scenario in plan.scenarios]
        rounds.append(rows_of(tasks, pool, request.n_jobs))
        done = numbers[-1]
    rows = pd.concat(rounds, ignore_index=True)
    stored = Store(request.folder).read(["status"])
    left = missing_tasks(plan, runner.setup, stored, retry=request.retry)
    workers = request.n_jobs or allocated_cpus()
    return [_cost(plan, rows, left, workers), _precision(plan, rows, columns, precision)]


def _cost(plan: Plan, rows: pd.DataFrame, left: list[Task], workers: int) -> Table:
    # A first fit also pays for what its libraries load on first use.
    settled = rows[rows["replication"] > (rows["replication"].max() > 1)]
    seconds = settled.groupby("key")["seconds"].mean()
    lines = []
    for name in dict.fromkeys(method.name for _, method in plan.fits()):
        own = rows[rows["method"] == name]
        each = [seconds.get(m.key, 0.0) for _, m in plan.fits() if m.name == name]
        cells = _duration(sum(each) / len(each)), _duration(sum(each) * plan.replications)
        lines.append(Row([name, *cells, f"{(own['status'] != 'ok').sum()} of {len(own)}"]))

    def total(tasks: list[Task]) -> float:
        return sum(
            len(t.replications) * seconds.get(m.key, 0.0) for t in tasks for m in t.scenario.methods
        )

    whole = plan.replications * sum(seconds.get(method.key, 0.0) for _, method in plan.fits())
    notes = [
        f"All {plan.n_fits:,} fits take about {_duration(whole)} of CPU, without "
        f"drawing the data. The {sum(map(len, left)):,} that the folder lacks take about "
        f"{_duration(total(left) / workers)} on {workers} worker{'s' * (workers > 1)}."
    ]
    notes += [f"Failed: {cause}" for cause in rows["cause"][rows["cause"] != ""].unique()[:3]]
    title = (
        f"{plan.name}: the cost, from {rows['replication'].max()} replications that are not kept"
    )
    return Table(title, ["Method", "One fit", "All its fits", "Failed"], lines, 1, notes)


def _precision(
    plan: Plan, rows: pd.DataFrame, columns: list[str], wanted: Mapping[str, float]
) -> Table:
    """An error falls with the root of the replications, so one number for each cell gives both."""
    spreads: dict[str, float] = {}
    for own in replicates_of(plan, StoredColumns(rows), rows["status"] == "ok").values():
        for name, _, error in summaries.estimates(own, asked_for(plan)):
            if error > 0:
                spreads[name] = max(spreads.get(name, 0.0), error * math.sqrt(len(own)))
    lines = []
    for column in columns:
        name, unit = in_units(column)
        if name not in spreads:
            lines.append(Row([column, "did not vary", "", ""]))
            continue
        expected = unit * spreads[name] / math.sqrt(plan.replications)
        aim = wanted.get(column, expected / 2)
        needed = math.ceil(round(plan.replications * (expected / aim) ** 2, 6))
        lines.append(Row([column, f"{expected:.2g}", f"{aim:.2g}", f"{needed:,}"]))
    header = ["Column", f"Error at {plan.replications:,}", "Wanted", "Replications needed"]
    note = (
        "The Monte Carlo standard error of each column's least precise cell. From so few "
        "replications it is rough. Choose the wanted one with --precision COLUMN=ERROR."
    )
    return Table("Precision", header, lines, 1, [note])


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{1000 * seconds:.0f} ms" if seconds > 0.01 else f"{1000 * seconds:.2g} ms"
