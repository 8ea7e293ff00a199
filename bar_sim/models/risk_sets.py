"""Sums over the risk sets of Cox's and of Fine and Gray's partial likelihood, in linear time.

Rows are sorted by stratum, then from the latest time to the earliest, with the events last among
ties. Each event is one term of the likelihood, and the terms keep that order. A row is then at risk
for a run of terms, and a term's risk set is the first so many rows of its stratum.

`gather` sums a value of the rows over each term's risk set, and `scatter` is its transpose.
"""

from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, lean_inner_kernel, lean_kernel


class RiskSets(NamedTuple):
    """A part that the data do not need is empty."""

    #: Where each stratum starts, and the last ends: among the rows, and among the terms.
    row_edges: Ints
    term_edges: Ints
    #: For each term: its row, the last row of its risk set, and its weight.
    event_row: Ints
    last_row: Ints
    term_weight: Floats
    #: For each row: the first term that it is at risk for, or the number of terms if none.
    first_term: Ints
    #: With late entry, for each row: the term before which it has left again.
    end_term: Ints
    #: For Efron's ties: the first term and the end of each set of tied events.
    ties: Ints
    #: For Fine and Gray: G(t−) for each term, and 1/G(T−) for each row with a competing event.
    uncensored: Floats
    lingering: Floats
    scratch: Floats


def row_order(time: Floats, event: Bools, stratum: Ints) -> Ints:
    order = np.argsort(-time)
    if stratum.any() or (np.diff(time[order]) == 0).any():
        return np.lexsort((event, -time, stratum))
    return order


def risk_sets(
    time: Floats,
    event: Bools,
    stratum: Ints,
    weight: Floats,
    entry: Floats | None = None,
    efron: bool = False,
) -> RiskSets:
    """From rows in `row_order`. A row is at risk on (entry, time]."""
    n, events = len(time), np.flatnonzero(event)
    new_stratum = np.append(True, stratum[1:] != stratum[:-1])
    row_edges = np.append(np.flatnonzero(new_stratum), n)
    term_edges, block = np.searchsorted(events, row_edges), np.cumsum(new_stratum) - 1
    # Rows that share a stratum and a time share a group, and the groups count upwards.
    group = np.cumsum(new_stratum | np.append(True, time[1:] != time[:-1])) - 1
    first_term = np.searchsorted(group[events], group)
    end_term = term_edges[block + 1]

    late = entry is not None and bool(events.size) and entry.max() >= time[events].min()
    if late and entry is not None:
        falling = np.unique(-time[events])
        ranks = block[events] * (len(falling) + 1) + np.searchsorted(falling, -time[events])
        end_term = np.searchsorted(
            ranks, block * (len(falling) + 1) + np.searchsorted(falling, -entry)
        )
    else:
        first_term[first_term >= end_term] = len(events)

    edges = np.append(np.flatnonzero(np.diff(group[events], prepend=-1)), len(events))
    sizes, term_weight = np.diff(edges), weight[events]
    ties = np.column_stack([edges[:-1], edges[1:]])[(sizes > 1) & efron]
    if len(ties):
        term_weight = np.repeat(np.add.reduceat(term_weight, edges[:-1]) / sizes, sizes)
    unsigned = (
        np.ascontiguousarray(indices, dtype=np.uint64)
        for indices in (events, np.repeat(events[edges[1:] - 1], sizes), first_term)
    )
    return RiskSets(
        row_edges,
        term_edges,
        next(unsigned),
        next(unsigned),
        term_weight,
        next(unsigned),
        end_term if late else np.empty(0, dtype=np.int64),
        np.ascontiguousarray(ties, dtype=np.int64),
        np.empty(0),
        np.empty(0),
        np.empty(max(n, 2 * len(events)) + 1),
    )


@lean_kernel
def gather(sets: RiskSets, values: Floats, out: Floats) -> None:
    running = sets.scratch
    if sets.end_term.size:
        _gather_runs(sets, values, out)
    else:
        for block in range(sets.row_edges.size - 1):
            rows = slice(sets.row_edges[block], sets.row_edges[block + 1])
            _running_sums(values[rows], running[rows])
        for k in range(out.size):
            out[k] = running[sets.last_row[k]]
    for tie in range(len(sets.ties)):  # The tied events leave the risk set a share at a time.
        first, end, tied = sets.ties[tie, 0], sets.ties[tie, 1], 0.0
        for k in range(first, end):
            tied += values[sets.event_row[k]]
        for k in range(first, end):
            out[k] -= tied * (k - first) / (end - first)
    if sets.lingering.size:
        earlier = 0.0
        for i in range(values.size - 1, -1, -1):
            running[i] = earlier
            earlier += sets.lingering[i] * values[i]
        for k in range(out.size):
            out[k] += sets.uncensored[k] * running[sets.last_row[k]]


@lean_kernel
def scatter(sets: RiskSets, values: Floats, out: Floats) -> None:
    running, n_terms = sets.scratch, values.size
    if sets.end_term.size:
        _scatter_runs(sets, values, out)
    else:
        for block in range(sets.term_edges.size - 1):
            terms = slice(sets.term_edges[block], sets.term_edges[block + 1])
            _running_sums(values[terms][::-1], running[terms][::-1])
        running[n_terms] = 0.0
        for i in range(out.size):
            out[i] = running[sets.first_term[i]]
    for tie in range(len(sets.ties)):
        first, end, gone = sets.ties[tie, 0], sets.ties[tie, 1], 0.0
        for k in range(first, end):
            gone += values[k] * (k - first) / (end - first)
        for k in range(first, end):
            out[sets.event_row[k]] -= gone
    if sets.lingering.size:
        running[0] = 0.0
        for k in range(n_terms):
            running[k + 1] = running[k] + sets.uncensored[k] * values[k]
        for i in range(out.size):
            out[i] += sets.lingering[i] * running[sets.first_term[i]]


@lean_inner_kernel
def _running_sums(values: Floats, out: Floats) -> None:
    total = 0.0
    for i in range(values.size):
        total += values[i]
        out[i] = total


# With late entry, a sum could be had as those who have come less those who have gone. One large
# risk would then wipe out the digits of all the others. So each row's run of terms is covered by
# nodes of a binary tree, whose leaves are the terms, and nothing is ever subtracted.


@lean_inner_kernel
def _gather_runs(sets: RiskSets, values: Floats, out: Floats) -> None:
    tree, size = sets.scratch, out.size
    tree[: 2 * size] = 0.0
    for i in range(values.size):
        low, high = size + np.int64(sets.first_term[i]), size + sets.end_term[i]
        while low < high:
            tree[low] += values[i] * (low & 1)
            tree[high - 1] += values[i] * (high & 1)
            low, high = (low + 1) >> 1, high >> 1
    for node in range(2, 2 * size):
        tree[node] += tree[node >> 1]
    for k in range(size):
        out[k] = tree[size + k]


@lean_inner_kernel
def _scatter_runs(sets: RiskSets, values: Floats, out: Floats) -> None:
    tree, size = sets.scratch, values.size
    for k in range(size):
        tree[size + k] = values[k]
    for node in range(size - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    for i in range(out.size):
        low, high, total = size + np.int64(sets.first_term[i]), size + sets.end_term[i], 0.0
        while low < high:
            total += tree[low] * (low & 1) + tree[high - 1] * (high & 1)
            low, high = (low + 1) >> 1, high >> 1
        out[i] = total
