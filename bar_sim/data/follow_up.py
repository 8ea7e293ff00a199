"""Stretches of follow-up, for Cox's model."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.frames import as_pandas
from bar_sim.data.outcome import (
    check_times,
    common_index,
    indicator,
    number_subjects,
    numbers,
    same_length,
)
from bar_sim.data.right_censored import RightCensored
from bar_sim.data.strata import in_matched_set, joined, stratum_labels
from bar_sim.data.ties import tied
from bar_sim.data.weights import Weighted, refuse_rows
from bar_sim.errors import InputError, listed

_OPTIONAL = ("entry", "id", "strata", "weights")


class FollowUp(Weighted):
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
        The row's stratum, in one column or several. Each has a baseline hazard of its own. Folds
        and the bootstrap keep small strata, such as matched pairs, whole.
    weights : array-like of float, optional
        The row's weight.
    weight_type : {"auto", "counts", "sampling"}
        With "counts", a row of weight k is k subjects. The unit of "sampling" weights does not
        matter, and standard errors are robust. "auto" takes whole numbers for counts. The
        attribute of this name says which it is.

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
        weight_type: str = "auto",
    ) -> None:
        self.time, self.event = numbers("time", time), indicator("event", event)
        self.index = common_index(
            time=time, event=event, entry=entry, id=id, strata=strata, weights=weights
        )
        self.entry = None if entry is None else numbers("entry", entry)
        self.weights = None if weights is None else numbers("weights", weights)
        self.id = None if id is None else np.asarray(id)
        self.strata = None if strata is None else stratum_labels(strata, len(self))
        same_length(time=self.time, event=self.event, **self._given())
        check_times("time", self.time)
        self.units = None if self.id is None else number_subjects(self.id)[0]
        self.stratum, self.levels = np.zeros(len(self), dtype=int), np.array([None])
        if self.strata is not None:
            self.stratum, self.levels = pd.factorize(self.strata, sort=True)
            refuse_rows(self.stratum < 0, "the stratum is missing")
        if self.entry is None:
            [self.time] = tied(self.time)
        else:
            self._check_entries(self.entry)
            entry, self.time = tied(self.entry, self.time)
            self.entry = np.minimum(entry, self.time * (1 - 1e-15))  # A very short row stays one.
        self._weigh(self.weights, weight_type)

    def _weigh(self, weights: Floats | None, weight_type: str) -> None:
        vars(self).pop("_matched", None)
        super()._weigh(weights, weight_type)
        if self.copies is not None and (self._is_clustered or self._matched.any()):
            self.copies = None

    def _is_count(self, weights: Floats) -> Bools:
        if self.units is None or self.entry is None:
            return super()._is_count(weights)
        first_row = np.unique(self.units, return_index=True)[1]
        return super()._is_count(weights) & (weights == weights[first_row][self.units])

    @property
    def _is_clustered(self) -> bool:
        return self.units is not None and self.entry is None

    def _check_entries(self, entry: Floats) -> None:
        refuse_rows(~np.isfinite(entry), "entry is missing or infinite")
        refuse_rows(entry >= self.time, "entry is not before the end of follow-up")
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
        return cls(pd.Series(plain.time, plain.index), plain.event)

    def _parts(self) -> dict[str, Floats]:
        return super()._parts() | ({} if self.units is None else {"id": self.units * 1.0})

    @property
    def _fractions(self) -> Floats:
        """Start-stop rows share their subject by time at risk."""
        if self.units is None or self.entry is None:
            return np.ones(len(self))
        at_risk = self.time - self.entry
        return at_risk / np.bincount(self.units, at_risk)[self.units]

    @property
    def n_subjects(self) -> int:
        return (
            len(set(self.id)) if self._is_clustered and self.id is not None else super().n_subjects
        )

    @cached_property
    def _matched(self) -> Bools:
        if self.strata is None or not len(self):
            return np.zeros(len(self), dtype=bool)
        counts: Any = self.weights if self.counts_subjects else 1.0
        return in_matched_set(self.stratum, counts * self._fractions, counts * self.event)

    @property
    def clusters(self) -> Ints | None:
        if not self._matched.any():
            return self.units
        units = np.arange(len(self)) if self.units is None else self.units
        return joined(units, self.stratum, self._matched)

    def _given(self) -> dict[str, Any]:
        return {name: value for name in _OPTIONAL if (value := getattr(self, name)) is not None}

    def _with(self, rows: Ints, **changed: Any) -> Self:
        given = {name: value[rows] for name, value in self._given().items()} | changed
        taken = type(self)(self.time[rows], self.event[rows], weight_type=self.weight_type, **given)
        taken.offset = None if self.offset is None else self.offset[rows]
        return taken

    def _take(self, rows: Ints) -> Self:
        return self._with(rows)

    def resampled(self, rows: Ints, units: Ints) -> Self:
        """A subject or a matched set that is drawn twice is two."""

        def renumbered(labels: Ints, anew: Bools | bool = True) -> Ints:
            return labels[rows] + (labels.max() + 1) * (units + 1) * anew

        changed = {} if self.units is None else {"id": renumbered(self.units)}
        if self._matched.any():
            changed["strata"] = renumbered(self.stratum, self._matched[rows])
        return self._with(rows, **changed)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.time, "event": self.event.astype(int), **self._given()})

    def __repr__(self) -> str:
        return f"FollowUp({len(self)} rows, {self.event.sum()} events{self._about_weights})"
