"""Everything that is said about a run, computed from its replicates or read from its CSV files."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bar_sim.errors import InputError, check_choice
from bar_sim.spreadsheet import from_csv, to_csv
from bar_sim.study.findings.claims import weigh_claims
from bar_sim.study.findings.comparison import PUBLISHED, Estimates, compare
from bar_sim.study.findings.metrics import METRICS, available, in_units, metric, with_derived
from bar_sim.study.planning.plan import Method, Plan, Scenario
from bar_sim.study.running.scores import SCORES
from bar_sim.study.running.store import Store, write_atomically

_STORED = [
    "status",
    "cause",
    "warnings",
    "ending",
    "scores",
    "selected",
    "signals",
    "nuisance",
    "true_nuisance",
    "cv_error",
    "interior",
    "redraws",
    *SCORES,
]
_FRAMES = ("summary", "comparison", "claims", "selection", "failures", "remarks")
_REMARKS = ["scenario", "method", "kind", "text", "count"]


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

    @classmethod
    def open(cls, store: Store) -> Self:
        """From the replicates if the folder has them, and otherwise from its tables."""
        manifest = store.manifest()
        plan, mixed = Plan.from_dict(manifest["plan"]), manifest["mixed_code"]
        if not store.has_replicates:
            return cls(plan, mixed, *_saved_frames(store.folder, plan, manifest["format_version"]))
        rows = store.read(_STORED)
        rows = rows[rows["replication"] <= plan.replications]
        good = {
            key: with_derived(part) for key, part in rows[rows["status"] == "ok"].groupby("key")
        }
        bad = dict(list(rows[rows["status"] != "ok"].groupby("key")))
        summary = pd.DataFrame(
            row
            for s, m in plan.fits()
            for row in _summarise(s, m, good.get(m.key), len(bad.get(m.key, ())))
        )
        tail = ["method", "metric", "value", "mcse", "n_ok", "n_failed"]
        summary = summary[[*summary.columns.drop(tail), *tail]]
        selection = [
            row for s, m in plan.fits() if m.key in good for row in _selection(s, m, good[m.key])
        ]
        failures = [
            row for s, m in plan.fits() if m.key in bad for row in _failures(s, m, bad[m.key])
        ]
        return cls(
            plan,
            mixed,
            summary,
            compare(plan, _estimates(plan, summary)),
            weigh_claims(plan, good),
            pd.DataFrame(
                selection, columns=["scenario", "method", "coefficient", "signal", "frequency"]
            ),
            pd.DataFrame(
                failures,
                columns=["scenario", "method", "status", "cause", "count", "first_replication"],
            ),
            pd.DataFrame(
                [r for s, m in plan.fits() if m.key in good for r in _remarks(s, m, good[m.key])],
                columns=_REMARKS,
            ),
        )

    def write(self, folder: Path) -> None:
        for name in _FRAMES:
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
        return {
            m.key: (ok, failed)
            for (_, m), (ok, failed) in zip(
                self.plan.fits(), first.to_numpy().tolist(), strict=True
            )
        }

    @property
    def n_missing(self) -> int:
        return self.plan.n_fits - sum(sum(self.counts[m.key]) for _, m in self.plan.fits())


def _saved_frames(folder: Path, plan: Plan, version: int) -> list[pd.DataFrame]:
    if version > 1:
        return [from_csv(folder / f"{name}.csv") for name in _FRAMES]
    # Format 1 has no remarks, and no margins. Those follow from its summary.
    frames = {name: from_csv(folder / f"{name}.csv") for name in _FRAMES[:-1]}
    margins = compare(plan, _estimates(plan, frames["summary"]))["margin"]
    frames["comparison"] = frames["comparison"].assign(margin=margins)
    return [*frames.values(), pd.DataFrame(columns=_REMARKS)]


def check_outputs(plan: Plan) -> None:
    """Refuse a table or a claim that could not be made, before any work."""
    for name, table in plan.tables.items():
        if not (name.startswith("table") and name.isidentifier()):
            raise InputError(f"tables.{name}: a table's name starts with 'table', as table1")
        _check_keys(
            f"tables.{name}",
            table,
            ["columns"],
            ["title", "published", "printed_names", "note", "counted"],
        )
        if table.get("published"):
            check_choice(
                "published", table["published"], [path.stem for path in PUBLISHED.glob("*.csv")]
            )
        for column in table["columns"]:
            _check_metric(in_units(str(column))[0])
    for claim in plan.claims:
        _check_keys("a claim", claim, ["text", "metric", "expect", "methods", "rivals"], ["margin"])
        check_choice("expect", claim["expect"], ("higher", "lower", "same"))
        _check_metric(claim["metric"])


def _check_keys(what: str, settings: Any, required: list[str], optional: list[str]) -> None:
    if not isinstance(settings, dict):
        raise InputError(f"{what} must be a mapping, not {settings}")
    for key in settings:
        check_choice(f"{what}: key", key, required + optional)
    for key in required:
        if key not in settings:
            raise InputError(f"{what} needs {key}")


def _check_metric(name: str) -> None:
    if metric(str(name)) is None:
        check_choice("metric", name, METRICS)


def _estimates(plan: Plan, summary: pd.DataFrame) -> Estimates:
    keys = [method.key for _, method in plan.fits()]
    fit = (summary["metric"] == "mse").cumsum() - 1
    columns = fit, summary["metric"], summary["value"], summary["mcse"], summary["n_ok"]
    return {
        (keys[i], name): (value, mcse, n) for i, name, value, mcse, n in zip(*columns, strict=True)
    }


def _summarise(
    scenario: Scenario, method: Method, rows: pd.DataFrame | None, n_failed: int
) -> Iterator[dict[str, Any]]:
    labels = scenario.parameters | {"method": method.name}
    counts = {"n_ok": 0 if rows is None else len(rows), "n_failed": n_failed}
    if rows is None:
        yield labels | {"metric": "mse", "value": np.nan, "mcse": np.nan} | counts
        return
    for name in available(rows.columns):
        definition = metric(name)
        if definition and definition.column in rows and rows[definition.column].notna().any():
            value, mcse = definition.estimate(rows[definition.column].to_numpy(dtype=float))
            yield labels | {"metric": name, "value": value, "mcse": mcse} | counts


def _selection(scenario: Scenario, method: Method, rows: pd.DataFrame) -> Iterator[list[Any]]:
    """Coefficients count from 1. One that is never selected and never a signal has no row."""
    selected, signals = (
        Counter(np.concatenate(list(rows[c])).tolist()) for c in ("selected", "signals")
    )
    for j in sorted(selected | signals):
        yield [scenario.name, method.name, j + 1, int(j in signals), selected[j] / len(rows)]


def _failures(scenario: Scenario, method: Method, rows: pd.DataFrame) -> Iterator[list[Any]]:
    for (status, cause), alike in rows.groupby(["status", "cause"]):
        yield [scenario.name, method.name, status, cause, len(alike), alike["replication"].min()]


def _remarks(scenario: Scenario, method: Method, rows: pd.DataFrame) -> Iterator[list[Any]]:
    """How the searches of the good fits ended, and what those fits warned of."""
    for kind, column in (("ending", "ending"), ("warning", "warnings")):
        for text, count in sorted(Counter(filter(None, rows[column])).items()):
            yield [scenario.name, method.name, kind, text, count]
