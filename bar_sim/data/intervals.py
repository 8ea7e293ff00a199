"""Interval-censored times."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bar_sim._numeric import Ints
from bar_sim.data.outcome import (
    Outcome,
    check_times,
    index_of,
    numbers,
    refuse,
    same_length,
    two_columns,
)
from bar_sim.errors import InputError


class Intervals(Outcome):
    """Event times known to lie in (left, right].

    A left end of 0, −∞ or NaN is left censoring, a right end of infinity or NaN is right censoring,
    and equal ends are an exact time.
    """

    def __init__(self, left: ArrayLike, right: ArrayLike) -> None:
        self.left, self.right = numbers("left", left), numbers("right", right)
        same_length(left=self.left, right=self.right)
        self.index = index_of(left)
        self.left[np.isnan(self.left) | (self.left == -np.inf)] = 0.0
        self.right[np.isnan(self.right)] = np.inf
        check_times("left", self.left)
        refuse(self.right < 0, "right is negative")
        refuse(self.left > self.right, "left is above right")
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

    def _take(self, rows: Ints) -> Self:
        return type(self)(self.left[rows], self.right[rows])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"left": self.left, "right": self.right})
