"""Figures of simulation results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bar_sim.documents.style import COLOURS, GREY, READINGS, legend_above, literal, panels
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.printed import printed_row
from bar_sim.study.planning.printed_file import printed_name
from bar_sim.study.report.cells import heading, labelled_columns

_MARKERS = {
    "agrees": ("o", READINGS["computed"]),
    "undecided": ("^", COLOURS[2]),
    "differs": ("x", COLOURS[3]),
    "doubtful": ("s", GREY),
}
MOST_COEFFICIENTS, MOST_SCENARIOS = 40, 12
#: How many digits fit along an axis. With more, the coefficients' numbers are turned on end.
_DIGITS_ACROSS = 120


def against_print(runs: Sequence[Results]) -> Figure:
    """Ours against the printed value, a panel for each metric."""
    cells = pd.concat([run.counted for run in runs if not run.counted.empty])
    cells = cells.assign(published=cells["published"].astype(float))
    groups = list(cells.groupby("metric", sort=False))
    labels = {printed_name(spec, column): label for spec, column, label in labelled_columns(runs)}
    columns = min(len(groups), 4)
    figure, axes = panels(-(-len(groups) // columns), columns, width=2.7, height=2.6)
    for panel, (name, part) in zip(axes.flat, groups, strict=False):
        for verdict, (marker, colour) in _MARKERS.items():
            chosen = part[part["verdict"] == verdict]
            panel.plot(
                chosen["published"],
                chosen["value"],
                marker,
                color=colour,
                markersize=4,
                alpha=0.7,
                label=verdict,
            )
        low, *_, high = sorted([*panel.get_xlim(), *panel.get_ylim()])
        panel.plot([low, high], [low, high], color=GREY, linewidth=0.6, zorder=0)
        panel.set(
            title=literal(labels.get(name) or heading(name)),
            xlabel="Printed",
            ylabel="Ours",
            xlim=(low, high),
            ylim=(low, high),
        )
    for unused in axes.flat[len(groups) :]:
        unused.set_visible(False)
    legend_above(figure, axes[0, 0])
    return figure


def selection_frequency(run: Results) -> Figure:
    """How often each method selects each coefficient; of many, the signals and the likeliest."""
    groups = list(run.selection.groupby("scenario", sort=False))[:MOST_SCENARIOS]
    height = 1.1 + 0.2 * max(len(_selectors(run, name)) for name, _ in groups)
    figure, axes = panels(len(groups), 1, width=9.0, height=height)
    for panel, (name, part) in zip(axes.flat, groups, strict=True):
        shares = part.pivot(index="method", columns="coefficient", values="frequency").fillna(0.0)
        signal = part.groupby("coefficient")["signal"].max()
        shown = sorted((shares.max() + 2 * signal).nlargest(MOST_COEFFICIENTS).index)
        # Where there is no signal, a method that never selects anything has no rows.
        shares = shares.reindex(_selectors(run, name), fill_value=0.0)[shown]
        image = panel.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        if len(shown) * (len(str(shown[-1])) + 1) > _DIGITS_ACROSS:
            numbers, rotation = [f"▶ {j}" if signal[j] else str(j) for j in shown], 90
        else:
            numbers, rotation = [f"{j}\n▲" if signal[j] else str(j) for j in shown], 0
        panel.set_xticks(range(len(shown)), numbers, fontsize=7, rotation=rotation)
        panel.set_yticks(range(len(shares)), map(literal, shares.index), fontsize=8)
        panel.set_title(literal(name), fontsize=10, loc="left")
    figure.colorbar(image, ax=axes[0, 0], pad=0.01, ticks=[0, 0.5, 1])
    return figure


def _selectors(run: Results, scenario: object) -> list[str]:
    """The methods that give a selection, and of which some fit succeeded in this scenario."""
    return [
        method.name
        for one, method in run.plan.fits()
        if one.name == scenario and (method.key, "fp") in run.estimates
    ]


def knots(published: Results, consistent: Results) -> Figure | None:
    """The oracle's estimates in the joint frailty model: computed, described and printed."""
    names = [scenario.name for scenario in published.plan.scenarios]
    oracles = [
        [method for _, method in run.plan.fits() if method.name == "Oracle"]
        for run in (published, consistent)
    ]
    if names != [s.name for s in consistent.plan.scenarios] or any(
        len(o) != len(names) for o in oracles
    ):
        return None
    figure, axes = panels(1, 3, width=3.4, height=3.2)
    places = np.arange(len(names))
    shown = (
        ("gamma_mean", "gamma", "Bias of γ"),
        ("phi_mean", "phi", "Bias of φ"),
        ("mse", None, "MSE of β"),
    )
    for panel, (metric, parameter, title) in zip(axes.flat, shown, strict=True):
        truth = np.array(
            [s.settings[parameter] if parameter else 0 for s in published.plan.scenarios]
        )
        for k, (run, reading) in enumerate(((published, "computed"), (consistent, "described"))):
            value, mcse, _ = np.array(
                [run.estimates.get((m.key, metric), (np.nan,) * 3) for m in oracles[k]]
            ).T
            panel.errorbar(
                value - truth,
                places + 0.22 * k,
                xerr=2 * mcse,
                fmt="sD"[k],
                color=READINGS[reading],
                label=f"as {reading}",
                markersize=5,
            )
        table = next(spec for spec in published.plan.tables.values() if metric in spec["columns"])
        printed = np.array(
            [(printed_row(table, m) or {}).get(metric, "nan") for m in oracles[0]], dtype=float
        )
        panel.plot(
            printed - truth,
            places - 0.22,
            "o",
            color=READINGS["printed"],
            fillstyle="none",
            label="printed",
        )
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.locator_params("x", nbins=4)
        panel.set_yticks(places, names if panel is axes[0, 0] else [""] * len(names))
        panel.set(title=title, ylim=(len(names) - 0.5, -0.5))
    legend_above(figure, axes[0, 0])
    return figure
