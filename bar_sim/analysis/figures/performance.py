"""How well predictions agree with what happened, and what acting on them would gain."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bar_sim.analysis.validation import Evaluation
from bar_sim.documents.style import COLOURS, GREY, literal


def calibration(panel: Axes, result: Evaluation, outcome: str | None) -> None:
    """The groups as points and the smooth curve with its band, for each time and model."""
    groups, curves = (result.calibration_curve(outcome, smooth) for smooth in (False, True))
    smooth = {name: part for name, part, _ in _series(curves, "model")}
    for name, part, colour in _series(groups, "model"):
        reach = np.clip(
            [part["observed"] - part["lower"], part["upper"] - part["observed"]], 0, None
        )
        style: Any = {"color": colour, "markersize": 4, "elinewidth": 0.8}
        panel.errorbar(part["predicted"], part["observed"], reach, fmt="o", label=name, **style)
        x, curve = smooth[name]["predicted"], smooth[name]
        panel.plot(x, curve["observed"], color=colour)
        panel.fill_between(x, curve["lower"], curve["upper"], color=colour, alpha=0.12, linewidth=0)
    low, *_, high = sorted([*panel.get_xlim(), *panel.get_ylim()])
    panel.plot([low, high], [low, high], color=GREY, linewidth=0.8, zorder=0)
    scorer = next(iter(result.scored.values()))[0][0]
    outcome = outcome or next(iter(scorer.by_outcome))
    what = scorer.by_outcome[outcome].predicts + f" of {outcome}" * bool(outcome)
    panel.set(
        xlabel=f"Predicted {what}", ylabel=f"Observed {what}", xlim=(low, high), ylim=(low, high)
    )
    if any(name.strip() for name in smooth):
        panel.legend(frameon=False)


def decision_curve(panel: Axes, benefits: pd.DataFrame) -> None:
    """From `net_benefit`. Thresholds that no model's risks reach are left out."""
    reached = benefits["threshold"][benefits["model"].fillna(0) != 0]
    benefits = benefits[benefits["threshold"] <= (reached.max() + 0.05 if len(reached) else 1)]
    several_times, drawn = benefits["time"].nunique() > 1, set[str]()
    for name, part, colour in _series(
        benefits.sort_values("threshold", kind="stable"), "estimator"
    ):
        label = name if "estimator" in part else f"Model,{name}".rstrip(", ")
        panel.plot(part["threshold"], part["model"], color=colour, label=label)
        if (time := str(part["time"].iloc[0])) not in drawn:
            panel.plot(
                part["threshold"], part["treat_all"], "--", color=colour if several_times else GREY
            )
            drawn.add(time)
    panel.plot([], [], "--", color=GREY, label="Treat all")
    panel.axhline(0, color="black", linewidth=0.8, label="Treat none")
    top = max(benefits["model"].max(), benefits["treat_all"].max(), 0.01)
    panel.set(xlabel="Threshold of risk", ylabel="Net benefit", ylim=(-0.15 * top, 1.08 * top))
    panel.legend(frameon=False)


def _series(table: pd.DataFrame, by: str) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each model and time: its name in a legend, its rows and its colour."""
    keys = [key for key in (by, "time") if key in table]
    for k, (labels, part) in enumerate(table.groupby(keys, sort=False, dropna=False)):
        *model, time = labels
        name = ", ".join([*model, *[f"time {time:g}"] * (not np.isnan(time))])
        yield literal(f" {name}"), part, COLOURS[k % len(COLOURS)]
