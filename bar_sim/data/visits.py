"""Visit histories: case K interval censoring."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.intervals import Intervals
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
from bar_sim.data.ties import TOLERANCE


class Visits(Outcome):
    """Each subject's visits, and the interval between two of them in which the event fell.

    Build one with `from_rows`, which checks the data and works out these parameters.

    Parameters
    ----------
    times : ndarray
        The visits of all subjects, one subject after another.
    counts : ndarray of int
        Each subject's number of visits.
    intervals : Intervals
        Where each subject's event lies.
    follow_up : ndarray
        The time until which each subject could have come.
    subjects : ndarray
        The subjects' labels, in the order that the rows of X must have.

    Examples
    --------
    >>> y = Visits.from_rows(id=[1, 1, 2], visit=[0.5, 1.5, 2.0], occurred=[0, 1, 0])
    >>> y.intervals.left, y.intervals.right
    (array([0.5, 2. ]), array([1.5, inf]))
    """

    def __init__(
        self,
        times: Floats,
        counts: Ints,
        intervals: Intervals,
        follow_up: Floats,
        subjects: NDArray[Any],
    ) -> None:
        self.times, self.counts, self.intervals = times, counts, intervals
        self.follow_up, self.subjects = follow_up, subjects
        self.event = intervals.event

    @classmethod
    def from_rows(
        cls,
        id: ArrayLike,
        visit: ArrayLike,
        occurred: ArrayLike,
        follow_up: ArrayLike | None = None,
    ) -> Self:
        """Read one row a visit, in any order. Subjects keep the order of their first rows.

        Parameters
        ----------
        id : array-like
            The subject of each row.
        visit : array-like of float
            The time since entry. A subject who never came has one row, with NaN here.
            A row at time 0 is the entry itself and does not count as a visit.
        occurred : array-like of bool
            1 at every visit from the one that first found the event, and 0 before.
        follow_up : array-like of float, optional
            The time until which the subject could have come. By default, the last visit.
        """
        check_row_order(id=id, visit=visit, occurred=occurred, follow_up=follow_up)
        owner, subjects = number_subjects(id)
        visit, occurred = numbers("visit", visit), numbers("occurred", occurred)
        same_length(id=owner, visit=visit, occurred=occurred)
        who, blank = subjects[owner], np.isnan(visit)
        found = indicator("occurred", np.where(blank & np.isnan(occurred), 0, occurred))
        refuse(blank & found, "the event occurred at a visit that has no time", who)
        visit[blank] = 0.0
        check_times("visit", visit, who)
        refuse(found & (visit == 0), "the event had already occurred at time 0", who)

        right = np.full(len(subjects), np.inf)
        np.minimum.at(right, owner[found], visit[found])
        goes_back = "counts of new events need --counts; here occurred goes back from 1 to 0"
        refuse(~found & (visit > right[owner]), goes_back, who)
        left, last = np.zeros((2, len(subjects)))
        np.maximum.at(left, owner, np.where(visit < right[owner], visit, 0.0))
        np.maximum.at(last, owner, visit)
        ends = last if follow_up is None else _ends(follow_up, owner, subjects)
        refuse(ends * (1 + TOLERANCE) < last, "a visit comes after the end of follow-up", subjects)
        ends = np.maximum(ends, last)

        order = np.lexsort((visit, owner))
        order = order[visit[order] > 0]
        counts = np.bincount(owner[order], minlength=len(subjects))
        return cls(visit[order], counts, Intervals(left, right), ends, subjects)

    def _take(self, rows: Ints) -> Self:
        return type(self)(
            self.times[gather(self.counts, rows)],
            self.counts[rows],
            self.intervals[rows],
            self.follow_up[rows],
            self.subjects[rows],
        )

    def to_frame(self) -> pd.DataFrame:
        owner = np.repeat(np.arange(len(self)), np.maximum(self.counts, 1))
        visit = np.full(len(owner), np.nan)
        visit[self.counts[owner] > 0] = self.times
        columns = {
            "id": self.subjects[owner],
            "visit": visit,
            "occurred": (visit >= self.intervals.right[owner]).astype(int),
            "follow_up": self.follow_up[owner],
        }
        return pd.DataFrame(columns, index=owner)


def _ends(follow_up: ArrayLike, owner: Ints, subjects: NDArray[Any]) -> Floats:
    by_row = numbers("follow_up", follow_up)
    same_length(id=owner, follow_up=by_row)
    check_times("follow_up", by_row, subjects[owner])
    ends = np.empty(len(subjects))
    ends[owner] = by_row
    refuse(
        np.abs(ends[owner] - by_row) > TOLERANCE * by_row,
        "follow_up differs between rows",
        subjects[owner],
    )
    return ends
