"""What all outcome types share: indexing by subject, and checks of their columns."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, listed


class Outcome(ABC):
    """One entry a subject. `event` says who is known to have had the (terminal) event."""

    event: Bools
    #: If several entries belong to one subject: each entry's subject, as 0, 1, ...
    units: Ints | None = None

    @abstractmethod
    def _take(self, rows: Ints) -> Self: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The rows that `bar-sim fit` reads, indexed by the subject's position."""

    def resampled(self, rows: Ints, units: Ints) -> Self:
        """These entries for a bootstrap sample, in which each copy of a subject is a new unit."""
        return self[rows]

    def __len__(self) -> int:
        return len(self.event)

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __getitem__(self, key: Any) -> Self:
        return self._take(np.atleast_1d(np.arange(len(self))[key]))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} subjects, {self.event.sum()} events)"


def numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def indicator(name: str, values: ArrayLike) -> Bools:
    array = numbers(name, values)
    stray = (array != 0) & (array != 1)
    if stray.any():
        raise InputError(f"{name} must be 0 or 1, but holds {listed(np.unique(array[stray]))}")
    return array == 1


def same_length(**columns: Any) -> None:
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"lengths differ: {listed(f'{k} has {v}' for k, v in lengths.items())}")


def refuse(bad: Bools, problem: str, subjects: NDArray[Any] | None = None) -> None:
    """Raise if any entry is bad, naming its subject, or else its position counted from 1."""
    if bad.any():
        who = np.flatnonzero(bad) + 1 if subjects is None else pd.unique(subjects[bad])
        raise InputError(f"{problem} for subject{'s' if len(who) > 1 else ''} {listed(who)}")


def check_times(name: str, times: Floats, subjects: NDArray[Any] | None = None) -> None:
    refuse(~np.isfinite(times), f"{name} is missing or infinite", subjects)
    refuse(times < 0, f"{name} is negative", subjects)


def prediction_times(times: ArrayLike) -> Floats:
    array = numbers("times", np.atleast_1d(times))
    if not np.all((array >= 0) & (array < np.inf)):
        raise InputError("times must be finite and not negative")
    return array


def number_subjects(ids: ArrayLike) -> tuple[Ints, NDArray[Any]]:
    """Each row's subject as 0, 1, ... in order of first appearance, and the ids in that order."""
    owner, subjects = pd.factorize(np.asarray(ids))
    if (owner < 0).any():
        raise InputError(f"id is missing in rows {listed(np.flatnonzero(owner < 0) + 1)}")
    return owner, np.asarray(subjects)


def gather(counts: Ints, rows: Ints) -> Ints:
    """Positions of the entries of `rows` in a flat array that holds counts[i] for subject i."""
    kept = counts[rows]
    shift = (np.cumsum(counts) - counts)[rows] - (np.cumsum(kept) - kept)
    return np.arange(kept.sum()) + np.repeat(shift, kept)


def two_columns(y: Any, names: tuple[str, str], expected: str) -> tuple[Any, Any]:
    """Read a pair of columns: by name from a table that has them, and otherwise by position."""
    if isinstance(y, tuple) and len(y) == 2:
        return y
    if y is None:
        raise InputError(f"the fit requires y to be passed, but the target y is None: {expected}")
    if isinstance(y, np.ndarray) and y.dtype.names:
        y = pd.DataFrame(y)
    if isinstance(y, pd.DataFrame):
        columns = {str(name).lower(): name for name in y.columns}
        if set(names) <= set(columns):
            return y[columns[names[0]]], y[columns[names[1]]]
        if y.shape[1] == 2:
            return y.iloc[:, 0], y.iloc[:, 1]
    array = np.asarray(y)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"y has shape {array.shape}: {expected}")
    return array[:, 0], array[:, 1]
