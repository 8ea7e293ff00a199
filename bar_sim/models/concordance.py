"""Harrell's concordance index, in n log n time."""

import numpy as np

from bar_sim._core.ranks import weight_below
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError


def concordance(time: Floats, event: Bools, predicted: Floats) -> float:
    """Among pairs whose order is known, the share in which the longer life was predicted longer.

    A tied prediction counts a half. Someone censored at the time of a death outlived it.
    """
    right = np.where(event, time, np.inf)
    concordant, comparable = pair_counts(time, right, predicted, np.ones(len(time)))
    if not comparable.any():
        raise InputError("there is no concordance: no event comes before another subject's time")
    return float(concordant.sum() / comparable.sum())


def pair_counts(
    left: Floats,
    right: Floats,
    predicted: Floats,
    weights: Floats,
    stratum: Ints | int = 0,
    entry: Floats | None = None,
) -> Floats:
    """For each row, the summed weights of its concordant partners, and of all comparable ones.

    Times lie in (left, right], and a pair is comparable if those do not overlap.
    The later of a pair must be in the same stratum, and have entered before the earlier's event.
    """
    times = [left, right] if entry is None else [left, right, entry]
    distinct, places = np.unique(np.concatenate(times), return_inverse=True)
    # Each stratum has its own range of whole numbers, in which an odd one is just after a time.
    width = 2 * len(distinct) + 2
    first = np.broadcast_to(stratum * width, left.shape)
    keys = first + 2 * places.reshape(len(times), -1)
    survived, failed, event = keys[0] + (right > left), keys[1], np.isfinite(right)
    rank, last = np.unique(predicted, return_inverse=True)[1], first + width

    # As the earlier of a pair, a row is concordant with those who are predicted to live longer.
    longer = rank.max(initial=0) - rank
    counts = event * _sums_between(survived, failed + 1, last, longer, weights)
    if entry is not None:
        counts -= event * _sums_between(keys[2], failed, last, longer, weights)
    entered = first if entry is None else keys[2] + 1
    return counts + _sums_between(failed, entered, survived, rank, weights * event)


def _sums_between(keys: Ints, low: Ints, high: Ints, rank: Ints, weights: Floats) -> Floats:
    """For each row, over those with low ≤ key < high: the weight that ranks below it, and all."""
    order = np.argsort(keys)
    bounds = np.concatenate([low, high])
    by_bound = np.argsort(bounds)
    ends = np.searchsorted(keys[order], bounds[by_bound])
    sums = np.empty((2, len(bounds)))
    sums[0, by_bound] = weight_below(rank[order], weights[order], ends, np.tile(rank, 2)[by_bound])
    sums[1, by_bound] = np.append(0.0, np.cumsum(weights[order]))[ends]
    return sums[:, len(low) :] - sums[:, : len(low)]
