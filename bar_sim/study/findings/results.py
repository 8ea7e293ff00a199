"""Everything that is said about a run, computed from its replicates or read from its CSV files."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bar_sim.spreadsheet import from_csv, to_csv
from bar_sim.study.findings import summaries
from bar_sim.study.findings.claims import weigh_claims
from bar_sim.study.findings.comparison import Estimates, compare
from bar_sim.study.findings.metrics import asked_for, with_derived
from bar_sim.study.planning.plan import Plan
from bar_sim.study.running.scores import SCORES
from bar_sim.study.running.store import Store, write_atomically

_STORED = [
    *("status", "cause", "warnings", "ending", "selected", "signals"),
    *("nuisance", "true_nuisance", "scores", "cv_error", "interior", "redraws", *SCORES),
]
FRAMES = ("summary", "comparison", "claims", "selection", "failures", "remarks", "spread")
#: The frames that format 1 does not have, and their columns after the scenario and the method.
SINCE_FORMAT_2 = {"remarks": summaries.REMARKS, "spread": summaries.SPREAD}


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

    @classmethod
    def open(cls, store: Store) -> Self:
        """From the replicates if the folder has them, and otherwise from its tables."""
        manifest = store.manifest()
        plan, mixed = Plan.from_dict(manifest["plan"]), manifest["mixed_code"]
        if not store.has_replicates:
            return cls(plan, mixed, **_saved_frames(store.folder, plan, manifest["format_version"]))
        rows = store.read(_STORED)
        rows = rows[rows["replication"] <= plan.replications]
        places, ok = rows.groupby("key").indices, (rows["status"] == "ok").to_numpy()
        good, bad = {}, {}
        for key in {method.key for _, method in plan.fits()}:
            own = places.get(key, ok.nonzero()[0][:0])
            good[key], bad[key] = with_derived(rows.iloc[own[ok[own]]]), rows.iloc[own[~ok[own]]]

        def gathered(columns: list[str], of: Callable[[str], Iterable[list[Any]]]) -> pd.DataFrame:
            found = [[s.name, m.name, *row] for s, m in plan.fits() for row in of(m.key)]
            return pd.DataFrame(found, columns=["scenario", "method", *columns])

        summary, asked = _summary(plan, good, bad), asked_for(plan)
        return cls(
            plan,
            mixed,
            summary,
            compare(plan, _estimates(plan, summary)),
            weigh_claims(plan, good),
            gathered(summaries.SELECTION, lambda key: summaries.selection(good[key])),
            gathered(summaries.FAILURES, lambda key: summaries.failures(bad[key])),
            gathered(summaries.REMARKS, lambda key: summaries.remarks(good[key], bad[key])),
            gathered(summaries.SPREAD, lambda key: summaries.spread(good[key], asked)),
        )

    def write(self, folder: Path) -> None:
        for name in FRAMES:
            write_atomically(folder / f"{name}.csv", to_csv(getattr(self, name), "%.6g").encode())

    @property
    def counted(self) -> pd.DataFrame:
        """The comparison without the side studies' tables, which would count a cell twice."""
        tables = [t.get("published") for t in self.plan.tables.values() if t.get("counted", True)]
        return self.comparison[self.comparison["table"].isin(tables)]

    @cached_property
    def estimates(self) -> Estimates:
        return _estimates(self.plan, self.summary)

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


def _summary(
    plan: Plan, good: dict[str, pd.DataFrame], bad: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    tail = ["method", "metric", "value", "mcse", "n_ok", "n_failed"]
    summary = pd.DataFrame(
        scenario.parameters_beside(tail)
        | dict(
            zip(tail, [method.name, *row, len(good[method.key]), len(bad[method.key])], strict=True)
        )
        for scenario, method in plan.fits()
        for row in summaries.estimates(good[method.key])
    )
    return summary[[*summary.columns.drop(tail), *tail]]


def _saved_frames(folder: Path, plan: Plan, version: int) -> dict[str, pd.DataFrame]:
    absent = SINCE_FORMAT_2 if version == 1 else {}
    frames = {name: from_csv(folder / f"{name}.csv") for name in FRAMES if name not in absent}
    if version == 1:  # It has no margins, but they follow from its summary.
        frames["comparison"]["margin"] = compare(plan, _estimates(plan, frames["summary"]))[
            "margin"
        ]
    return frames | {k: pd.DataFrame(columns=["scenario", "method", *v]) for k, v in absent.items()}


def _estimates(plan: Plan, summary: pd.DataFrame) -> Estimates:
    keys = [method.key for _, method in plan.fits()]
    fit = (summary["metric"] == "mse").cumsum() - 1
    columns = fit, summary["metric"], summary["value"], summary["mcse"], summary["n_ok"]
    return {
        (keys[i], name): (value, mcse, n) for i, name, value, mcse, n in zip(*columns, strict=True)
    }
