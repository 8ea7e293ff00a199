"""Folds for cross-validation."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Ints
from bar_sim.errors import InputError, check_count

#: More copies than this fall into the folds independently, which balances them well enough.
_MOST_DEALT = 1_000_000
#: Each row's fold; or a table of each row's copies in each fold; or the training and test rows.
Folds = Ints | list[tuple[Ints, Ints]]


class TooFewEventsError(InputError):
    """Its advice is for tuning. Folds that are drawn for another end need other advice."""

    n_events: int


def is_splitter(cv: Any) -> bool:
    """Whether it is one of scikit-learn's splitters, or a list of what those give."""
    pairs = isinstance(cv, list | tuple) and len(cv) and isinstance(cv[0], list | tuple)
    return bool(pairs) or hasattr(cv, "get_n_splits")


def is_count(cv: Any) -> bool:
    return isinstance(cv, int) or (not is_splitter(cv) and np.ndim(cv) == 0)


def is_labels(cv: Any) -> bool:
    return not is_splitter(cv) and np.ndim(cv) > 0


def n_folds_of(cv: Any) -> int:
    """For a sample other than the one that `cv` was meant for."""
    if is_labels(cv):
        return len(np.unique(cv))
    if isinstance(cv, list | tuple):
        return max(len(cv), 2)
    return cv if is_count(cv) else min(max(getattr(cv, "n_splits", 5), 2), 10)


def balanced_folds(event: Bools, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal the subjects to the folds at random, those with an event first."""
    check_count("cv", n_folds, least=2)
    if np.count_nonzero(event) < n_folds:
        error = TooFewEventsError(
            f"there are fewer events ({event.sum()}) than folds ({n_folds}): "
            "use fewer folds to tune (cv), or fix lambda"
        )
        error.n_events = int(event.sum())
        raise error
    shuffled = rng.permutation(len(event))
    labels = np.empty(len(event), dtype=int)
    labels[shuffled[(~event[shuffled]).argsort(kind="stable")]] = np.arange(len(event)) % n_folds
    return labels


def fold_labels(
    cv: Any, event: Bools, random_state: Any, units: Ints | None = None, copies: Ints | None = None
) -> Any:
    """Read `cv`: a number of folds, each row's fold, or a splitter. A unit's rows stay together.

    If each row stands for a number of `copies`, those are dealt out one by one. The result then
    has a column for each fold, with the number of each row's copies in it.
    """
    if not is_count(cv) and is_splitter(cv):
        return _split_rows(cv, event, np.arange(len(event)) if units is None else units)
    if is_count(cv):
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


def _split_rows(cv: Any, event: Bools, units: Ints) -> list[tuple[Ints, Ints]]:
    """A splitter sees the units as its rows, and whether each has an event as their y."""
    by_unit = np.bincount(units, event) > 0
    numbers = np.arange(len(by_unit))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            given = (
                cv if isinstance(cv, list | tuple) else cv.split(numbers[:, None], by_unit, numbers)
            )
            parts = [[np.isin(units, numbers[side]) for side in pair] for pair in given]
    except (ValueError, IndexError) as error:
        raise InputError(f"cv cannot split these {len(numbers)} subjects: {error}") from None
    if not parts or not all(test.any() and event[train].any() for train, test in parts):
        raise InputError(
            "cv must leave events in each training part, and someone in each test part"
        )
    if any((train & test).any() for train, test in parts):
        raise InputError("cv puts a subject in both the training and the test part")
    return [(np.flatnonzero(train), np.flatnonzero(test)) for train, test in parts]


def _dealt_copies(event: Bools, copies: Ints, n_folds: int, rng: np.random.Generator) -> Ints:
    if copies.sum() > _MOST_DEALT:
        return rng.multinomial(copies, np.full(n_folds, 1 / n_folds))
    owner = np.repeat(np.arange(len(copies)), copies)
    cells = owner * n_folds + balanced_folds(event[owner], n_folds, rng)
    return np.bincount(cells, minlength=len(copies) * n_folds).reshape(-1, n_folds)


def splits(labels: Folds) -> Iterator[tuple[Ints, Ints]]:
    """The training and the test rows of each fold; or, from a table of copies, how many of each."""
    if isinstance(labels, list):
        yield from labels
        return
    if labels.ndim == 2:
        yield from ((labels.sum(axis=1) - held_out, held_out) for held_out in labels.T)
        return
    for fold in sorted(set(labels.tolist())):
        yield (labels != fold).nonzero()[0], (labels == fold).nonzero()[0]


def held_out_counts(labels: Folds) -> Ints:
    """The size of each test part that `splits` gives."""
    if isinstance(labels, list):
        return np.array([len(test) for _, test in labels])
    if labels.ndim == 2:
        return labels.sum(axis=0)
    return (counts := np.bincount(labels))[counts > 0]


def largest_share(labels: Folds) -> float:
    """The largest fold's share of the sample."""
    if isinstance(labels, list):
        return max(len(test) / (len(train) + len(test)) for train, test in labels)
    counts = held_out_counts(labels)
    return counts.max() / counts.sum()
