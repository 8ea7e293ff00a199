"""Stretches of follow-up, for Cox's model."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bar_sim._numeric import Floats, Ints
from bar_sim.data.frames import as_pandas
from bar_sim.data.outcome import (
    Outcome,
    check_times,
    index_of,
    indicator,
    number_subjects,
    numbers,
    same_length,
)
from bar_sim.data.right_censored import RightCensored
from bar_sim.errors import InputError, listed

_OPTIONAL = ("entry", "id", "strata", "weights")


class FollowUp(Outcome):
    """One entry for each row of X: a subject, or a stretch (entry, time] of one's follow-up.

    Parameters
    ----------
    time : array-like of float
        The end of the row.
    event : array-like of bool
        Whether the event happened then.
    entry : array-like of float, optional
        The start of the row, for late entry or start-stop rows. By default, a row is at risk from
        the beginning.
    id : array-like, optional
        The row's subject. Folds and the bootstrap then go by subject, and standard errors are
        robust. Without `entry`, the rows of a subject are a cluster, such as two eyes.
    strata : array-like, optional
        The row's stratum. Each has a baseline hazard of its own.
    weights : array-like of float, optional
        How many rows it stands for.

    Examples
    --------
    The first subject's covariates change at time 4, so that subject has two rows.

    >>> y = FollowUp(time=[4, 9, 6], event=[0, 1, 0], entry=[0, 4, 0], id=["a", "a", "b"])
    >>> len(y)
    3
    """

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        id: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.time, self.event = numbers("time", time), indicator("event", event)
        self.index = index_of(time)
        self.entry = None if entry is None else numbers("entry", entry)
        self.weights = None if weights is None else numbers("weights", weights)
        self.id, self.strata = (None if v is None else np.asarray(v) for v in (id, strata))
        same_length(time=self.time, event=self.event, **self._given())
        check_times("time", self.time)
        self.units = None if self.id is None else number_subjects(self.id)[0]
        self.stratum, self.levels = np.zeros(len(self), dtype=int), np.array([None])
        if self.strata is not None:
            self.stratum, self.levels = pd.factorize(self.strata, sort=True)
            _refuse(self.stratum < 0, "the stratum is missing")
        if self.weights is not None:
            _refuse(~np.isfinite(self.weights), "the weight is missing or infinite")
            _refuse(self.weights < 0, "the weight is negative")
        if self.entry is not None:
            self._check_entries(self.entry)

    def _check_entries(self, entry: Floats) -> None:
        _refuse(~np.isfinite(entry), "entry is missing or infinite")
        _refuse(entry >= self.time, "entry is not before the end of follow-up")
        if self.units is not None and self.id is not None:
            order = np.lexsort((entry, self.stratum, self.units))
            same = (np.diff(self.units[order]) == 0) & (np.diff(self.stratum[order]) == 0)
            overlap = same & (entry[order][1:] < self.time[order][:-1] * (1 - 1e-9))
            if overlap.any():
                who = listed(pd.unique(self.id[order][1:][overlap]))
                raise InputError(f"start-stop rows overlap for subject {who}")

    @classmethod
    def coerce(cls, y: Any) -> Self:
        """Accept what `RightCensored` does, or a table with these parameters as its columns."""
        if isinstance(y, cls):
            return y
        if isinstance(y := as_pandas(y), pd.DataFrame):
            named = {str(name).lower(): y[name] for name in y}
            if extras := {name: named.pop(name) for name in _OPTIONAL if name in named}:
                plain = RightCensored.coerce(pd.DataFrame(named))
                return cls(plain.time, plain.event, **extras)
        plain = RightCensored.coerce(y)
        return cls(plain.time, plain.event)

    @property
    def shares(self) -> Floats:
        """How many subjects each row counts for. Start-stop rows share theirs by time at risk."""
        weights = np.ones(len(self)) if self.weights is None else self.weights
        if self.units is None or self.entry is None:
            return weights
        at_risk = self.time - self.entry
        return weights * at_risk / np.bincount(self.units, at_risk)[self.units]

    def _given(self) -> dict[str, Any]:
        return {name: value for name in _OPTIONAL if (value := getattr(self, name)) is not None}

    def _take(self, rows: Ints) -> Self:
        given = {name: value[rows] for name, value in self._given().items()}
        return type(self)(self.time[rows], self.event[rows], **given)

    def resampled(self, rows: Ints, units: Ints) -> Self:
        given = {name: value[rows] for name, value in self._given().items()}
        return type(self)(
            self.time[rows],
            self.event[rows],
            **given | {"id": units} if self.id is not None else given,
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.time, "event": self.event.astype(int), **self._given()})

    def __repr__(self) -> str:
        return f"FollowUp({len(self)} rows, {self.event.sum()} events)"


def _refuse(bad: Any, problem: str) -> None:
    if bad.any():
        raise InputError(f"{problem} in row {listed(np.flatnonzero(bad) + 1)}")
