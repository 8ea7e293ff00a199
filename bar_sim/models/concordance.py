"""Harrell's concordance index."""

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, kernel
from bar_sim.errors import InputError


def concordance(time: Floats, event: Bools, predicted: Floats) -> float:
    """Among pairs whose order is known, the share in which the longer life was predicted longer.

    A tied prediction counts a half. Someone censored at the time of a death outlived it.
    """
    order = np.lexsort((event, -time))
    rank = np.unique(predicted, return_inverse=True)[1]
    right, pairs = _count_pairs(time[order], event[order], rank[order])
    if pairs == 0:
        raise InputError("there is no concordance: no event comes before another subject's time")
    return right / pairs


def interval_concordance(left: Floats, right: Floats, predicted: Floats) -> float:
    """The same for times in (left, right]. The order of a pair is known if those do not overlap."""
    correct = pairs = 0.0
    for i in np.flatnonzero(np.isfinite(right)):
        later = predicted[(left >= right[i]) & (right > right[i])]
        correct += (later > predicted[i]).sum() + (later == predicted[i]).sum() / 2
        pairs += len(later)
    if pairs == 0:
        raise InputError("there is no concordance: all the intervals overlap")
    return correct / pairs


@kernel
def _count_pairs(time: Floats, event: Bools, rank: Ints) -> tuple[float, float]:
    """Go back in time, keeping the survivors' ranks in a Fenwick tree."""
    n = time.size
    tree = np.zeros(n + 1)
    right, pairs, survivors = 0.0, 0.0, 0
    for i in range(n):
        if not event[i]:
            continue
        while survivors < i and (time[survivors] > time[i] or not event[survivors]):
            node = rank[survivors] + 1
            while node <= n:
                tree[node] += 1
                node += node & -node
            survivors += 1
        pairs += survivors
        right += survivors
        for node in (rank[i], rank[i] + 1):  # Those ranked below, then below or level.
            while node > 0:
                right -= tree[node] / 2
                node -= node & -node
    return right, pairs
