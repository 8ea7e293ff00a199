"""Whether finished runs are still what the configs and the code give."""

from pathlib import Path

from bar_sim.errors import InputError
from bar_sim.study.planning.catalogue import Folders, options
from bar_sim.study.planning.config import Request, requests
from bar_sim.study.planning.plan import Plan
from bar_sim.study.running.recheck import differences, first_fits
from bar_sim.study.running.runner import prepare, rows_of
from bar_sim.study.running.store import Store
from bar_sim.study.running.tasks import Task
from bar_sim.study.running.workers import Pool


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
    before = first_fits(store, plan)
    if before.empty:
        raise InputError(f"{folder} has no fits to check yet")
    setup = prepare(Request(plan, folder, config_folders), pool)[0]
    numbers = sorted(before["replication"].unique().tolist())
    now = rows_of(
        [Task(scenario, [k], setup) for k in numbers for scenario in plan.scenarios], pool
    )
    found = list(differences(before, now))
    if not found:
        return ""
    row, how = found[0]
    where = ", ".join(filter(None, [row.scenario, f"replication {row.replication}"]))
    return f"{len(found)} of its first {len(before)} fits differ; {row.method} at {where} {how}"
