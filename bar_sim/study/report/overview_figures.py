"""The one figure that the report's opening shows for each paper or study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bar_sim.documents.image import Image
from bar_sim.documents.style import GREY, READINGS, literal, panels
from bar_sim.study.findings.metrics import in_units, scenarios_of, tables_of
from bar_sim.study.findings.results import Results, is_counted
from bar_sim.study.planning.plan import Scenario, Settings
from bar_sim.study.planning.printed import printed_row
from bar_sim.study.planning.printed_file import printed_name
from bar_sim.study.report.cells import explained_heading, value_of
from bar_sim.study.report.layout import readings

_MOST_METHODS = 30


def overview(paper: str, runs: list[Results], wanted: Settings) -> Image | None:
    """Our values against the published ones, or without those, the methods against one another."""
    name = "".join(filter(str.isalnum, paper.replace("et al", ""))).lower()
    cells = pd.DataFrame(
        _printed_cells(runs), columns=["column", "printed", "computed", "described"]
    ).dropna(subset="computed")
    if len(cells):
        present = list(cells["column"].unique())
        columns = [column for column in wanted.get("metrics", []) if column in present]
        caption = "Each point is a printed number. On the diagonal, ours is the same."
        return Image.of(name, caption, _against_print(runs, cells, columns or present[:3]))
    if all(any(spec.get("figure") for spec in run.plan.tables.values()) for run in runs):
        return None  # Each has asked for a figure of its own.
    run = next((run for run in runs if run.plan.name == wanted.get("run")), runs[0])
    asked = wanted["metrics"] if run.plan.name == wanted.get("run") else _first_columns(run)
    if not (columns := [c for c in asked if in_units(c)[0] in run.given_metrics][:4]):
        return None
    caption = f"Each dot is a scenario{wanted.get('which', '')}, and the bar is their mean."
    if len({method.name for _, method in run.plan.fits()}) > _MOST_METHODS:
        caption += f" Only the first {_MOST_METHODS} methods are shown."
    return Image.of(name, caption, _methods(run, columns, scenarios_of(run.plan, wanted)))


def _first_columns(run: Results) -> list[str]:
    return next(iter(tables_of(run.plan).values()))["columns"]


def _printed_cells(runs: list[Results]) -> Iterator[tuple[str, float, float, float]]:
    for run, described in readings(runs):
        twins = {(s.name, m.name): m.key for s, m in described.plan.fits()} if described else {}
        for spec in run.plan.tables.values():
            for scenario, method in run.plan.fits() if is_counted(spec) else ():
                row, twin = printed_row(spec, method) or {}, twins.get((scenario.name, method.name))
                for column in spec["columns"]:
                    if printed := row.get(printed_name(spec, column)):
                        ours = value_of(run, method.key, column), value_of(described, twin, column)
                        yield column, float(printed), ours[0][0], ours[1][0]


def _against_print(runs: list[Results], cells: pd.DataFrame, columns: list[str]) -> Figure:
    figure, axes = panels(1, len(columns), width=3.2, height=3.3)
    two = cells["described"].notna().any()
    for panel, column in zip(axes.flat, columns, strict=True):
        part = cells[cells["column"] == column]
        label = "as computed" if two else "ours"
        panel.plot(
            part["printed"], part["computed"], "o", color=READINGS["computed"], ms=4, label=label
        )
        if two:
            style = {"color": READINGS["described"], "ms": 5, "zorder": 1.5}
            label = "as described"
            panel.plot(part["printed"], part["described"], "x", label=label, **style)
        values = part[["printed", "computed", "described"]].to_numpy(dtype=float)
        if _spans_decades(values):
            panel.set(xscale="log", yscale="log")
            _plain_log_ticks(panel.xaxis, panel.yaxis)
        low, *_, high = sorted([*panel.get_xlim(), *panel.get_ylim()])
        panel.plot([low, high], [low, high], color=GREY, linewidth=0.6, zorder=0)
        panel.set(xlabel="Printed", xlim=(low, high), ylim=(low, high))
        panel.set_title(literal(explained_heading(runs, column)), fontsize=10)
    axes[0, 0].set_ylabel("Ours")
    if two:
        handles = axes[0, 0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper center", ncols=len(columns), frameon=False)
    return figure


def _methods(run: Results, columns: list[str], scenarios: list[Scenario]) -> Figure:
    methods = [method for scenario in scenarios for method in scenario.methods]
    names = list(dict.fromkeys(method.name for method in methods))[:_MOST_METHODS]
    width = max(9.6 / len(columns), 2.4) if len(columns) > 1 else 5.0
    figure, axes = panels(1, len(columns), width=width, height=0.9 + 0.22 * len(names))
    for panel, column in zip(axes.flat, columns, strict=True):
        found = [
            np.array([value_of(run, m.key, column)[0] for m in methods if m.name == name])
            for name in names
        ]
        for place, values in enumerate(found):
            panel.plot(
                values, [place] * len(values), "o", color=READINGS["described"], ms=4, alpha=0.45
            )
            panel.plot(values.mean(), place, "|", color="black", ms=11, markeredgewidth=2)
        if _spans_decades(np.concatenate(found)):
            panel.set_xscale("log")
            _plain_log_ticks(panel.xaxis)
        labels = map(literal, names) if panel is axes[0, 0] else [""] * len(names)
        panel.set_yticks(range(len(names)), labels, fontsize=9)
        panel.set_ylim(len(names) - 0.5, -0.5)
        panel.grid(axis="y", color="#eeeeee")
        panel.set_title(literal(explained_heading([run], column)), fontsize=10)
    return figure


def _spans_decades(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() > 0 and values.max() > 20 * values.min())


def _plain_log_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(LogLocator())
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
