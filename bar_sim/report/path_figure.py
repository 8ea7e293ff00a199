"""The coefficient path and the tuning curve of fits to one data set."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bar_sim.report.estimates import Estimate
from bar_sim.report.style import COLOURS, GREY, literal, panels


def path_figure(estimates: Sequence[Estimate], X: pd.DataFrame) -> Figure:
    """A row for each of the fits to X that has a λ."""
    estimates = [one for one in estimates if one.fit.lam_ is not None]
    spread = X.std(ddof=0).to_numpy()[np.concatenate(estimates[0].fit._blocks())]
    figure, axes = panels(len(estimates), 2, width=6.0, height=3.6)
    for one, (left, right) in zip(estimates, axes, strict=True):
        fit, path = one.fit, one.fit.coef_path_ * spread
        largest = np.argsort(-np.abs(fit.coef_ * spread))[: len(COLOURS)]
        named = largest[fit.coef_[largest] != 0]
        left.plot(fit.lambdas_, path[:, path.any(axis=0)], color="#cccccc", linewidth=0.8)
        lines = [
            left.plot(fit.lambdas_, path[:, j], color=c)[0]
            for j, c in zip(named, COLOURS, strict=False)
        ]
        if lines:
            labels = [literal(fit.coef_names_[j]) for j in named]
            left.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        left.set(title=f"{one.name}: path", ylabel="Coefficient per standard deviation")
        finite = np.isfinite(fit.tuning_scores_)
        right.plot(
            fit.lambdas_[finite], fit.tuning_scores_[finite], "o-", color=COLOURS[0], markersize=3
        )
        right.set(title=f"{one.name}: tuning", ylabel=f"{fit.tuning_.upper()} score")
        for panel in (left, right):
            panel.axvline(fit.lam_, color=GREY, linestyle="--")
            panel.set(xscale="log", xlabel="λ (dashed: chosen)")
    return figure
