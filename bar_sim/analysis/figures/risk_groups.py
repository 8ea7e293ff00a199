"""Groups by predicted risk, with the curves that were predicted and observed in each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.validation.estimate import weights_of
from bar_sim.analysis.validation.predictions import predictions
from bar_sim.analysis.validation.survival_measures import (
    CensoringCurve,
    end_of_follow_up,
    intervals_of,
)
from bar_sim.data import CompetingRisks, FollowUp
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.data.turnbull import turnbull
from bar_sim.documents.style import COLOURS
from bar_sim.errors import InputError
from bar_sim.fitted.coding import rows_of
from bar_sim.fitted.model import FittedModel

_NAMES = {1: ["All"], 2: ["Lower risk", "Higher risk"], 3: ["Low risk", "Middle", "High risk"]}


def risk_groups(
    panel: Axes, model: FittedModel, X: Any, y: Any, n_groups: int = 3, outcome: str | None = None
) -> None:
    if not model.family.has_curves:
        raise InputError("risk groups need a model of times to an event")
    times, offset = np.linspace(0, y._longest or 1.0, 200), getattr(y, "offset", None)
    predictor = -1 if outcome is None else model.family.predictor_of(outcome)
    risk = predictions(model, X, y, times[:0]).linear[:, predictor] + (
        0 if offset is None else offset
    )
    groups = _groups(risk * (-1 if model.family.longer_life else 1), n_groups)
    names = _NAMES.get(len(groups), [f"Group {k + 1}" for k in range(len(groups))])
    recurs, is_exact = outcome == "recurrence", intervals_of(y) is None
    falls = not (recurs or "incidence" in model.family.kinds)
    ticks = [t for t in MaxNLocator(6).tick_values(0, times[-1]) if 0 <= t <= times[-1]]
    colours = [COLOURS[k] for k in (0, 2, 1, 3, 4, 5, 6)]
    for k, (rows, name, colour) in enumerate(zip(groups, names, colours, strict=False)):
        some = rows[:: -(-len(rows) // 500)]  # A few hundred rows give the mean closely enough.
        predicted = predictions(model, rows_of(X, some), y[some], times)
        mean = np.average(
            predicted.counts if recurs else predicted.risks, 0, _shares(y)[some] + 1e-300
        )
        panel.plot(times, 1 - mean if falls else mean, "--", color=colour)
        when, seen = (observed_counts if recurs else observed_incidence)(y[rows])
        style: Any = {"drawstyle": "steps-post" if is_exact else "default", "color": colour}
        label = name + f" ({len(rows):,})" * (not is_exact)
        panel.plot(when, 1 - seen if falls else seen, label=label, **style)
        if is_exact:
            counts = [f"{n_at_risk(y[rows], time):,.0f}" for time in ticks]
            _row_below(panel, k + 1, name, dict(zip(ticks, counts, strict=True)), colour)
    if is_exact:
        _row_below(panel, 0, "At risk", {}, "black")
    panel.plot([], [], "--", color="grey", label="Predicted")
    what = (
        "Survival" if falls else "Mean number of recurrences" if recurs else "Cumulative incidence"
    )
    panel.set(xlabel="Time", ylabel=what, xticks=ticks, ylim=(0, None if recurs else 1.02))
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
    """The Aalen–Johansen estimate. Without competing events, it is 1 less the Kaplan–Meier.

    For intervals it is Turnbull's.
    """
    if (intervals := intervals_of(y)) is not None:
        return turnbull(intervals)
    table = RiskTable(end_of_follow_up(y), weights_of(y), getattr(y, "entry", None))
    incidence = table.incidence(y.event, y.event | getattr(y, "competing", False))
    return np.append(0.0, table.times), np.append(0.0, incidence)


def observed_counts(y: Any) -> tuple[Floats, Floats]:
    """Ghosh and Lin's mean number of recurrences."""
    curve, times = CensoringCurve(y), np.sort(y.times)
    means = np.cumsum(1 / curve.before[np.searchsorted(curve.times, times)]) / len(y)
    return np.r_[0.0, times, y.follow_up.max()], np.r_[0.0, means, means.max(initial=0)]
