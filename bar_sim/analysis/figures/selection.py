"""The path of the coefficients, the score that chose a point on it, and the terms' stability."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bar_sim._util.numeric import Floats
from bar_sim.analysis.side_tables import MOST_TERMS
from bar_sim.documents.style import COLOURS, GREY, literal
from bar_sim.errors import InputError
from bar_sim.estimators.resampling import column_spreads
from bar_sim.fitted.model import FittedModel


def path(panel: Axes, model: FittedModel, X: Any = None) -> None:
    """With X, the coefficients are per standard deviation."""
    _against_lambda(panel, model)
    if model.selection.path is None:
        raise InputError("a saved fit, or one after a split, holds no path: draw the estimator's")
    spread: Floats = np.ones(len(model.coding.names))
    if X is not None:
        spread = column_spreads(model.coding.columns(X, model.coding.names))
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


def stability(panel: Axes, model: FittedModel) -> None:
    if (threshold := model.selection.threshold) is None:
        raise InputError("this figure needs a fit by StabilitySelection")
    shown = list(model.selection.frequencies.items())[:MOST_TERMS]
    places, shares = range(len(shown)), [share for _, share in shown]
    colours = [COLOURS[0] if share >= threshold else GREY for share in shares]
    panel.hlines(places, 0, shares, color=colours, linewidth=1)
    panel.scatter(shares, places, color=colours, clip_on=False)
    panel.axvline(threshold, color=GREY, linestyle="--")
    panel.set_yticks(places, [literal(name) for name, _ in shown])
    panel.set(
        xlim=(0, 1.02),
        ylim=(len(shown) - 0.5, -0.5),
        xlabel="Share of the halves that select it (dashed: threshold)",
    )


def _against_lambda(panel: Axes, model: FittedModel) -> None:
    if len(model.selection.lambdas) < 2:
        raise InputError("this fit has no path: its penalty must have a lambda that is tuned")
    panel.axvline(model.selection.lam or 0.0, color=GREY, linestyle="--")
    panel.set(
        xscale="log" if model.selection.lambdas.min() > 0 else "linear", xlabel="λ (dashed: chosen)"
    )
