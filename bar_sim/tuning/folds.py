"""Folds for cross-validation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bar_sim._numeric import Bools, Ints
from bar_sim.errors import InputError, check_count

#: More copies than this fall into the folds independently, which balances them well enough.
_MOST_DEALT = 1_000_000


def balanced_folds(event: Bools, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal the subjects to the folds at random, those with an event first."""
    check_count("cv", n_folds, least=2)
    if event.sum() < n_folds:
        raise InputError(
            f"there are fewer events ({event.sum()}) than folds ({n_folds}): "
            "use fewer folds, or fix lambda"
        )
    shuffled = rng.permutation(len(event))
    labels = np.empty(len(event), dtype=int)
    labels[shuffled[np.argsort(~event[shuffled], kind="stable")]] = np.arange(len(event)) % n_folds
    return labels


def fold_labels(
    cv: Any,
    event: Bools,
    random_state: Any,
    units: Ints | None = None,
    copies: Ints | None = None,
) -> Ints:
    """Read `cv`: a number of folds, or each row's fold. The rows of a unit stay together.

    If each row stands for a number of `copies`, those are dealt out one by one. The result then
    has a column for each fold, with the number of each row's copies in it.
    """
    if np.ndim(cv) == 0:
        rng = np.random.default_rng(random_state)
        by_unit = event if units is None else np.bincount(units, event) > 0
        if copies is None:
            labels = balanced_folds(by_unit, cv, rng)
        else:
            own = copies if units is None else copies[np.unique(units, return_index=True)[1]]
            labels = _dealt_copies(by_unit, own, cv, rng)
        return labels if units is None else labels[units]
    if np.shape(cv) != event.shape:
        raise InputError(f"cv has {len(cv)} fold labels for {len(event)} subjects")
    labels = np.unique(cv, return_inverse=True)[1]
    if units is not None and len(np.unique(units * (labels.max() + 1) + labels)) > units.max() + 1:
        raise InputError(
            "cv puts rows of one subject in different folds, or those of a matched set"
        )
    if len(np.unique(labels[event])) < 2:
        raise InputError("cv puts all the events in one fold")
    return labels


def _dealt_copies(event: Bools, copies: Ints, n_folds: int, rng: np.random.Generator) -> Ints:
    if copies.sum() > _MOST_DEALT:
        return rng.multinomial(copies, np.full(n_folds, 1 / n_folds))
    owner = np.repeat(np.arange(len(copies)), copies)
    cells = owner * n_folds + balanced_folds(event[owner], n_folds, rng)
    return np.bincount(cells, minlength=len(copies) * n_folds).reshape(-1, n_folds)


def splits(labels: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The training and the test rows of each fold; or, from a table of copies, how many of each."""
    if labels.ndim == 2:
        yield from ((labels.sum(axis=1) - held_out, held_out) for held_out in labels.T)
        return
    for fold in np.unique(labels):
        yield np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)


def largest_share(labels: Ints) -> float:
    """The largest fold's share of the sample."""
    sizes = labels.sum(axis=0) if labels.ndim == 2 else np.bincount(labels)
    return sizes.max() / sizes.sum()
