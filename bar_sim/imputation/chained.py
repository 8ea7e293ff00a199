"""Chained equations with predictive mean matching (van Buuren and Groothuis-Oudshoorn 2011).

statsmodels' `MICEData` takes no factors, and parses a formula at each step. scikit-learn's
`IterativeImputer` takes no factors either, and draws values that no subject has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from bar_sim._util import progress
from bar_sim._util.numeric import Floats, Ints

ROUNDS, DONORS = 10, 5
#: With more columns than this, or than a third of its observed rows, a variable is imputed from
#: those that are most correlated with it.
_MOST_PREDICTORS = 100
_TURNS = 4


@dataclass(frozen=True)
class _Incomplete:
    """A variable with gaps. Its `columns` and `predictors` are rows of the table of all columns."""

    variable: int
    columns: Ints
    predictors: Ints
    seen: Ints
    unseen: Ints
    #: The rows to fill, and for each the place in `unseen` whose donor it takes.
    gaps: Ints
    drawn_for: Ints


class _Others:
    """For each row, those of its set that belong to other subjects."""

    def __init__(self, sets: Ints, subjects: Ints | None) -> None:
        own = np.arange(len(sets)) if subjects is None else subjects * (sets.max() + 1) + sets
        self._sets, self._own = sets, np.unique(own, return_inverse=True)[1]
        self._counts = np.maximum(self._sums(np.ones(len(sets))), 1)

    def _sums(self, values: Floats) -> Any:
        return (
            np.bincount(self._sets, values)[self._sets] - np.bincount(self._own, values)[self._own]
        )

    def in_turns(self, one: _Incomplete) -> Iterator[_Incomplete]:
        """Members that were drawn at once, each from the other's old value, would drift apart."""
        members = pd.Series(pd.factorize(self._own[one.gaps])[0]).groupby(self._sets[one.gaps])
        turns = members.rank(method="dense").to_numpy() % _TURNS
        for turn in np.unique(turns):
            yield replace(one, gaps=one.gaps[turns == turn], drawn_for=one.drawn_for[turns == turn])

    def means(self, rows: Floats) -> Floats:
        return np.array([self._sums(row) for row in rows]) / self._counts


def impute(
    values: Floats,
    n_levels: Ints,
    outcome: Floats,
    subjects: Ints | None,
    sets: Ints | None,
    count: int,
    seed: Any,
) -> list[Floats]:
    """Completed copies of `values`, in which a factor holds the places of its `n_levels` levels.

    `outcome` has the columns that stand for the outcome. The rows of one of the `subjects` get one
    value of a variable that never changes within a subject. In `sets`, the means of the other
    members help too (Seaman and Keogh 2015).
    """
    blocks = [_columns_of(*pair) for pair in zip(values.T, n_levels, strict=True)]
    helpers = _standardised(outcome.T)
    rows, order = _own_order(blocks, helpers)
    table = np.vstack([np.ones(len(rows)), helpers, *(blocks[j] for j in order)])[:, rows]
    ends = len(helpers) + 1 + np.cumsum([0, *(len(blocks[j]) for j in order)])
    owner = None if subjects is None else subjects[rows]
    filled = np.nan_to_num(table)
    incomplete = [
        _incomplete(j, np.arange(start, end), values[rows, j], filled, ends[0], owner)
        for j, start, end in zip(order, ends, ends[1:], strict=False)
        if np.isnan(values[:, j]).any()
    ]
    completed, others = [], None if sets is None else _Others(sets[rows], owner)
    if others:
        incomplete = [turn for one in incomplete for turn in others.in_turns(one)]
    for stream in progress.steps(np.random.SeedSequence(seed).spawn(count)):
        own, rng = values.copy(), np.random.default_rng(stream)
        for one, donors in zip(
            incomplete, _chain(incomplete, filled.copy(), others, rng), strict=True
        ):
            own[rows[one.gaps], one.variable] = values[rows[donors], one.variable]
        completed.append(own)
    return completed


def _chain(
    incomplete: list[_Incomplete], table: Floats, others: _Others | None, rng: np.random.Generator
) -> list[Ints]:
    """For each variable, the rows that lend it their values in the last round."""
    donors: list[Ints] = []
    for round_ in range(ROUNDS + 1):
        donors = []
        for one in incomplete:
            drawn = (
                _matched(one, table, others, rng)
                if round_
                else rng.choice(one.seen, len(one.unseen))
            )
            donors.append(np.append(drawn, one.seen)[one.drawn_for])
            table[one.columns[:, None], one.gaps] = table[one.columns[:, None], donors[-1]]
    return donors


