"""The nested-loop plot (Rücker and Schwarzer 2014); lollipop and zip plots (Morris 2019)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bar_sim.documents.style import COLOURS, GREY, legend_above, literal, panels
from bar_sim.errors import InputError
from bar_sim.study.findings.metrics import built_in, in_units, metric, scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Scenario, Settings
from bar_sim.study.report.cells import column_heading, value_of

MOST_COLUMNS, MOST_LOLLIPOPS, MOST_ZIPS = 8, 60, 24
_LINES = ("-", "--", ":", "-.")


def factors(scenarios: list[Scenario]) -> dict[str, list[Any]]:
    """The levels of each label that varies, but for one that only follows those before it."""
    found: dict[str, list[Any]] = {}
    seen = [()] * len(scenarios)
    for key in dict.fromkeys(key for scenario in scenarios for key in scenario.labels):
        levels = [scenario.labels.get(key, "") for scenario in scenarios]
        finer: Any = [(*before, level) for before, level in zip(seen, levels, strict=True)]
        if len(set(finer)) > len(set(seen)):
            found[key], seen = list(dict.fromkeys(levels)), finer
    return found


def nested_loop(run: Results, table: str) -> Figure:
    """All scenarios along one axis, a line for each method, and the settings as steps below."""
    spec = tables_of(run.plan)[table]
    scenarios = scenarios_of(run.plan, spec)
    if not (loops := factors(scenarios)):
        raise InputError("a nested-loop plot needs several scenarios")

    def places(scenario: Scenario) -> list[int]:
        return [levels.index(scenario.labels.get(key, "")) for key, levels in loops.items()]

    scenarios, columns = sorted(scenarios, key=places), _given(run, spec["columns"])[:MOST_COLUMNS]
    keys = [{method.name: method.key for method in scenario.methods} for scenario in scenarios]
    names = list(dict.fromkeys(name for own in keys for name in own))
    figure = Figure(
        figsize=(9.5, 1 + 1.7 * len(columns) + 0.45 * len(loops)), dpi=110, layout="constrained"
    )
    heights = [1.7] * len(columns) + [0.45 * len(loops)]
    *axes, steps = figure.subplots(
        len(columns) + 1, sharex=True, height_ratios=heights, squeeze=False
    )[:, 0]
    edges = np.arange(len(scenarios) + 1)
    for panel, column in zip(axes, columns, strict=True):
        for k, name in enumerate(names):
            values = [value_of(run, own.get(name), column)[0] for own in keys]
            style = {"color": COLOURS[k % len(COLOURS)], "ls": _LINES[k // len(COLOURS) % 4]}
            panel.step(
                edges,
                [*values, values[-1]],
                where="post",
                label=literal(f" {name}"),
                lw=1.1,
                **style,
            )
        panel.set(ylabel=literal(column_heading(spec, column)), xticks=[])
        panel.spines[["top", "right"]].set_visible(False)
    by_loop = np.transpose([places(scenario) for scenario in scenarios])
    for k, ((key, levels), own) in enumerate(zip(loops.items(), by_loop, strict=True)):
        steps.stairs(0.45 * own / (len(levels) - 1) - k, edges, baseline=None, color=GREY)
        shown = ", ".join(map(str, levels if len(levels) <= 10 else [levels[0], "…", levels[-1]]))
        steps.text(0, 0.52 - k, literal(f"{key}: {shown}"[:110]), fontsize=8)
    steps.set(ylim=(0.9 - len(loops), 0.9), xlim=(0, len(scenarios)))
    steps.set_axis_off()
    if axes:
        legend_above(figure, axes[0])
    return figure


def of_estimands(run: Results, spec: Settings) -> list[str]:
    """The table's columns that are measures such as b1_bias."""
    measures = {c: built_in(metric(in_units(c)[0]).measure) for c in _given(run, spec["columns"])}
    return [column for column, measure in measures.items() if measure and measure.estimand]


