"""A table's metrics as figures: against a swept number, and their spread over replications."""

import numpy as np
from matplotlib.figure import Figure

from bar_sim.documents.style import COLOURS, MARKERS, legend_above, literal, panels
from bar_sim.study.findings.metrics import built_in, in_units, metric, scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Plan, Scenario, Settings
from bar_sim.study.report.layout import column_heading

MOST_ROWS = 12


def swept_numbers(plan: Plan) -> list[str]:
    """The labels that take several values, all of them numbers."""
    keys = dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels)
    levels = {key: {scenario.labels.get(key) for scenario in plan.scenarios} for key in keys}
    return [
        key
        for key, values in levels.items()
        if len(values) > 1 and all(type(value) in (int, float) for value in values)
    ]


def _followers(scenarios: list[Scenario], against: str) -> list[str]:
    """The labels that only follow this one, as in a list of cases. They do not split its lines."""

    def distinct(keys: list[str]) -> int:
        return len({tuple(scenario.labels.get(key) for key in keys) for scenario in scenarios})

    others = [key for key in scenarios[0].labels if key != against]
    found: list[str] = []
    for key in others[::-1]:
        rest = [other for other in others if other not in (key, *found)]
        is_settled = distinct([*rest, against, key]) == distinct([*rest, against])
        if is_settled and distinct([*rest, key]) > distinct(rest):
            found.append(key)
    return found


def sweep_figure(run: Results, table: str, against: str) -> Figure:
    """A panel for each metric, and a row of panels for each value of the other settings."""
    spec, estimates = tables_of(run.plan)[table], run.estimates
    present = run.given_metrics
    columns = [c for c in spec["columns"] if in_units(c)[0] in present] or spec["columns"][:1]
    groups: dict[str, list[Scenario]] = {}
    chosen = sorted(
        scenarios_of(run.plan, spec) or run.plan.scenarios, key=lambda s: s.labels[against]
    )
    follows = _followers(chosen, against)
    for scenario in chosen:
        others = ", ".join(
            f"{k}={v}" for k, v in scenario.labels.items() if k not in (against, *follows)
        )
        groups.setdefault(others, []).append(scenario)
    names = list(dict.fromkeys(method.name for _, method in run.plan.fits()))
    across = 3 if len(columns) in (5, 6, 9) else min(len(columns), 4)
    down = -(-len(columns) // across)
    shown = list(groups.items())[:MOST_ROWS]
    figure, axes = panels(down * len(shown), across, width=3.0, height=2.5)
    for block, (others, scenarios) in zip(np.split(axes, len(shown)), shown, strict=True):
        levels = sorted({scenario.labels[against] for scenario in scenarios})
        for panel, column in zip(block.flat, columns, strict=False):
            base, unit = in_units(column)
            for k, name in enumerate(names):
                points = [
                    (s.labels[against], *estimates.get((m.key, base), (np.nan,) * 3)[:2])
                    for s in scenarios
                    for m in s.methods
                    if m.name == name
                ]
                x, y, error = np.array(points, dtype=float).reshape(-1, 3).T
                style = {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)]}
                panel.errorbar(
                    x,
                    unit * y,
                    2 * unit * error,
                    label=literal(f" {name}"),
                    markersize=4,
                    capsize=2,
                    **style,
                )
            panel.set(xlabel=literal(against), ylabel=literal(column_heading(spec, column)))
            panel.set_title(literal(others), fontsize=9, loc="left")
            if levels[0] > 0 and levels[-1] >= 16 * levels[0]:
                panel.set_xscale("log")
            if len(levels) <= 6:
                panel.set_xticks(levels, [f"{level:g}" for level in levels])
                panel.set_xticks([], minor=True)
        for unused in block.flat[len(columns) :]:
            unused.set_visible(False)
    legend_above(figure, axes[0, 0])
    return figure


def spread_figure(run: Results, table: str) -> Figure:
    """Boxes from the first to the third quartile, and whiskers from 5% to 95%."""
    spec, columns = tables_of(run.plan)[table], dict[str, tuple[str, str]]()
    for column in spec["columns"]:
        name = in_units(column)[0]
        # A mean and an SD of one quantity share a box, and a yes or no has none.
        is_share = name == "tm" or name.endswith(("_coverage", "_power", "_selected"))
        if not is_share and (run.spread["metric"] == name).any():
            columns.setdefault(_quantity(spec, column), (name, column))
    shown = (scenarios_of(run.plan, spec) or run.plan.scenarios)[:MOST_ROWS]
    height = 0.9 + 0.22 * max(len(scenario.methods) for scenario in shown)
    figure, axes = panels(len(shown), max(len(columns), 1), width=2.4, height=height)
    for row, scenario in zip(axes, shown, strict=True):
        names = [method.name for method in scenario.methods]
        own = run.spread[run.spread["scenario"] == scenario.name]
        for panel, (name, column) in zip(row, columns.values(), strict=False):
            for box in own[own["metric"] == name].itertuples():
                k = names.index(box.method)
                colour = COLOURS[k % len(COLOURS)]
                panel.plot([box.q05, box.q95], [k, k], color=colour, linewidth=1)
                panel.plot(
                    [box.q25, box.q75], [k, k], color=colour, linewidth=7, solid_capstyle="butt"
                )
                panel.plot(box.q50, k, "o", color="white", markeredgecolor=colour, markersize=5)
            panel.set_yticks(
                range(len(names)), [literal(n) * (panel is row[0]) for n in names], fontsize=8
            )
            panel.set(ylim=(len(names) - 0.5, -0.5), xlabel=literal(_quantity(spec, column)))
        row[0].set_title(literal(scenario.name), fontsize=9, loc="left")
    return figure


def _quantity(spec: Settings, column: str) -> str:
    """What one replication contributes to a column."""
    name = in_units(column)[0]
    measure, ours = metric(name).measure, built_in(metric(name).measure)
    errors = {"mse": "Squared error", "mmse": "Weighted squared error", "mab": "Absolute error"}
    if ours and ours.estimand:
        kinds = {
            "X_error": "Error of {}",
            "X_se": "SE of {}",
            "X_error ** 2": "Squared error of {}",
        }
        return kinds.get(ours.formula or "", measure).format(ours.estimand)
    return errors.get(measure) or (ours.heading if ours else measure)
