"""`bar-sim status`: what a run has done, failed and left."""

from argparse import Namespace
from pathlib import Path

from bar_sim.cli.console import notify, output
from bar_sim.documents.table import Row, Table
from bar_sim.study.execution.store import Store
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.config import requests
from bar_sim.study.report.findings import failure_table


def named_folder(settings: list[str]) -> Path | None:
    """The folder that the arguments name, unless they are settings."""
    first = settings[0]
    return (
        Path(first) if len(settings) == 1 and ("=" not in first or Path(first).is_dir()) else None
    )


def main(arguments: Namespace) -> int:
    folder = named_folder(arguments.settings)
    if folder is None:
        folder = requests(arguments.settings, arguments.config_dir, multirun=True)[0].folder
    results = Results.open(Store(folder, notify))
    plan, counts, rows = results.plan, results.counts, []
    for scenario, method in plan.fits():
        done, failed = counts[method.key]
        first = method is scenario.methods[0]
        numbers = done, failed, plan.replications - done - failed
        rows.append(Row([scenario.name * first, method.name, *map(str, numbers)], first=first))
    done, failed, missing = (sum(int(row.cells[k]) for row in rows) for k in (2, 3, 4))
    title = f"{plan.experiment} in {folder}: {done} done, {failed} failed, {missing} missing"
    Table(title, ["Scenario", "Method", "Done", "Failed", "Missing"], rows, 2).show(output())
    if failed:
        failure_table(results).show(output())
    return 0
