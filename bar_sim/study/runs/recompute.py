"""Whether finished runs are still what the configs and the code give."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bar_sim.documents.table import escape_markdown
from bar_sim.errors import InputError
from bar_sim.study.execution.preparation import prepare, rows_of
from bar_sim.study.execution.recheck import differences, first_fits
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.tasks import Setup, Task
from bar_sim.study.execution.workers import Pool
from bar_sim.study.planning.catalogue import Folders, options
from bar_sim.study.planning.config import Request, requests
from bar_sim.study.planning.plan import Plan
from bar_sim.study.report.caveats import footnotes


def what_changed(folder: Path, config_folders: Folders, pool: Pool) -> str:
    """Empty if nothing has."""
    store = Store(folder)
    plan = Plan.from_dict(store.manifest()["plan"])
    if not store.has_replicates and plan.experiment in options("experiment"):
        chosen = [f"procedure={plan.procedure}"] if plan.procedure else []
        try:
            same = plan.same_as(requests([f"experiment={plan.experiment}", *chosen])[0].plan)
        except InputError:
            same = False
        if not same:
            return "its config has changed"
        if _lacks_a_footnote(folder, plan):
            return "its footnotes have changed"
    before = first_fits(store, plan)
    if before.empty:
        raise InputError(f"{folder} has no fits to check yet")
    setup = prepare(Request(plan, folder, config_folders), pool)[0]
    numbers = sorted(before["replication"].unique().tolist())
    now = rows_of(
        [Task(scenario, [k], setup) for k in numbers for scenario in plan.scenarios], pool
    )
    found = list(differences(before, now))
    if len(found) <= len(before) / 10:
        found = [(row, how) for row, how in found if not _is_chaotic(row, now, plan, setup, pool)]
    if not found:
        return ""
    row, how = found[0]
    where = ", ".join(filter(None, [row.scenario, f"replication {row.replication}"]))
    return f"{len(found)} of its first {len(before)} fits differ; {row.method} at {where} {how}"


def _lacks_a_footnote(folder: Path, plan: Plan) -> bool:
    return any(
        escape_markdown(note) not in path.read_text(encoding="utf-8")
        for name, spec in plan.tables.items()
        if (path := folder / f"{name}.md").exists()
        for note in footnotes(plan, spec)
    )


def _is_chaotic(row: Any, now: pd.DataFrame, plan: Plan, setup: Setup, pool: Pool) -> bool:
    """Whether errors in the tenth digit of X change this fit too.

    A search that stops before it has converged can magnify rounding, and so another processor's.
    Such a fit says nothing about the code.
    """
    scenario = next(replace(s, methods=[m]) for s, m in plan.fits() if m.key == row.key)
    own = now[(now["key"] == row.key) & (now["replication"] == row.replication)]
    for k in range(1, 9):
        task = Task(scenario, [row.replication], replace(setup, jitter=k * 1e-10))
        if any(differences(own, rows_of([task], pool))):
            return True
    return False
