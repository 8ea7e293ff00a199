"""Checks of what a model assumes. Each gives a message that names the columns and the remedy.

A check that tests does so at 1% or less over all columns together, so that it is seldom wrong.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.special import ndtri

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import Outcome
from bar_sim.models.cox import Cox

LEVEL = 0.005
_FEWEST_CLUSTERS = 20


def _beyond(scores: Floats, variances: Floats) -> Ints:
    """The columns whose score is too large for chance, the largest first."""
    z = np.abs(scores) / np.sqrt(np.maximum(variances, 1e-300))
    found = (z > -ndtri(LEVEL / 2 / max(len(z), 1))).nonzero()[0]
    return found[(-z[found]).argsort()]


def predicting_censoring(x: Any, time: Floats, censored: Bools) -> Ints:
    """By each column's log-rank score test, with censoring as the event."""
    n, count = len(time), int(censored.sum())
    if count < 10:
        return np.empty(0, dtype=int)
    order = (-time).argsort(kind="stable")
    at_risk = (-time[order]).searchsorted(-time[censored], "right")
    # Each subject's cumulative hazard of censoring, in the order of `order`.
    hazard = np.bincount(at_risk - 1, 1 / at_risk, n)[::-1].cumsum()[::-1]
    if sparse.issparse(x):
        exposure = np.empty(n)
        exposure[order] = hazard
        scores = (censored - exposure) @ x
        variances = exposure @ x.multiply(x) - (exposure @ x) ** 2 / count
    else:
        z = x[order] - x.sum(axis=0) / n
        means = z.cumsum(axis=0)[at_risk - 1] / at_risk[:, None]
        scores = (censored[order] - hazard) @ z
        variances = hazard @ z**2 - (means**2).sum(axis=0)
    # A rare or skewed column has no normal score. One subject's worth is taken off for that.
    reach = np.ravel(abs(x).max(axis=0).toarray()) if sparse.issparse(x) else np.abs(z).max(axis=0)
    return _beyond(np.maximum(np.abs(scores) - reach, 0.0), variances)


def not_proportional(model: Cox, params: Floats) -> Ints:
    """By Grambsch and Therneau's test of Schoenfeld's residuals against the rank of the time."""
    local, rows = model.at(params)[1], model.rows
    weights = rows.weight[rows.event]
    if len(weights) < 20:
        return np.empty(0, dtype=int)
    ranks = np.unique(rows.time[rows.event], return_inverse=True)[1]
    trend = ranks - np.average(ranks, weights=weights)
    scores, variances, spread = np.zeros(model.n_coef), np.zeros(model.n_coef), np.mean(trend**2)
    # The part of each trend that another coefficient could take up is left in: that is cautious.
    for j in range(model.n_coef):
        terms = (residuals := model.schoenfeld(local, j) * weights) * trend
        # A rare column's score rests on a few events, so the largest of them is taken off.
        scores[j] = max(abs(terms.sum()) - np.abs(terms).max(), 0.0)
        variances[j] = max(terms @ terms, residuals @ residuals * spread)
    return _beyond(scores, variances)


def too_few_clusters(outcome: Outcome, n_coef: int) -> Iterator[str]:
    """Clusters of unequal size count for fewer, by Kish's formula."""
    if outcome.units is None:
        return
    sizes = np.bincount(outcome.units)
    copies = 1 if outcome.copies is None else np.bincount(outcome.units, outcome.copies) / sizes
    effective = float((copies * sizes).sum() ** 2 / (copies * sizes**2).sum())
    if effective < max(_FEWEST_CLUSTERS, n_coef + 1):
        uneven = f", which by their sizes count as {effective:.0f}" * (effective < 0.8 * len(sizes))
        yield (
            f"id has only {len(sizes)} clusters{uneven}. That is too few for the sandwich or the "
            "bootstrap, whose standard errors can be far too small: leave id out, and stratify "
            "by it or make it a covariate"
        )


def without_events(x: Any, event: Bools) -> Bools:
    """The columns of a combination that is the same for all events, and never less for the rest.

    Those for whom it is larger then have no events, and may be given any longer life at all.
    """
    x = x.toarray() if sparse.issparse(x) else x
    none = np.zeros(x.shape[1], dtype=bool)
    z = (x - x[event].mean(axis=0)) / np.maximum(np.ptp(x, axis=0), 1e-300)
    directions = null_space(z[event].T @ z[event], rcond=1e-10) if z.size else np.empty((0, 0))
    if event.all() or not directions.size:
        return none
    beyond = z[~event] @ directions
    best = linprog(-beyond.sum(axis=0), -beyond, np.full(len(beyond), 1e-9), bounds=(-1, 1))
    return np.abs(directions @ best.x) > 1e-6 if best.success and -best.fun > 1e-4 else none
