"""A user's file as covariates and an outcome, for each layout that a model takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.data import Intervals, Outcome, RecurrentEvents, RightCensored, Visits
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


def read_dataset(path: Path, roles: Mapping[str, str], options: Options, notify: Notify) -> Dataset:
    """`roles` names the column of each part of the outcome, and so says which layout it is."""
    sheet = read_sheet(path, list(roles.values()), notify, options.sheet, options.encoding)
    reader = _Reader(
        sheet, {role: sheet.find(name) for role, name in roles.items()}, options, notify
    )
    layouts = {
        "time": reader.right_censored,
        "left": reader.intervals,
        "visit": reader.visits,
        "stop": reader.recurrent,
    }
    table, outcome = next(read for role, read in layouts.items() if role in roles)()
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
            sheet, [*columns, *(j for role, j in roles.items() if role != "id")], options.decimal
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
