"""One request, from checking it to writing its tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from bar_sim._util.progress_bar import progress_bar
from bar_sim.errors import InputError, listed
from bar_sim.study.execution.manifest import claim_folder
from bar_sim.study.execution.preparation import prepare, tasks_for
from bar_sim.study.execution.provenance import Provenance, current_commit
from bar_sim.study.execution.recheck import keep_first_fits
from bar_sim.study.execution.store import Store, write_atomically
from bar_sim.study.execution.workers import Pool, run_on_dask
from bar_sim.study.findings.metric_names import check_metrics
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.config import Request
from bar_sim.study.planning.plan import Plan
from bar_sim.study.planning.sources import locating
from bar_sim.study.report.files import table_files, write_tables
from bar_sim.study.runs.overwrite_guard import foreign_files


@dataclass(frozen=True)
class RunStatus:
    """`queued` says that Slurm still has jobs, and `unfinished` that work is left without any."""

    results: Results
    queued: bool
    unfinished: bool


class StudyRunner:
    """Making one checks all that can be checked before any work, and writes nothing."""

    def __init__(self, request: Request, pool: Pool, notify: Callable[[str], None]) -> None:
        self.request, self._pool, self._notify = request, pool, notify
        self._store = Store(request.folder, notify)
        with locating(request.files, request.launch_overrides):
            self.setup, self._codes = prepare(request, pool, notify)
            check_metrics(request.plan, self.setup, pool)
        if clashes := foreign_files(self._store, request.plan):
            raise InputError(
                f"{request.folder} has its own {listed(clashes)}, which the run would overwrite: "
                "choose another output_dir"
            )

    def run(self, show_progress: bool = True) -> RunStatus:
        request, store = self.request, self._store
        commit = current_commit() if request.standard else ""  # It may move on during a long run.
        claim_folder(store, request, self._codes)
        queued = self._compute(show_progress)
        results = self._write_tables()
        if not results.plan.same_as(request.plan):
            self._notify(
                "Another command has since changed this folder's plan; the tables follow that"
            )
        elif request.standard and not (results.n_missing or results.mixed_code):
            self._publish(results, commit)
        left = results.n_missing and tasks_for(replace(request, retry=False), self.setup, store)
        return RunStatus(results, queued, bool(left) and not queued)

    def _compute(self, show_progress: bool) -> bool:
        request, store, plan = self.request, self._store, self.request.plan
        if request.launcher is not None:
            if request.launcher["_target_"].endswith("SlurmLauncher"):
                from bar_sim.study.execution.slurm import Slurm

                return Slurm(request, self.setup, store).run()
            from bar_sim.study.execution.launcher import launch

            launch(request, self.setup, store)
            return False
        tasks = tasks_for(request, self.setup, store)
        total = sum(map(len, tasks))
        self._notify(f"{plan.name}: {total:,} of {plan.n_fits:,} fits to compute")
        if not tasks:
            return False
        with progress_bar(total, show_progress) as advance:

            def keep(part: bytes, n_fits: int) -> None:
                store.add(part)
                advance(n_fits)

            if request.scheduler:
                run_on_dask(tasks, request.scheduler, request.n_jobs, keep, self._notify)
            else:
                self._pool.run(tasks, request.n_jobs, keep)
        return False

    def _write_tables(self) -> Results:
        """The summing up is done outside the lock, which many shards may be waiting for.

        If more has been stored meanwhile, these tables could replace newer ones, so it is done
        again. While other shards go on storing, it is left to the last of them.
        """
        store = self._store
        for _ in range(3):
            seen = store.part_names()
            results = Results.open(store)
            with store.lock():
                same_plan = results.plan.same_as(Plan.from_dict(store.manifest()["plan"]))
                if (same_plan and seen == store.part_names()) or not (
                    store.folder / "summary.csv"
                ).exists():
                    write_tables(results, store.folder)
                    break
        return results

    def _publish(self, results: Results, commit: str) -> None:
        """Only a whole run of the experiment as it stands, by this code, replaces results/NAME."""
        folder = Path("results", results.plan.name)
        rows = self._store.read(["code", "seconds"])
        rows = rows[
            rows["key"].isin(self.setup.codes) & (rows["replication"] <= results.plan.replications)
        ]
        if rows["code"].tolist() != rows["key"].map(self.setup.codes).tolist():
            self._notify(f"No copy is put in {folder}: add restart=true to compute the fits anew")
            return
        if clashes := foreign_files(Store(folder), results.plan):
            self._notify(f"{folder} has its own {listed(clashes)}, so no copy is put there")
            return
        folder.mkdir(parents=True, exist_ok=True)
        write_tables(results, folder)
        keep_first_fits(self._store, results.plan, folder)
        manifest = (self._store.folder / "manifest.json").read_bytes()
        write_atomically(folder / "manifest.json", manifest)
        Provenance(commit, round(rows["seconds"].sum())).write(folder)
        self._notify(
            f"Wrote the committed copy: {folder}/{{{','.join(table_files(results.plan))}}} and "
            "its CSV files"
        )
