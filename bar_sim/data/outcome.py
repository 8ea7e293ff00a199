"""What all outcome types share: indexing by subject, and checks of their columns."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.frames import as_pandas, in_days
from bar_sim.data.names import check_row_order, index_of
from bar_sim.errors import InputError, listed

_TIME_NAME = re.compile("time|duration|days|weeks|months|years")
_STATUS_NAME = re.compile("event|status|cause")


class Outcome(ABC):
    """One entry a subject. `event` says who is known to have had the (terminal) event."""

    event: Bools
    #: If several entries belong to one subject: each entry's subject, as 0, 1, ...
    units: Ints | None = None
    #: If an entry may stand for several subjects, who are then resampled apart: for how many.
    copies: Ints | None = None
    #: The pandas index of the columns that it was made from, if they had one.
    index: pd.Index | None = None

    @abstractmethod
    def _take(self, rows: Ints) -> Self: ...

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The rows that `bar-sim fit` reads, indexed by the subject's position."""

    @classmethod
    def _required(cls, y: Any) -> Self:
        """For the kinds that no table of columns can stand for."""
        if not isinstance(y, cls):
            found = None if y is None else type(y).__name__
            raise InputError(
                f"the fit requires y to be passed, but the target y is {found}: give "
                f"{cls.__name__}.from_rows(...)"
            )
        return y

    @property
    def n_subjects(self) -> int:
        return len(self) if self.units is None else int(self.units.max()) + 1

    @property
    def clusters(self) -> Ints | None:
        """For each entry, the subject, cluster or matched set that resampling keeps whole."""
        return self.units

    @property
    def _labels(self) -> list[Any] | None:
        """The classes or the statuses that it has, which other subjects must spell alike."""
        return None

    def _check_labels(self, known: Sequence[Any]) -> None:
        """For new subjects, against the `labels` of those that a fit has seen."""
        return

    def _faults(self) -> Iterator[str]:
        """Signs that it does not hold what its maker meant."""
        return iter(())

    @property
    def _size(self) -> tuple[int, int]:
        """Its rows and events, by which another sample can be told from it."""
        return len(self), int(self.event.sum())

    @property
    def _longest(self) -> float | None:
        """The end of the longest follow-up, if it is of times."""
        parts = (getattr(self, name, None) for name in ("time", "follow_up", "left", "right"))
        ends = [part[part < np.inf].max(initial=0.0) for part in parts if part is not None]
        return float(max(ends)) if ends else None

    def _parts(self) -> dict[str, Floats]:
        """Its columns by their roles, as numbers, for `leaks`."""
        parts = {"event": self.event * 1.0}
        for name in ("time", "entry", "follow_up", "left", "right", "counts"):
            if getattr(values := getattr(self, name, None), "shape", None) == self.shape:
                parts[name] = np.asarray(values, dtype=float)
        return parts

    def with_copies(self, copies: Ints) -> Self:
        """The same entries, each standing for this many subjects. Only for those with `copies`."""
        raise TypeError(f"{type(self).__name__} has no counts of subjects")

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
    values = in_days(values, name)
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def common_index(**columns: Any) -> pd.Index | None:
    """That of the first of an outcome's columns that has one. The others are checked against it."""
    check_row_order(**columns)
    return next((own for one in columns.values() if (own := index_of(one)) is not None), None)


def named_like_censoring(name: Any) -> bool:
    """As CNSR is in trial data sets, where 0 is the event."""
    return bool(
        re.search(r"(?i)(^|[\W_])(cnsr|cens|censor|censored|censoring)($|[\W_])", str(name))
    )


def read_as_event(name: Any, flag: str = "--event-value") -> str:
    """The warning for a column that is `named_like_censoring`."""
    return (
        f"{name} is named like a censoring flag, but 1 in {name} is read as the event. If 0 is the "
        f"event, flip it (give {flag} 0); if 1 is, or you have flipped it already, rename it "
        f"({flag} 1)"
    )


def indicator(name: str, values: ArrayLike) -> Bools:
    if isinstance(values, pd.Series) and named_like_censoring(values.name):
        warnings.warn(read_as_event(values.name), stacklevel=3)
    array = numbers(name, values)
    stray = (array != 0) & (array != 1)
    if stray.any():
        raise InputError(
            f"{name} must be 0 or 1, but holds {listed(np.unique(array[stray]))}. If it holds "
            "codes, say which one is meant, as in status == 2"
        )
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
    if isinstance(y := as_pandas(y), pd.DataFrame):
        columns = {str(name).lower(): name for name in y.columns}
        if set(names) <= set(columns):
            if extra := [name for key, name in columns.items() if key not in names]:
                raise InputError(
                    f"y has the column {listed(extra)}, which this model cannot use: leave it out"
                )
            return y[columns[names[0]]], y[columns[names[1]]]
        if y.shape[1] == 2:
            first, second = y.iloc[:, 0], y.iloc[:, 1]
            swapped = str(first.name).lower() == names[1] or str(second.name).lower() == names[0]
            return (second, first) if swapped else (first, second)
    array = np.asarray(y)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"y has shape {array.shape}: {expected}")
    return array[:, 0], array[:, 1]


def time_and_status(y: Any, status_name: str, expected: str) -> tuple[Any, Any]:
    """Two columns, told apart by their names or types. By position, they must look the part."""
    pair = two_columns(y, ("time", status_name), expected)
    first, second = map(_evidence_of_time, pair)
    if first != second:
        return pair if first > second else (pair[1], pair[0])
    time, status = (pd.unique(np.ravel(column)) for column in pair)
    # A status has few values, and its code for censoring is usually 0.
    if len(time) < len(status) and (len(status) > 10 or (0 in time and 0 not in status)):
        raise InputError(
            f"y's first column, with {len(time)} values, looks like the {status_name}, and its "
            f"second, with {len(status)}, like the time: put the time first, or name them time "
            f"and {status_name}"
        )
    return pair


def _evidence_of_time(column: Any) -> int:
    """Positive for a column that is surely the time, and negative for one that is the status."""
    values = np.ravel(column)
    kind = pd.api.types.infer_dtype(values)
    if kind == "boolean" or (kind == "string" and pd.isna(pd.to_numeric(values, "coerce")).any()):
        return -2
    name = str(getattr(column, "name", "")).lower()
    if kind.startswith("timedelta") or _TIME_NAME.search(name):
        return 1
    return -1 if _STATUS_NAME.search(name) else 0
