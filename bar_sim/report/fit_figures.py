"""The forest plot of fits to one data set, and the curves of one fit's risk groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from bar_sim._numeric import Floats, Ints
from bar_sim.data import CompetingRisks, FollowUp, RecurrentEvents, RightCensored
from bar_sim.io.dataset import Dataset
from bar_sim.report.cohort import longest_follow_up
from bar_sim.report.estimates import Estimate
from bar_sim.report.style import COLOURS, GREY, literal, panels
from bar_sim.saved import saved_form

MOST_IN_FOREST = 60


def forest(estimates: Sequence[Estimate], ratio: str | None) -> Figure:
    rows = np.flatnonzero(np.any([one.shown for one in estimates], axis=0))[:MOST_IN_FOREST]
    height = 1.2 + len(rows) * (0.2 + 0.1 * len(estimates))
    figure, [[panel]] = panels(1, 1, width=7.0, height=height)
    for k, one in enumerate(estimates):
        table, colour = one.summary.iloc[rows], COLOURS[k % len(COLOURS)]
        places = np.arange(len(rows)) + 0.6 * ((k + 0.5) / len(estimates) - 0.5)
        panel.hlines(places, table["lower"], table["upper"], color=colour)
        centres = table["coefficient" if one.bootstrap else "refit"]
        panel.plot(centres, places, "s", color=colour, label=one.name, markersize=5)
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.set_yticks(range(len(rows)), [literal(estimates[0].fit.coef_names_[j]) for j in rows])
    panel.set(ylim=(len(rows) - 0.5, -0.5), xlabel=(ratio or "coefficient").capitalize())
    if ratio:
        _label_as_ratios(panel)
    if len(estimates) > 1:
        figure.legend(loc="outside upper center", ncols=min(len(estimates), 5), frameon=False)
    return figure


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


def risk_groups(fit: Any, data: Dataset) -> Figure:
    """Thirds of the rows by predicted risk: the model's mean curve, and the observed one."""
    saved, y = saved_form(fit), data.y
    offset = getattr(y, "offset", None)
    risk = saved.predict(data.X, offset).iloc[:, -1].to_numpy() * (
        -1 if fit.predicts == "time" else 1
    )
    times = np.linspace(0, longest_follow_up(y) or 1.0, 200)
    groups = _thirds(risk)
    names = {1: ["All"], 2: ["Lower risk", "Higher risk"]}.get(len(groups))
    names = names or ["Low risk", "Middle", "High risk"]
    figure, [[panel]] = panels(1, 1, width=7.0, height=4.0)
    falls = not isinstance(y, CompetingRisks)
    for rows, name, colour in zip(groups, names, (COLOURS[k] for k in (0, 2, 1)), strict=False):
        some = rows[:: -(-len(rows) // 500)]  # A few hundred rows give the mean closely enough.
        strata = None if saved.strata is None else np.asarray(getattr(y, "strata", None))[some]
        own = None if offset is None else offset[some]
        model = saved.predict_survival(data.X.iloc[some], times, strata, own).mean(axis=0)
        label = f"{name} ({len(rows)})"
        panel.plot(times, model if falls else 1 - model, "--", color=colour, label=label)
        if isinstance(y, RightCensored | FollowUp | CompetingRisks | RecurrentEvents):
            when, incidence = observed_incidence(y[rows])
            panel.step(when, 1 - incidence if falls else incidence, where="post", color=colour)
    panel.set(xlabel="Time", ylabel="Survival" if falls else "Cumulative incidence", ylim=(0, 1.02))
    panel.legend(frameon=False)
    return figure


def _thirds(risk: Floats) -> list[Ints]:
    """Equal risks stay together, so there may be fewer than three groups."""
    distinct = np.unique(risk)
    cuts = distinct if len(distinct) <= 3 else np.quantile(risk, [1 / 3, 2 / 3])
    group = np.searchsorted(cuts, risk)
    return [np.flatnonzero(group == k) for k in np.unique(group)]


def observed_incidence(y: Any) -> tuple[Floats, Floats]:
    """The Aalen–Johansen estimate. Without competing events, it is 1 less the Kaplan–Meier."""
    time = y.follow_up if isinstance(y, RecurrentEvents) else y.time
    weights = y.shares if isinstance(y, FollowUp | CompetingRisks) else np.ones(len(time))
    times, place = np.unique(time, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place, weights)[::-1])[::-1]
    if getattr(y, "entry", None) is not None:
        not_yet = np.bincount(np.searchsorted(times, y.entry, "right"), weights, len(times) + 1)
        at_risk -= np.cumsum(not_yet[::-1])[::-1][1:]
    cause, any_cause = (
        np.bincount(place, weights * flag) / np.maximum(at_risk, 1e-300)
        for flag in (y.event, y.event | getattr(y, "competing", False))
    )
    free_before = np.append(1.0, np.cumprod(1 - any_cause)[:-1])
    return np.append(0.0, times), np.append(0.0, np.cumsum(free_before * cause))
