"""Interval-censored times."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bar_sim._util.numeric import Ints
from bar_sim.data.outcome import (
    Outcome,
    check_times,
    common_index,
    numbers,
    refuse,
    same_length,
    two_columns,
)
from bar_sim.data.ties import TOLERANCE
from bar_sim.errors import InputError


class Intervals(Outcome):
    """Event times that are known only to lie in (left, right]. Equal ends are an exact time.

    Parameters
    ----------
    left : array-like of float
        The last time known to be free of the event. 0, −∞ or NaN is left censoring.
    right : array-like of float
        The first time known to be after it. Infinity or NaN is right censoring.

    Examples
    --------
    >>> Intervals(left=[0, 2, 6], right=[3, 4, float("inf")])
    Intervals(3 subjects, 2 events)
    """

    def __init__(self, left: ArrayLike, right: ArrayLike) -> None:
        self.left, self.right = numbers("left", left), numbers("right", right)
        same_length(left=self.left, right=self.right)
        self.index = common_index(left=left, right=right)
        self.left[np.isnan(self.left) | (self.left == -np.inf)] = 0.0
        self.right[np.isnan(self.right)] = np.inf
        check_times("left", self.left)
        refuse(self.right < 0, "right is negative")
        refuse(self.left > self.right * (1 + TOLERANCE), "left is above right")
        self.left = np.minimum(self.left, self.right)
        self.event = np.isfinite(self.right)

    @classmethod
    def coerce(cls, y: Any) -> Self:
        """Accept two columns in the order (left, right)."""
        if isinstance(y, cls):
            return y
        expected = "give Intervals(left, right) or Visits"
        ends = two_columns(y, ("left", "right"), expected)
        if any(np.asarray(end).dtype == bool for end in ends):
            raise InputError(f"y holds an event indicator, not two times: {expected}")
        return cls(*ends)

    def _faults(self) -> Iterator[str]:
        if self.event.all() and 0 < (exact := int((self.left == self.right).sum())) < len(self):
            yield (
                f"nobody is right-censored, and {exact} subjects with equal ends count as exact "
                "events. If they are censored, give them an infinite right end "
                "(--equal-ends censored)"
            )

    def _take(self, rows: Ints) -> Self:
        return type(self)(self.left[rows], self.right[rows])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"left": self.left, "right": self.right})
