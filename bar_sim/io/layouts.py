"""How each model's outcome is laid out in the rows of a file."""

from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import (
    CompetingRisks,
    FollowUp,
    Intervals,
    Outcome,
    RecurrentEvents,
    Response,
    RightCensored,
    Visits,
)
from bar_sim.data.ties import tied
from bar_sim.errors import InputError, listed
from bar_sim.io.cells import shown
from bar_sim.io.covariates import identifiers
from bar_sim.io.rows import SheetRows, count


class Layouts(SheetRows):
    """Each layout returns a row of covariates for each subject, and the outcome."""

    def right_censored(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        time, event = self._times("time"), self._events("event")
        keep = self._complete_rows({"time": np.isnan(time), "event": np.isnan(event)})
        zero = keep & (time == 0)
        if zero.any():
            if self.options.zero_time is None:
                raise InputError(
                    f"the time is 0 on line {listed(self.lines[zero], 20)}, and has no logarithm: "
                    "set a value for such times with --zero-time"
                )
            time[zero] = self.options.zero_time
            self.notify(f"Set {count(zero.sum(), 'time')} of 0 to {self.options.zero_time:g}")
        return self.table[keep], RightCensored(time[keep], event[keep])

    def follow_up(self) -> tuple[Floats, Outcome]:
        if "id" not in self.roles:
            self._warn_of_repeated_subjects()
        parts: dict[str, Any] = {"time": self._times("time"), "event": self._events("event")}
        parts |= {role: self._numbers(role) for role in ("entry",) if role in self.roles}
        gaps = {role: np.isnan(part) for role, part in parts.items()}
        for role in ("id", "strata"):
            if role in self.roles:
                parts[role] = self._ids(self.roles[role]) if role == "id" else self._labels(role)
                gaps[role] = parts[role] == ""
        if "id" in parts:
            self._fill_within_subjects(parts["id"], parts.get("entry"))
        keep = self._complete_rows(gaps)
        late = keep & (parts.get("entry", -1) >= parts["time"])
        self._refuse(late, "entry", "is not before the end of follow-up")
        y = FollowUp(**{role: part[keep] for role, part in parts.items()})
        return self.table[keep], self._weighted(y, keep)

    def competing(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        column, options, time = self.roles["event"], self.options, self._times("time")
        cause = self.values.matching(column, "--event-value", options.event_value or "")
        try:
            censored = self.values.matching(
                column, "--censored-value", options.censored_value or "0"
            )
        except InputError:
            if options.censored_value or self.values.parse(column)[1]:
                raise
            censored = 0 * cause
        if (cause * censored == 1).any():
            raise InputError("one value cannot mean both the cause of interest and censoring")
        keep = self._complete_rows({"time": np.isnan(time), "event": np.isnan(cause)})
        status = np.where(censored == 1, 0, 2 - cause)[keep]
        others = listed(dict.fromkeys(self.sheet.texts(column)[keep][status == 2]))
        self.notify(f"In {self._name('event')}, the competing events are: {others or 'none'}")
        return self.table[keep], self._weighted(CompetingRisks(time[keep], status), keep)

    def quantity(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        response = self._numbers("response")
        keep = self._complete_rows({"response": np.isnan(response)})
        return self.table[keep], self._weighted(Response.numeric(response[keep]), keep)

    def counted(self) -> tuple[Floats, Outcome]:
        response = self._numbers("response")
        self._refuse(response < 0, "response", "is a negative count")
        return self.quantity()

    def binary(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        response = self._events("response")
        keep = self._complete_rows({"response": np.isnan(response)})
        y, column = Response.binary(response[keep]), self.roles["response"]
        events = (
            cell for cell, one in zip(self.sheet.columns[column], response, strict=True) if one == 1
        )
        y.modelled = (
            f"{self._name('response')} = {self.values.shown(column, dict.fromkeys(events))}"
        )
        return self.table[keep], self._weighted(y, keep)

    def intervals(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        left = self.values.times(self.roles["left"], infinite=-np.inf)
        right = self.values.times(self.roles["right"], infinite=np.inf)
        keep = self._complete_rows({"left": np.isnan(left) & np.isnan(right)})
        if (wrong := np.flatnonzero(keep & np.greater(*tied(left, right)))).size:
            ids = identifiers(self.sheet)
            who = (
                f"{shown(self.sheet.columns[ids[-1]][i]) if ids else i + 1} (line {self.lines[i]})"
                for i in wrong
            )
            raise InputError(f"left is above right for subject {listed(who)}")
        for role, ends in (("left", left), ("right", right)):
            if blank := np.isnan(ends[keep]).sum():
                self.notify(f"Read {count(blank, f'missing {role} end')} as {role} censoring")
        if self.options.equal_ends == "censored":
            right[np.equal(*tied(left, right))] = np.inf
        y = Intervals(left[keep], right[keep])
        exact, late = y.left == y.right, np.isinf(y.right)
        early = (y.left == 0) & ~exact & ~late
        self.notify(
            f"Read {early.sum()} rows as left-censored, {(~(early | exact | late)).sum()} as "
            f"intervals, {late.sum()} as right-censored and {exact.sum()} as exact times"
        )
        return self.table[keep], y

    def visits(self) -> tuple[Floats, Outcome]:
        ids = self._ids(self.roles["id"])
        visit = self._times("visit")
        occurred = self._occurred(ids, visit) if self.options.counts else self._events("occurred")
        never_came = (
            np.isnan(visit) & (occurred != 1) & ~pd.Series(ids).duplicated(keep=False).to_numpy()
        )
        gaps = {
            "id": ids == "",
            "visit": np.isnan(visit) & ~never_came,
            "occurred": np.isnan(occurred) & ~never_came,
        }
        rows: Ints = np.flatnonzero(
            self._drop({self._name(role): gap for role, gap in gaps.items()}, "row", self.lines)
        )
        ends = self._times("follow_up") if "follow_up" in self.roles else None
        if ends is None:
            self.notify("Without --follow-up, each subject's follow-up ends at the last visit")
        else:
            ends[rows] = pd.Series(ends[rows]).fillna(
                pd.Series(ends[rows]).groupby(ids[rows]).transform("first")
            )
        rows, table = self._by_subject(
            ids, rows, visit, {} if ends is None else {"follow_up": ends}
        )
        return table, Visits.from_rows(
            ids[rows], visit[rows], occurred[rows], None if ends is None else ends[rows]
        )

    def _occurred(self, ids: np.ndarray, visit: Floats) -> Floats:
        """From counts of new events. After a missing count it is unknown, until one is found."""
        counts = self._numbers("occurred")
        if (bad := np.flatnonzero((counts < 0) | (counts % 1 > 0))).size:
            raise InputError(f"{self.sheet.cell(self.roles['occurred'], bad[0])} is not a count")
        by_time = pd.DataFrame({"found": counts > 0, "gap": np.isnan(counts) & (visit != 0)})
        order = np.argsort(visit, kind="stable")
        so_far = by_time.iloc[order].groupby(ids[order]).cummax().sort_index()
        return np.where(so_far["found"], 1.0, np.where(so_far["gap"], np.nan, 0.0))

    def recurrent(self) -> tuple[Floats, Outcome]:
        ids = self._ids(self.roles["id"])
        if (ids == "").any():
            raise InputError(
                f"{self._name('id')} is missing on line {listed(self.lines[ids == ''])}"
            )
        parts = {role: self._times(role) for role in ("start", "stop")}
        parts |= {role: self._events(role) for role in ("event", "death")}
        # Without one of its rows, a subject's history would have a hole: the subject goes whole.
        rows, table = self._by_subject(ids, np.arange(len(ids)), parts["start"], parts)
        return table, RecurrentEvents.from_rows(ids[rows], *(part[rows] for part in parts.values()))
