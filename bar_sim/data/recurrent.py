"""Recurrent events that a terminal event or censoring stops."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.names import check_row_order
from bar_sim.data.outcome import (
    Outcome,
    check_times,
    gather,
    indicator,
    number_subjects,
    numbers,
    refuse,
    same_length,
)
from bar_sim.data.ties import tied


class RecurrentEvents(Outcome):
    """Each subject's recurrences and follow-up, and whether that ended in death.

    Build one with `from_rows`, which checks the data and works out these parameters.

    Parameters
    ----------
    times : ndarray
        The recurrences of all subjects, one subject after another.
    counts : ndarray of int
        Each subject's number of recurrences.
    follow_up : ndarray
        The end of each subject's follow-up.
    event : ndarray of bool
        Whether it ended in death.
    subjects : ndarray
        The subjects' labels, in the order that the rows of X must have.

    Examples
    --------
    >>> y = RecurrentEvents.from_rows(
    ...     id=[1, 1, 2], start=[0, 3, 0], stop=[3, 7, 5], event=[1, 0, 0], death=[0, 1, 0]
    ... )
    >>> y.counts, y.follow_up
    (array([1, 0]), array([7., 5.]))
    """

    def __init__(
        self, times: Floats, counts: Ints, follow_up: Floats, event: Bools, subjects: NDArray[Any]
    ) -> None:
        self.times, self.counts, self.follow_up = times, counts, follow_up
        self.event, self.subjects = event, subjects

    @classmethod
    def from_rows(
        cls, id: ArrayLike, start: ArrayLike, stop: ArrayLike, event: ArrayLike, death: ArrayLike
    ) -> Self:
        """Read start-stop rows, in any order. Subjects keep the order of their first rows.

        Parameters
        ----------
        id : array-like
            The subject of each row.
        start, stop : array-like of float
            The ends of the row. A subject's rows must run from 0 without gap or overlap.
        event : array-like of bool
            Whether there was a recurrence at `stop`.
        death : array-like of bool
            Whether the terminal event happened at `stop`. A last row may have both.
        """
        check_row_order(id=id, start=start, stop=stop, event=event, death=death)
        owner, subjects = number_subjects(id)
        start, stop = numbers("start", start), numbers("stop", stop)
        event, death = indicator("event", event), indicator("death", death)
        same_length(id=owner, start=start, stop=stop, event=event, death=death)
        start, stop = tied(start, stop)
        order = np.lexsort((death, stop, start, owner))
        owner, start, stop = owner[order], start[order], stop[order]
        event, death = event[order], death[order]

        who = subjects[owner]
        check_times("start", start, who)
        check_times("stop", stop, who)
        refuse(start > stop, "a row stops before it starts", who)
        first, last = np.diff(owner, prepend=-1) > 0, np.diff(owner, append=len(subjects)) > 0
        refuse(first & (start > 0), "late entry is not modelled: no row starts at 0", who)
        gap = np.where(first, 0.0, start - np.roll(stop, 1))
        rounding = 1e-9 * stop
        refuse(gap < -rounding, "start-stop rows overlap", who)
        refuse(gap > rounding, "start-stop rows leave a gap", who)
        refuse(death & ~last, "rows continue after death", who)

        counts = np.bincount(owner[event], minlength=len(subjects))
        return cls(stop[event], counts, stop[last], death[last], subjects)

    def _take(self, rows: Ints) -> Self:
        return type(self)(
            self.times[gather(self.counts, rows)],
            self.counts[rows],
            self.follow_up[rows],
            self.event[rows],
            self.subjects[rows],
        )

    def to_frame(self) -> pd.DataFrame:
        owner = np.repeat(np.arange(len(self)), self.counts + 1)
        last = np.diff(owner, append=len(self)) > 0
        stop = self.follow_up[owner]
        stop[~last] = self.times
        columns = {
            "id": self.subjects[owner],
            "start": np.where(np.roll(last, 1), 0.0, np.roll(stop, 1)),
            "stop": stop,
            "event": (~last).astype(int),
            "death": (last & self.event[owner]).astype(int),
        }
        return pd.DataFrame(columns, index=owner)
