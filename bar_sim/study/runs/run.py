"""`run_study` and `open_run`, and the `Run` that both give."""

import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bar_sim.documents.table import Table
from bar_sim.errors import FitError, InputError, check_choice
from bar_sim.study.execution.records import SCHEMA
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.workers import Pool
from bar_sim.study.findings.metrics import asked_for, metric, tables_of
from bar_sim.study.findings.replicates import (
    NotApplicableError,
    Replicates,
    StoredColumns,
    replicates_of,
)
from bar_sim.study.findings.results import Results
from bar_sim.study.findings.summaries import values_of
from bar_sim.study.planning.catalogue import own_folders
from bar_sim.study.planning.config import Request, requests_in
from bar_sim.study.planning.manuscript import FigureStyle
from bar_sim.study.planning.mappings import write_experiment
from bar_sim.study.report.findings import claim_table
from bar_sim.study.report.layout import tables
from bar_sim.study.runs.study_runner import StudyRunner

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Run:
    """A study's results. In Jupyter, it shows as its tables.

    Attributes
    ----------
    folder : pathlib.Path
        Where the run is stored.
    summary : pandas.DataFrame
        A row for each scenario, method and metric, with its Monte Carlo error.
    comparison : pandas.DataFrame
        A row for each printed cell, with its verdict.
    claims, selection, failures, remarks, spread : pandas.DataFrame
        As in the folder's CSV files of these names.
    n_missing : int
        How many of the plan's fits are not stored yet.
    """

    def __init__(self, folder: Path, results: Results) -> None:
        self.folder, self._results, self.n_missing = folder, results, results.n_missing
        self.summary, self.comparison = results.summary.copy(), results.comparison.copy()
        self.claims, self.selection = results.claims.copy(), results.selection.copy()
        self.failures, self.remarks = results.failures.copy(), results.remarks.copy()
        self.spread = results.spread.copy()

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each stored fit of the plan, with the scenario's parameters as columns.

        Each score and nuisance parameter is a column too, as is each measure of the tables.
        """
        store, plan = Store(self.folder), self._results.plan
        if not store.has_replicates:
            raise InputError(f"{self.folder} holds only tables: run the study to get its fits")
        rows = store.read(SCHEMA.names)
        fits = replicates_of(plan, StoredColumns(rows), np.ones(len(rows), dtype=bool))
        asked = [*plan.measures, *(metric(name).measure for name in asked_for(plan))]
        stored = [c for c in rows if c not in ("nuisance", "true_nuisance", "scores", "key")]
        parts = [
            (s, _as_frame(fits[m.key], stored, asked).assign(scenario=s.name, method=m.name))
            for s, m in plan.fits()
        ]
        taken = {column for _, own in parts for column in own}
        framed = [pd.DataFrame(s.parameters_beside(taken), own.index).join(own) for s, own in parts]
        return pd.concat(framed, ignore_index=True)

    @property
    def tables(self) -> dict[str, Table]:
        """By name. Each shows in Jupyter, and has `markdown()` and `latex()`."""
        return tables(self._results)

    def figure(
        self, table: str | None = None, against: str | None = None, kind: str | None = None
    ) -> "Figure":
        """A table's metrics against a swept number, with error bars; by default the first of each.

        A table with settings under `figure` follows them. Otherwise, if no number is swept, it
        shows their spread over the replications. `kind` may instead be "spread", "nested-loop",
        "lollipop" or "zip".
        """
        from bar_sim.study.report import facets, performance_plots, spread

        name = table or next(iter(self.tables))
        check_choice("table", name, self.tables)
        numbers = facets.swept_numbers(self._results.plan)
        if kind is None and against is None and FigureStyle.of(tables_of(self._results.plan)[name]):
            return facets.faceted(self._results, name)
        if kind is not None or (against is None and not numbers):
            kinds = {"spread": spread.spread_figure, **performance_plots.BY_NAME}
            check_choice("kind", kind or "spread", kinds)
            return kinds[kind or "spread"](self._results, name)
        check_choice("against", against or numbers[0], numbers)
        return facets.faceted(self._results, name, against or numbers[0])

    def __repr__(self) -> str:
        return "\n".join(map(repr, self._shown()))

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in self._shown())

    def _shown(self) -> list[Table]:
        return [
            table for table in (*self.tables.values(), claim_table([self._results])) if table.rows
        ]


def _as_frame(fits: Replicates, stored: list[str], measures: list[str]) -> pd.DataFrame:
    columns = {name: fits.column(name) for name in stored}
    for name in ("misc", "tm"):
        columns[name] = values_of(fits, name)
    for name, values in fits.estimates.items():
        columns[f"{name}_estimate" if name in columns else name] = values
    for name in [*(f"{name}_error" for name in fits.estimates if name in fits.truths), *measures]:
        with suppress(NotApplicableError):
            columns.setdefault(name, fits.measure(name))
    return pd.DataFrame(columns)


def run_study(
    experiment: str | Mapping[str, Any],
    *overrides: str,
    config_dir: str | Path | None = None,
    multirun: bool = False,
    progress: bool = True,
) -> Run:
    """Run a simulation study, or what its folder is missing of it.

    Parameters
    ----------
    experiment : str or dict
        The name of an experiment, or a dictionary shaped like an experiment's YAML. There, a
        `_target_` or a score may be the class or function itself, and `name` names the study.
    *overrides : str
        As on the command line, such as "replications=200" or "n=[100,200]".
    config_dir : str or Path, optional
        A folder with your own configs, modules and printed tables.
    multirun : bool
        Whether an override may sweep a setting, as in "rho=0,0.5".
    progress : bool
        Whether to show a progress bar.

    Raises
    ------
    InputError
        Before any work, if a setting is impossible or the folder holds another study's results.
    FitError
        If every fit has failed. The failures are stored, and `open_run` shows them.

    Examples
    --------
    >>> settings = "replications=5", "model=1", "p=10", "only=[BAR,LASSO]", "n_jobs=1"
    >>> run = run_study("sun2022_table1", *settings, progress=False)
    >>> run.summary.query("metric == 'tp'")["method"].tolist()
    ['BAR', 'LASSO']
    """
    with Pool() as pool, tempfile.TemporaryDirectory() as scratch:
        request = _request(experiment, overrides, config_dir, multirun, Path(scratch))
        outcome = StudyRunner(request, pool, _notify).run(progress)
    results = outcome.results
    if results.all_failed:
        raise FitError(f"every fit failed, the first with {results.failures['cause'].iloc[0]}")
    if outcome.unfinished:
        warnings.warn("some work is missing: the same call does only that", stacklevel=2)
    return Run(request.folder.resolve(), results)


def open_run(folder: str | Path) -> Run:
    """The results in a run's folder, whole or not. Nothing is computed or written.

    Parameters
    ----------
    folder : str or Path
        The `folder` of an earlier run, or its `output_dir`.

    Returns
    -------
    Run
    """
    path = Path(folder).expanduser()
    return Run(path.resolve(), Results.open(Store(path, _notify)))


def _request(
    experiment: str | Mapping[str, Any],
    overrides: tuple[str, ...],
    config_dir: str | Path | None,
    multirun: bool,
    scratch: Path,
) -> Request:
    folders, local = own_folders(config_dir), dict[str, Any]()
    if isinstance(experiment, Mapping):
        name, local = write_experiment(experiment, scratch)
        folders = (scratch, *folders)
    else:
        name = str(experiment).removeprefix("experiment=")
    for override in overrides:
        if not isinstance(override, str):
            raise InputError(f'{override!r} is no override: write each as text, as "n=100"')
    request, *others = requests_in(folders, [f"experiment={name}", *overrides], multirun, local)
    if others:
        raise InputError("run_study runs one experiment and procedure: call it for each")
    return request


def _notify(message: str) -> None:
    print(message, file=sys.stderr)