def lollipop(run: Results, table: str) -> Figure:
    """Each value on a stick from its ideal, with its 95% Monte Carlo interval in brackets."""
    spec = tables_of(run.plan)[table]
    columns = (of_estimands(run, spec) or _given(run, spec["columns"]))[:12] or spec["columns"][:1]
    fits = [(s, m) for s in scenarios_of(run.plan, spec) for m in s.methods][:MOST_LOLLIPOPS]
    names = list(dict.fromkeys(method.name for _, method in fits))
    colours = [COLOURS[names.index(method.name) % len(COLOURS)] for _, method in fits]
    blocks = np.cumsum([method is scenario.methods[0] for scenario, method in fits])
    places = np.arange(len(fits)) + 0.7 * blocks
    across = 3 if len(columns) in (5, 6, 9) else min(len(columns), 4)
    figure, axes = panels(
        -(-len(columns) // across), across, 10 / max(across, 2), 0.8 + 0.2 * places[-1]
    )
    for panel, column in zip(axes.flat, columns, strict=False):
        values, errors = np.transpose([value_of(run, method.key, column) for _, method in fits])
        name, unit = in_units(column)
        ideal = 0.95 * unit * name.endswith("_coverage")
        panel.axvline(ideal, color=GREY, linewidth=0.8)
        panel.hlines(places, ideal, values, colours, linewidth=1)
        panel.scatter(values, places, 16, colours)
        for sign, bracket in ((-1, "$($"), (1, "$)$")):
            panel.scatter(
                values + sign * 1.96 * errors, places, 36, colours, marker=bracket, linewidths=0.2
            )
        labels = [literal(", ".join(filter(None, [s.name, m.name]))) for s, m in fits]
        panel.set_yticks(*((places, labels) if panel in axes[:, 0] else ([], [])), fontsize=8)
        panel.set(xlabel=literal(column_heading(spec, column)), ylim=(places[-1] + 0.7, 0))
        panel.locator_params("x", nbins=4)
    for unused in axes.flat[len(columns) :]:
        unused.set_visible(False)
    return figure


def zip_plot(run: Results, table: str) -> Figure:
    """A panel for each scenario, coefficient and method: its intervals, ranked by |z|."""
    spec = tables_of(run.plan)[table]
    asked = [in_units(column)[0] for column in spec["columns"]]
    rows = run.zip_plot[(run.zip_plot["estimand"] + "_coverage").isin(asked)]
    rows = rows[rows["scenario"].isin([scenario.name for scenario in scenarios_of(run.plan, spec)])]
    if rows.empty:
        raise InputError("a zip plot needs a column such as b1_coverage, and standard errors")
    methods = list(rows["method"].unique())[:6]
    groups = list(rows.groupby(["scenario", "estimand"], sort=False))[: MOST_ZIPS // len(methods)]
    figure, axes = panels(
        len(groups), len(methods), width=max(9 / len(methods), 2) if methods[2:] else 4, height=2.2
    )
    for row, ((scenario, estimand), part) in zip(axes, groups, strict=True):
        for panel, method in zip(row, methods, strict=True):
            own = part[part["method"] == method]
            covers = (own["lower"] <= 0) & (own["upper"] >= 0)
            colours = [COLOURS[5] if yes else COLOURS[3] for yes in covers]
            points = own[own["lower"] == own["upper"]]  # Those of a coefficient that is dropped.
            shades = [COLOURS[3] if end else COLOURS[5] for end in points["lower"]]
            panel.scatter(points["lower"], points["centile"], 4, shades)
            panel.hlines(
                own["centile"],
                own["lower"],
                own["upper"],
                colours,
                linewidth=1,
                capstyle="projecting",
            )
            panel.axvline(0, color="black", linewidth=0.8)
            panel.axhline(95, color=GREY, linewidth=0.8, linestyle="--")
            panel.set(
                ylim=(0, 100), yticks=[5, 50, 95], xlabel=literal(f"{estimand} less its truth")
            )
            panel.set_title(literal(method), fontsize=9)
        if scenario:  # On a line of its own, since it may be wider than a panel.
            row[0].set_title(literal(f"{scenario}\n"), fontsize=9, loc="left")
        ends = [end for panel in row for end in panel.get_xlim()]
        for panel in row:
            panel.set_xlim(min(ends), max(ends))
        row[0].set_ylabel("Centile of |z|")
    handles = [Line2D([], [], color=COLOURS[k]) for k in (5, 3)]
    figure.legend(handles, ["Covers", "Misses"], loc="outside upper center", ncols=2, frameon=False)
    return figure


def _given(run: Results, columns: list[str]) -> list[str]:
    return [column for column in columns if in_units(column)[0] in run.given_metrics]


BY_NAME: dict[str, Callable[[Results, str], Figure]] = {
    "nested-loop": nested_loop,
    "lollipop": lollipop,
    "zip": zip_plot,
}
