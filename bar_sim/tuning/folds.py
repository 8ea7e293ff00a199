"""Folds for cross-validation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bar_sim._numeric import Bools, Ints
from bar_sim.errors import InputError, check_count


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


def fold_labels(cv: Any, event: Bools, random_state: Any, units: Ints | None = None) -> Ints:
    """Read `cv`: a number of folds, or each row's fold. A subject's rows stay together."""
    if np.ndim(cv) == 0:
        by_unit = event if units is None else np.bincount(units, event) > 0
        labels = balanced_folds(by_unit, cv, np.random.default_rng(random_state))
        return labels if units is None else labels[units]
    if np.shape(cv) != event.shape:
        raise InputError(f"cv has {len(cv)} fold labels for {len(event)} subjects")
    labels = np.unique(cv, return_inverse=True)[1]
    if units is not None and len(np.unique(units * (labels.max() + 1) + labels)) > units.max() + 1:
        raise InputError("cv puts rows of one subject in different folds")
    if len(np.unique(labels[event])) < 2:
        raise InputError("cv puts all the events in one fold")
    return labels


def splits(labels: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The training and the test rows of each fold."""
    for fold in np.unique(labels):
        yield np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)
