"""Times to the first of several kinds of event."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_spelling, unseen_labels
from bar_sim.data.outcome import (
    check_times,
    common_index,
    numbers,
    refuse,
    same_length,
    time_and_status,
)
from bar_sim.data.ties import tied
from bar_sim.data.weights import Weighted
from bar_sim.errors import InputError, listed


class CompetingRisks(Weighted):
    """Follow-up times, and what ended each: the `cause` of interest, censoring, or another."""

    def __init__(
        self, time: ArrayLike, status: ArrayLike, cause: Any = 1, censored: Any = 0
    ) -> None:
        self.time, self.status = numbers("time", time), np.asarray(status)
        self.cause = cause
        self.censored = censored
        self.index = common_index(time=time, status=status)
        same_length(time=self.time, status=self.status)
        check_times("time", self.time)
        [self.time] = tied(self.time)
        refuse(pd.isna(self.status), "the status is missing")
        if cause == censored:
            raise InputError(f"{cause} cannot mean both the cause of interest and censoring")
        if self.status.dtype.kind in "OUT" or isinstance(cause, str) or isinstance(censored, str):
            for meant in (cause, censored):
                check_spelling("the status", self._labels, meant)
        self.event = self.status == cause
        self.competing = ~self.event & (self.status != censored)

    @classmethod
    def coerce(cls, y: Any, cause: Any, censored: Any) -> Self:
        """Accept two columns, the time and the status."""
        if isinstance(y, cls):
            recoded = cls(pd.Series(y.time, y.index), y.status, cause, censored)
            return y._carried_to(recoded, np.arange(len(y)))
        y = pd.DataFrame(y) if isinstance(y, np.ndarray) and y.dtype.names else as_pandas(y)
        names = [str(name).lower() for name in y] if isinstance(y, pd.DataFrame) else []
        name = "event" if "event" in names else "status"
        time, status = time_and_status(y, name, "give two columns, (time, status)")
        return cls(time, status, cause, censored)

    def check_codes(self) -> None:
        present = listed(pd.unique(self.status))
        if not self.event.any():
            raise InputError(f"nobody has the cause {self.cause}: the status holds {present}")
        if self.status.dtype.kind in "OUT" and not isinstance(self.censored, str):
            raise InputError(f"the status holds {present}: say with censored= which is censoring")

    @property
    def _labels(self) -> list[Any]:
        return pd.unique(self.status).tolist()

    def _check_labels(self, known: Sequence[Any]) -> None:
        """A rare competing event may be new, so this is no error."""
        if message := unseen_labels(
            "the status", self._labels, [*dict.fromkeys([*known, self.censored])]
        ):
            warnings.warn(f"{message}. What is new counts as a competing event", stacklevel=4)

    def _faults(self) -> Iterator[str]:
        if self.competing.any() and (self.event | self.competing).all():
            yield (
                f"the status has no {self.censored}, so nobody counts as censored, and all but the "
                "cause are competing events: name the code of censoring with censored= "
                "(--censored-value)"
            )

    def _parts(self) -> dict[str, Floats]:
        status = np.asarray(self.status)
        codes = status if status.dtype.kind in "iuf" else pd.factorize(status)[0]
        return super()._parts() | {"status": codes * 1.0}

    def _take(self, rows: Ints) -> Self:
        taken = type(self)(self.time[rows], self.status[rows], self.cause, self.censored)
        return self._carried_to(taken, rows)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.time, "status": self.status})
