"""`bar-sim run`."""

from argparse import Namespace
from pathlib import Path

from joblib.externals.loky.process_executor import BrokenProcessPool
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bar_sim.cli.console import notify, output
from bar_sim.errors import InputError
from bar_sim.report.layout import tables, write_tables
from bar_sim.study.findings.results import Results, check_outputs
from bar_sim.study.planning.config import Request, requests
from bar_sim.study.running import build
from bar_sim.study.running.launch import launch
from bar_sim.study.running.manifest import claim_folder
from bar_sim.study.running.recheck import keep_first_fits
from bar_sim.study.running.runner import import_folders, missing_tasks, run_tasks
from bar_sim.study.running.store import Store, write_atomically


def main(arguments: Namespace) -> int:
    wanted = requests(arguments.settings, arguments.config_dir, arguments.multirun)
    for request in wanted:
        build.allow_imports(import_folders(request.config_dir))
        build.check_plan(request.plan)
        check_outputs(request.plan)
        if request.folder.is_file():
            raise InputError(f"output_dir={request.folder} is a file")
    return max(map(_run, wanted))


def _run(request: Request) -> int:
    store = Store(request.folder, notify)
    claim_folder(store, request.plan, request.mix_code, request.restart)
    if request.launch is None:
        _compute(request, store)
    else:
        launch(request, store)
    with store.lock():
        results = Results.open(store)
        write_tables(results, store.folder)
        if results.plan != request.plan:
            notify("Another command has since changed this folder's plan; the tables follow that")
        elif request.standard and not (results.n_missing or results.mixed_code):
            _publish(results, store)

    for table in tables(results, errors=results.comparison.empty).values():
        table.show(output())
    causes = results.failures.groupby("cause")["count"].sum().sort_values(ascending=False)
    for cause, count in causes.head(5).items():
        notify(f"{count} failed: {cause}")
    notify(f"Results are in {store.folder}")
    if results.n_missing and missing_tasks(request, store, request.selected):
        notify("Some work is missing: the same command does only that")
        return 1
    return 0


def _compute(request: Request, store: Store) -> None:
    tasks = missing_tasks(request, store, request.selected)
    total, plan = sum(map(len, tasks)), request.plan
    notify(f"{plan.experiment}: {total:,} of {plan.n_fits:,} fits to compute")
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as progress:
        bar = progress.add_task("Fitting", total=total)
        try:
            run_tasks(request, store, tasks, lambda n_fits: progress.advance(bar, n_fits))
        except BrokenProcessPool:
            notify("A worker was killed, perhaps for lack of memory")


def _publish(results: Results, store: Store) -> None:
    """Only a whole run of the experiment as it stands replaces results/NAME."""
    folder = Path("results", results.plan.name)
    folder.mkdir(parents=True, exist_ok=True)
    write_tables(results, folder)
    keep_first_fits(store, results.plan, folder)
    write_atomically(folder / "manifest.json", (store.folder / "manifest.json").read_bytes())
