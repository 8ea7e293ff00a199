"""The spread of a table's measures over the replications, as a figure."""

from matplotlib.figure import Figure

from bar_sim.documents.style import COLOURS, literal, panels
from bar_sim.study.findings.metrics import built_in, in_units, metric, scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.plan import Settings
from bar_sim.study.report.facets import MOST_ROWS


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
