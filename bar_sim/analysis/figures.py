"""The figures of fits to one data set. Each draws on the axes that it is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.validation.estimate import weights_of
from bar_sim.analysis.validation.predictions import predictions
from bar_sim.analysis.validation.survival_measures import end_of_follow_up
from bar_sim.data import CompetingRisks, FollowUp, Intervals, Visits
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.documents.style import COLOURS, GREY, literal
from bar_sim.errors import InputError
from bar_sim.fitted.coding import rows_of
from bar_sim.fitted.model import FittedModel
from bar_sim.models import Design

MOST_IN_FOREST = 60


def path(panel: Axes, model: FittedModel, X: Any = None) -> None:
    """With X, the coefficients are per standard deviation."""
    _against_lambda(panel, model)
    if model.selection.path is None:
        raise InputError("a saved fit, or one after a split, holds no path: draw the estimator's")
    spread: Floats = np.ones(len(model.coding.names))
    if X is not None:
        x = model.coding.columns(X, model.coding.names)
        spread = Design.of(x).scale
    spread = spread[np.concatenate(model.blocks)]
    scaled, coef = model.selection.path * spread, model.coef * spread
    panel.plot(
        model.selection.lambdas, scaled[:, scaled.any(axis=0)], color="#cccccc", linewidth=0.8
    )
    largest = np.argsort(-np.abs(coef))[: len(COLOURS)]
    named = largest[coef[largest] != 0]
    lines = [
        panel.plot(model.selection.lambdas, scaled[:, j], color=c)[0]
        for j, c in zip(named, COLOURS, strict=False)
    ]
    if lines:
        labels = [literal(model.coef_names[j]) for j in named]
        panel.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panel.set_ylabel("Coefficient" + " per standard deviation" * (X is not None))


def tuning_curve(panel: Axes, model: FittedModel) -> None:
    _against_lambda(panel, model)
    finite = np.isfinite(model.selection.scores)
    panel.plot(
        model.selection.lambdas[finite],
        model.selection.scores[finite],
        "o-",
        color=COLOURS[0],
        markersize=3,
    )
    panel.set_ylabel(f"{model.selection.tuning.upper()} score")


def _against_lambda(panel: Axes, model: FittedModel) -> None:
    if len(model.selection.lambdas) < 2:
        raise InputError("this fit has no path: its penalty must have a lambda that is tuned")
    panel.axvline(model.selection.lam or 0.0, color=GREY, linestyle="--")
    panel.set(
        xscale="log" if model.selection.lambdas.min() > 0 else "linear", xlabel="λ (dashed: chosen)"
    )


def forest_rows(estimates: Sequence[Estimate]) -> Ints:
    return np.flatnonzero(np.any([one.shown for one in estimates], axis=0))[:MOST_IN_FOREST]


def forest(panel: Axes, estimates: Sequence[Estimate], labels: Mapping[str, str]) -> None:
    rows, first = forest_rows(estimates), estimates[0].model
    for k, one in enumerate(estimates):
        table, colour = one.summary.iloc[rows], COLOURS[k % len(COLOURS)]
        places = np.arange(len(rows)) + 0.6 * ((k + 0.5) / len(estimates) - 0.5)
        panel.hlines(places, table["lower"], table["upper"], color=colour)
        style: Any = {"color": colour, "markersize": 5}
        label = literal(f" {one.name}") if len(estimates) > 1 else None
        if one.has_two:
            panel.plot(table["refit"], places, "o", markerfacecolor="white", **style)
        panel.plot(table["coefficient"], places, "s", label=label, **style)
    panel.axvline(0, color=GREY, linewidth=0.8)
    names = [first.coef_names[j] for j in rows]
    panel.set_yticks(range(len(rows)), [literal(labels.get(name, name)) for name in names])
    panel.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=first.family.effect.capitalize())
    if first.family.is_ratio:
        _label_as_ratios(panel)
    if has_two := any(one.has_two for one in estimates):
        panel.plot([], [], "s", color=GREY, markersize=5, label="Penalised")
        panel.plot([], [], "o-", color=GREY, markersize=5, mfc="white", label="Refit, 95% interval")
    if has_two or len(estimates) > 1:
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _label_as_ratios(panel: Any) -> None:
    """The axis holds coefficients, whose ratios could overflow, so only its labels are ratios."""
    low, high = np.clip(panel.get_xlim(), -700, 700)
    if high - low < 1.5:
        ticks = np.array(MaxNLocator(5).tick_values(np.exp(low), np.exp(high)))
    else:
        base = 2.0 if high - low < 5 else 10.0
        powers = MaxNLocator(7, integer=True).tick_values(low / np.log(base), high / np.log(base))
        ticks = base ** np.array(powers)
    panel.set_xticks(np.log(ticks[(ticks > np.exp(low)) & (ticks < np.exp(high))]))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{np.exp(value):.12g}"))
    panel.xaxis.set_minor_locator(NullLocator())


def calibration(panel: Axes, groups: pd.DataFrame) -> None:
    """From the `calibration` of an evaluation: a line for each time and model."""
    if groups.empty:
        raise InputError("a calibration curve of times to an event needs times")
    keys = [key for key in ("model", "time") if key in groups]
    for k, (labels, part) in enumerate(groups.groupby(keys, sort=False, dropna=False)):
        *model, time = labels
        name = ", ".join([*model, *[f"time {time:g}"] * (not np.isnan(time))])
        reach = part["observed"] - part["lower"], part["upper"] - part["observed"]
        style: Any = {"color": COLOURS[k % len(COLOURS)], "markersize": 4, "elinewidth": 0.8}
        panel.errorbar(
            part["predicted"],
            part["observed"],
            np.clip(reach, 0, None),
            fmt="o-",
            label=literal(f" {name}"),
            **style,
        )
    low, *_, high = sorted([*panel.get_xlim(), *panel.get_ylim()])
    panel.plot([low, high], [low, high], color=GREY, linewidth=0.8, zorder=0)
    what = "mean" if groups["time"].isna().all() else "risk"
    panel.set(
        xlabel=f"Predicted {what}", ylabel=f"Observed {what}", xlim=(low, high), ylim=(low, high)
    )
    if len(keys) > 1 or what == "risk":
        panel.legend(frameon=False)


def risk_groups(panel: Axes, model: FittedModel, X: Any, y: Any, n_groups: int = 3) -> None:
    """Groups by predicted risk: the mean predicted and observed curves, and numbers at risk."""
    if not model.family.has_curves:
        raise InputError("risk groups need a model of times to an event")
    times, offset = np.linspace(0, y._longest or 1.0, 200), getattr(y, "offset", None)
    risk = predictions(model, X, y, times[:0]).linear[:, -1] + (0 if offset is None else offset)
    groups = _groups(risk * (-1 if model.family.longer_life else 1), n_groups)
    names = {
        1: ["All"],
        2: ["Lower risk", "Higher risk"],
        3: ["Low risk", "Middle", "High risk"],
    }.get(len(groups), [f"Group {k + 1}" for k in range(len(groups))])
    falls, is_exact = not isinstance(y, CompetingRisks), not isinstance(y, Intervals | Visits)
    ticks = [t for t in MaxNLocator(6).tick_values(0, times[-1]) if 0 <= t <= times[-1]]
    colours = [COLOURS[k] for k in (0, 2, 1, 3, 4, 5, 6)]
    for k, (rows, name, colour) in enumerate(zip(groups, names, colours, strict=False)):
        some = rows[:: -(-len(rows) // 500)]  # A few hundred rows give the mean closely enough.
        risks = predictions(model, rows_of(X, some), y[some], times).risks
        mean = np.average(risks, 0, _shares(y)[some] + 1e-300)
        panel.plot(times, 1 - mean if falls else mean, "--", color=colour)
        panel.plot([], [], "-" if is_exact else "--", color=colour, label=name)
        if is_exact:
            when, incidence = observed_incidence(y[rows])
            panel.step(when, 1 - incidence if falls else incidence, where="post", color=colour)
            counts = [f"{n_at_risk(y[rows], time):,.0f}" for time in ticks]
            _row_below(panel, k + 1, name, dict(zip(ticks, counts, strict=True)), colour)
    if is_exact:
        _row_below(panel, 0, "At risk", {}, "black")
        panel.plot([], [], "--", color="grey", label="Predicted")
    panel.set(xlabel="Time", ylabel="Survival" if falls else "Cumulative incidence")
    panel.set(xticks=ticks, ylim=(0, 1.02))
    panel.legend(frameon=False)


def _row_below(panel: Axes, row: int, name: str, texts: Mapping[float, str], colour: str) -> None:
    style: Any = {
        "textcoords": "offset points",
        "color": colour,
        "fontsize": 9,
        "annotation_clip": False,
    }
    down = -48 - 13 * row
    panel.annotate(name, (0, 0), (-6, down), "axes fraction", ha="right", **style)
    for time, text in texts.items():
        panel.annotate(text, (time, 0), (0, down), ("data", "axes fraction"), ha="center", **style)


def _groups(risk: Floats, count: int) -> list[Ints]:
    """Equal risks stay together, so there may be fewer groups."""
    distinct = np.unique(risk)
    cuts = distinct if len(distinct) <= count else np.quantile(risk, np.arange(1, count) / count)
    group = np.searchsorted(cuts, risk)
    return [np.flatnonzero(group == k) for k in np.unique(group)]


def _shares(y: Any) -> Floats:
    return y.shares if isinstance(y, FollowUp | CompetingRisks) else np.ones(len(y))


def n_at_risk(y: Any, time: float) -> float:
    """Sampling weights do not count subjects, and are left out."""
    at_risk = end_of_follow_up(y) >= time
    if getattr(y, "entry", None) is not None:
        at_risk &= (y.entry < time) | (y.entry <= 0)
    return float(y.weights @ at_risk if getattr(y, "counts_subjects", False) else at_risk.sum())


def observed_incidence(y: Any) -> tuple[Floats, Floats]:
    """The Aalen–Johansen estimate. Without competing events, it is 1 less the Kaplan–Meier."""
    table = RiskTable(end_of_follow_up(y), weights_of(y), getattr(y, "entry", None))
    incidence = table.incidence(y.event, y.event | getattr(y, "competing", False))
    return np.append(0.0, table.times), np.append(0.0, incidence)
