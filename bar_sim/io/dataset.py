"""A user's file as covariates and an outcome, for each layout that a model takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._numeric import Bools, Floats, Ints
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
from bar_sim.errors import InputError, listed
from bar_sim.io.covariates import design_frame, identifiers, read_covariates
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold, read_sheet
from bar_sim.io.values import MISSING, Values


@dataclass(frozen=True)
class Options:
    """The reading options of `bar-sim fit`; lists are as typed, with commas."""

    covariates: str | None = None
    exclude: str | None = None
    factors: str | None = None
    event_value: str | None = None
    death_value: str | None = None
    censored_value: str | None = None
    zero_time: float | None = None
    first_value: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Dataset:
    X: pd.DataFrame
    y: Outcome
    sheet: Sheet
    terms: dict[str, list[str]]

    def columns(self, names: str) -> list[str]:
        """The columns of X behind a typed list of covariates: a factor gives all its dummies."""
        found = [self.sheet.names[column] for column in self.sheet.find_all(names)]
        if absent := [name for name in found if name not in self.terms]:
            raise InputError(f"{listed(absent)} is not among the covariates")
        return [column for name in found for column in self.terms[name]]


def read_dataset(
    path: Path,
    roles: Mapping[str, str],
    options: Options,
    notify: Notify,
    layout: str | None = None,
) -> Dataset:
    """`roles` names the column of each part of the outcome, and `layout` a method of `_Reader`.

    By default, that is the plainest layout that has these roles.
    """
    plainest = {
        "time": "right_censored",
        "left": "intervals",
        "visit": "visits",
        "stop": "recurrent",
    }
    layout = layout or next(name for role, name in plainest.items() if role in roles)
    sheet = read_sheet(path, list(roles.values()), notify, options.sheet, options.encoding)
    reader = _Reader(
        sheet, {role: sheet.find(name) for role, name in roles.items()}, options, notify
    )
    table, outcome = getattr(reader, layout)()
    frame, terms = design_frame(reader.covariates, table, notify)
    return Dataset(frame, outcome, sheet, terms)


class _Reader:
    """Each layout returns a row of covariates for each subject, and the outcome."""

    def __init__(
        self, sheet: Sheet, roles: dict[str, int], options: Options, notify: Notify
    ) -> None:
        self.sheet, self.roles, self.options, self.notify = sheet, roles, options, notify
        chosen, taken = sheet.find_all(options.covariates), set(roles.values())
        if len(taken) < len(roles) - (
            roles.get("event", -1) == roles.get("death") and bool(options.death_value)
        ):
            raise InputError("one column is named for two parts of the outcome")
        if clash := taken & set(chosen):
            raise InputError(
                f"{listed(sheet.names[j] for j in clash)} is part of the outcome, so it cannot be "
                "a covariate"
            )
        by_default = options.covariates is None
        dropped = taken | set(sheet.find_all(options.exclude))
        columns = [
            j for j in (range(len(sheet.names)) if by_default else chosen) if j not in dropped
        ]
        self.values = Values(
            sheet,
            [*columns, *(j for role, j in roles.items() if role not in ("id", "strata"))],
            options.decimal,
        )
        self.covariates = read_covariates(
            self.values, columns, sheet.find_all(options.factors), by_default, notify
        )
        if not self.covariates:
            raise InputError("there are no covariates to fit")
        self.table = np.column_stack([covariate.values for covariate in self.covariates])
        self.names = [covariate.name for covariate in self.covariates]
        self.lines = np.array(sheet.lines)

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
            self.notify(f"Set {_count(zero.sum(), 'time')} of 0 to {self.options.zero_time:g}")
        return self.table[keep], RightCensored(time[keep], event[keep])

    def follow_up(self) -> tuple[Floats, Outcome]:
        if "id" not in self.roles:
            self._warn_of_repeated_subjects()
        parts: dict[str, Any] = {"time": self._times("time"), "event": self._events("event")}
        parts |= {role: self._numbers(role) for role in ("entry", "weights") if role in self.roles}
        gaps = {role: np.isnan(part) for role, part in parts.items()}
        for role in ("id", "strata"):
            if role in self.roles:
                parts[role] = self._ids(self.roles[role]) if role == "id" else self._labels(role)
                gaps[role] = parts[role] == ""
        keep = self._complete_rows(gaps)
        faults = {
            "entry": (
                parts.get("entry", -1) >= parts["time"],
                "is not before the end of follow-up",
            ),
            "weights": (parts.get("weights", 0) < 0, "is a negative weight"),
        }
        for role, (bad, problem) in faults.items():
            if (rows := np.flatnonzero(keep & bad)).size:
                more = f", and so on {_count(len(rows) - 1, 'more line')}" * (len(rows) > 1)
                raise InputError(f"{self.sheet.cell(self.roles[role], rows[0])} {problem}{more}")
        return self.table[keep], FollowUp(**{role: part[keep] for role, part in parts.items()})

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
            self.notify(
                f"Warning: {self._name('event')} has no 0, so nobody counts as censored: "
                "see --censored-value"
            )
        if (cause * censored == 1).any():
            raise InputError("one value cannot mean both the cause of interest and censoring")
        keep = self._complete_rows({"time": np.isnan(time), "event": np.isnan(cause)})
        status = np.where(censored == 1, 0, 2 - cause)[keep]
        others = listed(dict.fromkeys(np.array(self.sheet.columns[column])[keep][status == 2]))
        self.notify(f"In {self._name('event')}, the competing events are: {others or 'none'}")
        return self.table[keep], CompetingRisks(time[keep], status)

    def quantity(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        response = self._numbers("response")
        keep = self._complete_rows({"response": np.isnan(response)})
        return self.table[keep], Response.numeric(response[keep])

    def binary(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        response = self._events("response")
        keep = self._complete_rows({"response": np.isnan(response)})
        return self.table[keep], Response.binary(response[keep])

    def intervals(self) -> tuple[Floats, Outcome]:
        self._warn_of_repeated_subjects()
        left, right = self._times("left"), self.values.times(self.roles["right"], infinite=True)
        keep = self._complete_rows({"left": np.isnan(left) & np.isnan(right)})
        if (wrong := np.flatnonzero(keep & (left > right))).size:
            ids = identifiers(self.sheet)
            who = (
                f"{self.sheet.columns[ids[-1]][i] if ids else i + 1} (line {self.lines[i]})"
                for i in wrong
            )
            raise InputError(f"left is above right for subject {listed(who)}")
        for role, ends in (("left", left), ("right", right)):
            if blank := np.isnan(ends[keep]).sum():
                self.notify(f"Read {_count(blank, f'missing {role} end')} as {role} censoring")
        return self.table[keep], Intervals(left[keep], right[keep])

    def visits(self) -> tuple[Floats, Outcome]:
        ids = self._ids(self.roles["id"])
        visit, occurred = self._times("visit"), self._events("occurred")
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

    def _warn_of_repeated_subjects(self) -> None:
        """No error, since the identifier may be a hospital's."""
        for column in identifiers(self.sheet):
            name, ids = self.sheet.names[column], self._ids(column)
            known = ids[ids != ""]
            if name and name not in self.names and (distinct := len(set(known))) < len(known):
                self.notify(
                    f"Warning: {name} has only {_count(distinct, 'value')} in {len(known)} rows, "
                    "but this model takes each row as an independent subject"
                )

    def _by_subject(
        self, ids: np.ndarray, rows: Ints, time: Floats, needed: dict[str, Floats]
    ) -> tuple[Ints, Floats]:
        """The rows of the complete subjects, and each one's covariates at their earliest time."""
        owner, subjects = pd.factorize(ids[rows])
        order = np.lexsort((time[rows], owner))
        groups = pd.DataFrame(self.table[rows][order]).groupby(owner[order])
        table, changing = groups.first().to_numpy(), (groups.max() > groups.min()).to_numpy()
        if changing.any():
            names = listed(np.array(self.names)[changing.any(axis=0)])
            if not self.options.first_value:
                raise InputError(
                    f"{names} changes within subject {listed(subjects[changing.any(axis=1)], 3)}: "
                    "use each subject's first value with --first-value, or leave it out with "
                    "--exclude"
                )
            self.notify(f"Used each subject's first value of {names}")
        if filled := (np.isnan(self.table[rows]) & ~np.isnan(table[owner])).sum():
            self.notify(
                f"Took {_count(filled, 'missing covariate value')} from the same subject's other "
                "rows"
            )
        gaps = {
            self._name(role): np.bincount(owner, np.isnan(part[rows])) > 0
            for role, part in needed.items()
        }
        keep = self._drop(
            gaps | dict(zip(self.names, np.isnan(table).T, strict=True)), "subject", subjects
        )
        return rows[keep[owner]], table[keep]

    def _complete_rows(self, gaps: dict[str, Bools]) -> Bools:
        outcome = {self._name(role): gap for role, gap in gaps.items()}
        return self._drop(
            outcome | dict(zip(self.names, np.isnan(self.table).T, strict=True)), "row", self.lines
        )

    def _drop(self, gaps: dict[str, Bools], unit: str, labels: np.ndarray) -> Bools:
        """Which units have no gap in any column. The rest are counted aloud."""
        lost = np.any(list(gaps.values()), axis=0)
        where = listed(name for name, gap in gaps.items() if gap.any())
        if lost.all():
            raise InputError(f"every {unit} has a missing value, in {where}")
        if lost.any():
            which = f"{'line' if unit == 'row' else 'id'} {listed(labels[lost])}"
            self.notify(
                f"Dropped {_count(lost.sum(), unit)} of {len(lost)} with missing values in "
                f"{where} ({which})"
            )
        return ~lost

    def _name(self, role: str) -> str:
        return self.sheet.names[self.roles[role]]

    def _times(self, role: str) -> Floats:
        return self.values.times(self.roles[role])

    def _numbers(self, role: str) -> Floats:
        return self.values.numbers(self.roles[role])

    def _labels(self, role: str) -> np.ndarray:
        """Each row's level, read as a factor's is; blank if it is missing."""
        column = self.roles[role]
        factor = read_covariates(self.values, [column], [column], False, self.notify)[0]
        levels = np.array([*(factor.levels or ()), ""], dtype=object)
        return levels[np.nan_to_num(factor.values, nan=-1).astype(int)]

    def _events(self, role: str) -> Floats:
        column, options = self.roles[role], self.options
        if role != "death":
            return self.values.events(column, "--event-value", options.event_value, self.notify)
        meaning = options.death_value or (
            options.event_value if self.values.strays(column) else None
        )
        return self.values.events(column, "--death-value", meaning, self.notify)

    def _ids(self, column: int) -> np.ndarray:
        cells = self.sheet.columns[column]
        absent = {cell for cell in set(cells) if fold(cell) in MISSING}
        return np.array(["" if cell in absent else cell for cell in cells], dtype=object)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