def _matched(
    one: _Incomplete, table: Floats, others: _Others | None, rng: np.random.Generator
) -> Ints:
    """A donor for each unseen row: one of those whose fitted value is nearest to its drawn one."""
    x, y = table[one.predictors], table[one.columns].take(one.seen, axis=1)
    if others:
        around = np.vstack([table[one.columns], x[1:]])[: max(len(one.seen) // 6, 1)]
        x = np.vstack([x, others.means(around)])
    seen = x.take(one.seen, axis=1)
    gram = seen @ seen.T
    gram.flat[:: len(gram) + 1] += 1e-5 * len(one.seen)
    factor, coef, _ = lapack.dposv(gram, seen @ y.T)
    fitted = coef.T @ seen
    variances = ((y - fitted) ** 2).sum(axis=1) / rng.chisquare(max(len(one.seen) - len(x), 1))
    noise = lapack.dtrtrs(factor, rng.standard_normal(coef.shape))[0] * np.sqrt(variances)
    drawn = (coef + noise).T @ x.take(one.unseen, axis=1)
    fitted += 1e-7 * rng.random(fitted.shape)  # Equal fitted values must take turns.
    ranks = rng.integers(min(DONORS, len(one.seen)), size=len(one.unseen))
    return one.seen[_neighbours(fitted, drawn, ranks)]


def _neighbours(points: Floats, targets: Floats, ranks: Ints) -> Ints:
    """For each column of `targets`, the column of `points` that is so many places from nearest."""
    each = np.arange(len(ranks))
    if len(points) > 1:
        from scipy.spatial import KDTree  # Only a factor of three or more levels needs it.

        return KDTree(points.T).query(targets.T, np.arange(1, ranks.max(initial=0) + 2))[1][
            each, ranks
        ]
    order, width = points[0].argsort(), min(2 * DONORS, points.shape[1])
    line = points[0, order]
    near = (line.searchsorted(targets[0]) - DONORS).clip(0, len(line) - width)[:, None] + np.arange(
        width
    )
    return order[near[each, np.abs(line[near] - targets.T).argsort(axis=1)[each, ranks]]]


def _incomplete(
    variable: int, columns: Ints, values: Floats, table: Floats, n_fixed: int, owner: Ints | None
) -> _Incomplete:
    gaps, seen = np.flatnonzero(np.isnan(values)), np.flatnonzero(~np.isnan(values))
    unseen, drawn_for = gaps, np.arange(len(gaps))
    if owner is not None:
        known, first, place = np.unique(owner[seen], return_index=True, return_inverse=True)
        if (values[seen] == values[seen[first]][place]).all():
            seen, lacking = seen[first], gaps[~np.isin(owner[gaps], known)]
            others, first = np.unique(owner[lacking], return_index=True)
            unseen, both = lacking[first], np.append(others, known)
            drawn_for = both.argsort()[np.sort(both).searchsorted(owner[gaps])]
    others = np.setdiff1d(np.arange(n_fixed, len(table)), columns)
    if len(others) > (most := int(np.clip(len(seen) // 3 - n_fixed, 1, _MOST_PREDICTORS))):
        strengths = np.abs(table[columns] @ table.T).max(axis=0)[others]
        others = np.sort(others[np.argsort(-strengths, kind="stable")[:most]])
    predictors = np.append(np.arange(n_fixed), others)
    return _Incomplete(variable, columns, predictors, seen, unseen, gaps, drawn_for)


def _columns_of(values: Floats, n_levels: int) -> Floats:
    """A row for a number, or for each dummy of a factor."""
    if n_levels < 3:
        return _standardised(values[None])
    dummies = np.where(np.isnan(values), np.nan, values == np.arange(1, n_levels)[:, None])
    return _standardised(dummies)


def _standardised(rows: Floats) -> Floats:
    spread = np.nanstd(rows, axis=1, keepdims=True)
    varies = np.nanmax(rows, axis=1, keepdims=True) > np.nanmin(rows, axis=1, keepdims=True)
    return (rows - np.nanmean(rows, axis=1, keepdims=True)) / np.where(varies, spread, np.inf)


def _own_order(blocks: list[Floats], helpers: Floats) -> tuple[Ints, Ints]:
    """Rows and variables sorted by their values, so that the input's order has no effect."""
    firsts = np.array([block[0] for block in blocks])
    filled = np.nan_to_num(firsts)
    keys = (filled**4).mean(axis=1), np.abs(filled @ helpers.T).sum(axis=1), np.isnan(firsts).sum(1)
    order = np.lexsort(np.round(keys, 6))
    return np.lexsort(np.vstack([filled[order[-20:]], helpers]).round(6)), order
