"""Right-censored times."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.outcome import (
    Outcome,
    check_times,
    common_index,
    indicator,
    numbers,
    refuse,
    same_length,
    time_and_status,
)
from bar_sim.data.ties import tied
from bar_sim.errors import InputError


class RightCensored(Outcome):
    """Follow-up times, and whether each ended in the event or in censoring.

    Parameters
    ----------
    time : array-like of float or timedelta
        Each subject's follow-up. Timedeltas are read as days.
    event : array-like of bool
        1 or True for the event, and 0 or False for censoring.

    Examples
    --------
    >>> RightCensored(time=[5.0, 8.5, 2.1], event=[1, 0, 1])
    RightCensored(3 subjects, 2 events)
    """

    def __init__(self, time: ArrayLike, event: ArrayLike) -> None:
        self.time, self.index = numbers("time", time), common_index(time=time, event=event)
        self.event = indicator("event", event)
        same_length(time=self.time, event=self.event)
        check_times("time", self.time)
        [self.time] = tied(self.time)

    @classmethod
    def coerce(cls, y: Any) -> Self:
        """Accept scikit-survival's structured array, or two columns in the order (time, event)."""
        if isinstance(y, cls):
            return y
        if isinstance(y, Outcome):
            own = [
                name
                for name in ("entry", "id", "strata", "weights", "offset")
                if getattr(y, name, None) is not None
            ]
            if own or not hasattr(y, "time") or hasattr(y, "competing"):
                what = f"with {' and '.join(own)}" if own else "as its y"
                raise InputError(
                    f"this model takes no {type(y).__name__} {what}: give RightCensored(time, "
                    "event)"
                )
            return cls(pd.Series(y.time, y.index), y.event)
        fields = y.dtype.names if isinstance(y, np.ndarray) else None
        if fields and len(fields) == 2 and y.dtype[0] == np.bool_:
            return cls(y[fields[1]], y[fields[0]])
        return cls(*time_and_status(y, "event", "give RightCensored(time, event)"))

    @property
    def log_time(self) -> Floats:
        refuse(self.time == 0, "a log-time model needs positive times, but time is 0")
        return np.log(self.time)

    def _take(self, rows: Ints) -> Self:
        return type(self)(self.time[rows], self.event[rows])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.time, "event": self.event.astype(int)})

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        """The structured array that scikit-survival's estimators and metrics take."""
        array = np.empty(len(self), dtype=[("event", bool), ("time", float)])
        array["event"], array["time"] = self.event, self.time
        return array
