"""Everything that is said about a run, computed from its replicates or read from its CSV files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bar_sim._util.spreadsheet import from_csv, to_csv
from bar_sim.study.execution.accuracy import SCORES
from bar_sim.study.execution.store import Store, write_atomically
from bar_sim.study.findings import summaries
from bar_sim.study.findings.claims import weigh_claims
from bar_sim.study.findings.comparison import Estimates, compare
from bar_sim.study.findings.metrics import asked_for
from bar_sim.study.findings.replicates import COEFFICIENT, Replicates, StoredColumns, replicates_of
from bar_sim.study.planning.plan import Plan

#: The columns that every summary needs.
_STORED = [
    *("status", "cause", "warnings", "ending", "selected", "signals", "files"),
    *("nuisance", "true_nuisance", "scores", "cv_error", "interior", "redraws", *SCORES),
]
#: The frames that a folder may lack, and their columns after the scenario and the method.
LATER_FRAMES = {
    "remarks": summaries.REMARKS,
    "spread": summaries.SPREAD,
    "zip_plot": summaries.ZIP_PLOT,
}


def frames_of(plan: Plan, version: int = 3) -> list[str]:
    """The CSV files of its folder."""
    first = ["summary", "comparison", "claims", "selection", "failures"]
    return first + ["remarks", "spread"] * (version > 1) + ["zip_plot"] * bool(_covered(plan))


def _covered(plan: Plan) -> list[str]:
    """The coefficients whose coverage is asked for."""
    names = (name.rpartition("_coverage") for name in asked_for(plan))
    return [name for name, _, rest in names if not rest and COEFFICIENT.fullmatch(name)]


@dataclass(frozen=True)
class Results:
    """`summary` lists each scenario's methods in the plan's order, with `mse` always first."""

    plan: Plan
    mixed_code: bool
    summary: pd.DataFrame
    comparison: pd.DataFrame
    claims: pd.DataFrame
    selection: pd.DataFrame
    failures: pd.DataFrame
    remarks: pd.DataFrame
    spread: pd.DataFrame
    zip_plot: pd.DataFrame

    @classmethod
    def open(cls, store: Store) -> Self:
        """From the replicates if the folder has them, and otherwise from its tables."""
        manifest = store.manifest()
        plan, mixed = Plan.from_dict(manifest["plan"]), manifest["mixed_code"]
        if not store.has_replicates:
            return cls(plan, mixed, **_saved_frames(store.folder, plan, manifest["format_version"]))
        columns = StoredColumns(store.read(_STORED), store.read)
        versions = {pair for files in columns["files"] for pair in files}
        mixed |= len(dict(versions)) < len(versions)  # A file was edited while the study ran.
        ok = columns["status"] == "ok"
        good, bad = replicates_of(plan, columns, ok), replicates_of(plan, columns, ~ok)

        def gathered(columns: list[str], of: Callable[[str], Iterable[list[Any]]]) -> pd.DataFrame:
            found = [[s.name, m.name, *row] for s, m in plan.fits() for row in of(m.key)]
            return pd.DataFrame(found, columns=["scenario", "method", *columns])

        summary, asked, covered = _summary(plan, good, bad), asked_for(plan), _covered(plan)
        return cls(
            plan,
            mixed,
            summary,
            compare(plan, _estimates(plan, summary)),
            weigh_claims(plan, good),
            gathered(summaries.SELECTION, lambda key: summaries.selection(good[key])),
            gathered(summaries.FAILURES, lambda key: summaries.failures(bad[key])),
            gathered(summaries.REMARKS, lambda key: summaries.remarks(good[key], bad[key], asked)),
            gathered(summaries.SPREAD, lambda key: summaries.spread(good[key], asked)),
            gathered(summaries.ZIP_PLOT, lambda key: summaries.zip_plot(good[key], covered)),
        )

    def write(self, folder: Path) -> None:
        for name in frames_of(self.plan):
            write_atomically(folder / f"{name}.csv", to_csv(getattr(self, name), "%.6g").encode())

    @cached_property
    def counted(self) -> pd.DataFrame:
        """The comparison without the side studies' tables, which would count a cell twice."""
        return self.cells_of(*filter(is_counted, self.plan.tables.values()))

    def cells_of(self, *tables: dict[str, Any]) -> pd.DataFrame:
        """The part of the comparison that these tables show."""
        printed = {table.get("published") for table in tables} - {None}
        others = (table for table in self.plan.tables.values() if table not in tables)
        if any(table.get("published") in printed for table in others):
            # The comparison names only the printed table, and another of ours has the same one.
            return compare(self.plan, self.estimates, tables)
        return self.comparison[self.comparison["table"].isin(printed)]

    @cached_property
    def estimates(self) -> Estimates:
        return _estimates(self.plan, self.summary)

    @cached_property
    def given_metrics(self) -> set[str]:
        """Those that have a value somewhere."""
        return set(self.summary["metric"][self.summary["value"].notna()])

    @cached_property
    def counts(self) -> dict[str, tuple[int, int]]:
        """The good and the failed fits of each method key."""
        first = self.summary.loc[self.summary["metric"] == "mse", ["n_ok", "n_failed"]]
        pairs = zip(self.plan.fits(), first.to_numpy().tolist(), strict=True)
        return {method.key: (ok, failed) for (_, method), (ok, failed) in pairs}

    @property
    def n_missing(self) -> int:
        return self.plan.n_fits - sum(sum(self.counts[m.key]) for _, m in self.plan.fits())

    @property
    def all_failed(self) -> bool:
        return not self.failures.empty and not self.summary["n_ok"].any()


def is_counted(table: dict[str, Any]) -> bool:
    """On a paper's own data sets the errors are not independent, as the verdicts assume."""
    return table.get("counted", True) and not table.get("same_data")


def _summary(plan: Plan, good: dict[str, Replicates], bad: dict[str, Replicates]) -> pd.DataFrame:
    tail, asked = ["method", "metric", "value", "mcse", "n_ok", "n_failed"], asked_for(plan)
    summary = pd.DataFrame(
        parameters | dict(zip(tail, [m.name, *row, len(good[m.key]), len(bad[m.key])], strict=True))
        for scenario in plan.scenarios
        for parameters in [scenario.parameters_beside(tail)]
        for m in scenario.methods
        for row in summaries.estimates(good[m.key], asked)
    )
    return summary[[*summary.columns.drop(tail), *tail]]


def _saved_frames(folder: Path, plan: Plan, version: int) -> dict[str, pd.DataFrame]:
    frames = {name: from_csv(folder / f"{name}.csv") for name in frames_of(plan, version)}
    if version < 4 and len(frames["comparison"]):
        # Earlier formats had other rules for a verdict. Today's follows from the summary.
        today = compare(plan, _estimates(plan, frames["summary"]))
        frames["comparison"] = frames["comparison"].assign(**today[["z", "verdict", "margin"]])
    elif version == 1:
        frames["comparison"]["margin"] = []
    return {
        k: pd.DataFrame(columns=["scenario", "method", *v]) for k, v in LATER_FRAMES.items()
    } | frames


def _estimates(plan: Plan, summary: pd.DataFrame) -> Estimates:
    keys = [method.key for _, method in plan.fits()]
    fit = (summary["metric"] == "mse").cumsum() - 1
    columns = fit, summary["metric"], summary["value"], summary["mcse"], summary["n_ok"]
    return {
        (keys[i], name): (value, mcse, n) for i, name, value, mcse, n in zip(*columns, strict=True)
    }
