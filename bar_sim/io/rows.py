"""A sheet's rows as covariates and parts of an outcome, whatever the model's layout."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.leakage import leaks
from bar_sim.data.outcome import named_like_censoring, read_as_event
from bar_sim.errors import InputError, all_at_once, listed
from bar_sim.formulas.formula import Formula
from bar_sim.io.cells import distinct, shown
from bar_sim.io.covariates import Covariate, identifiers, read_covariates, sift_covariates
from bar_sim.io.decoding import Notify
from bar_sim.io.missing import check_missing
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import MISSING, Values

#: The roles that weigh a row, or shift its linear predictor.
WEIGHING = ("weights", "offset", "exposure")
#: The roles whose column may hold codes.
_STATUSES = ("event", "death", "occurred", "response")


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
    equal_ends: str | None = None
    formula: str | None = None
    start_date: str | None = None
    end_date: str | None = None
    date_order: str | None = None
    #: The column of the role "occurred", if that holds counts of new events.
    counts: str | None = None
    weight_type: str | None = None
    #: With a number of imputations, rows that lack a covariate are kept.
    impute: int | None = None
    where: Sequence[str] = ()
    missing: Sequence[str] = ()


class SheetRows:
    """Chooses the covariates, reads the column of each role, and drops what is incomplete."""

    def __init__(
        self,
        sheet: Sheet,
        roles: dict[str, int],
        options: Options,
        notify: Notify,
        covariates: list[Covariate] | None = None,
    ) -> None:
        """Any `covariates` that are given take the place of the sheet's own."""
        self.sheet, self.roles, self.options, self.notify = sheet, roles, options, notify
        chosen, taken = sheet.find_all(options.covariates), set(roles.values())
        if options.formula is not None:
            chosen = [sheet.find(name) for name in Formula(options.formula).variables()]
        # One column may code both a recurrence and death, and a matched set is also a cluster.
        shared = [("id", "strata"), *[("event", "death")] * bool(options.death_value)]
        if len(taken) < len(roles) - sum(roles.get(a, -1) == roles.get(b) for a, b in shared):
            raise InputError("one column is named for two parts of the outcome")
        if clash := taken & set(chosen):
            raise InputError(
                f"{listed(sheet.names[j] for j in clash)} is part of the outcome, so it cannot be "
                "a covariate"
            )
        by_default = options.covariates is None and options.formula is None and not covariates
        dropped = taken | set(sheet.find_all(options.exclude))
        dropped |= {sheet.find(name) for name in (options.start_date, options.end_date) if name}
        columns = [
            j for j in (range(len(sheet.names)) if by_default else chosen) if j not in dropped
        ]
        self.values = Values(
            sheet,
            [*columns, *(j for role, j in roles.items() if role not in ("id", "strata"))],
            options.decimal,
        )
        self.covariates, problems = (
            (covariates, {})
            if covariates
            else sift_covariates(
                self.values, columns, sheet.find_all(options.factors), by_default, notify
            )
        )
        if by_default and self.covariates:
            self._leave_out_leaks()
        if problems and "id" not in roles:  # The next run would stop at these.
            absent = {one.name: np.isnan(one.values) for one in self.covariates}
            problems |= check_missing(absent, self._outcome_parts(), lambda warning: None)
        self._refuse_columns(problems)
        if not self.covariates:
            raise InputError("there are no covariates to fit")
        self.table = np.column_stack([covariate.values for covariate in self.covariates])
        self.names = [covariate.name for covariate in self.covariates]
        self.lines = np.array(sheet.lines)

    def _refuse_columns(self, problems: dict[str, InputError]) -> None:
        if not problems:
            return
        names = [self.sheet.names[j] for j in self.sheet.find_all(self.options.exclude)]
        names += problems
        quoted = ['"{}"'.format(name.replace('"', '""')) if "," in name else name for name in names]
        advice = f"To leave them all out: --exclude {shlex.quote(','.join(quoted))}"
        # --exclude does not go with a formula, and cannot tell two columns of one name apart.
        helps = self.options.formula is None and all(self.sheet.names.count(n) == 1 for n in names)
        raise all_at_once(problems, advice * helps)

    def _outcome_parts(self) -> dict[str, Floats]:
        """By the names of their columns."""
        return {self._name(role): part for role, part in self._parts_by_role().items()}

    def _parts_by_role(self) -> dict[str, Floats]:
        """Each column of the outcome as numbers, and text as codes. Blank ends are censoring."""
        parts = {}
        for role, column in self.roles.items():
            if role not in ("id", "strata", "entry", "start", *WEIGHING):
                numbers, words = self.values.parse(column)
                if words:
                    cells = pd.Series(self._ids(column)).map(fold).replace("", None)
                    numbers = pd.Series(pd.factorize(cells)[0]).replace(-1, np.nan).to_numpy(float)
                blank = {"left": 0.0, "right": np.inf}.get(role, np.nan)
                parts[role] = np.where(np.isnan(numbers), blank, numbers)
        return parts

    def _leave_out_leaks(self) -> None:
        parts, names = self._parts_by_role(), {role: self._name(role) for role in self.roles}
        parts |= {role: self._numbers(role) for role in ("entry", "start") if role in self.roles}
        if "id" in self.roles:
            parts["id"] = pd.factorize(self._ids(self.roles["id"]))[0] * 1.0
        role = next((role for role in _STATUSES if role in self.roles), None)
        if role and (meaning := self.options.event_value):  # The event is one of several values.
            parts["status"], names["status"] = parts[role], names[role]
            parts[role] = self.values.matching(self.roles[role], "--event-value", meaning)
        table = np.column_stack([covariate.values for covariate in self.covariates])
        found = leaks(
            table,
            [one.name for one in self.covariates],
            parts,
            lambda role: f"the outcome ({names[role]})",
        )
        for j, reason in found.items():
            self.notify(
                f"Left out {self.covariates[j].name}, which {reason}; to fit it, name it in "
                "--covariates"
            )
        self.covariates = [one for j, one in enumerate(self.covariates) if j not in found]

    def _fill_within_subjects(self, ids: np.ndarray, entry: Floats | None) -> None:
        """A covariate that never changes is taken from any row; one that does, from the last."""
        missing = np.isnan(self.table) & (ids != "")[:, None]
        if not missing.any():
            return
        order = np.argsort(np.zeros(len(ids)) if entry is None else entry, kind="stable")
        subjects = pd.DataFrame(self.table[order], order).groupby(ids[order])
        changing = (subjects.max() > subjects.min()).any().to_numpy()
        earlier = self.table if entry is None else subjects.ffill().sort_index().to_numpy()
        known = np.where(changing, earlier, subjects.transform("first").sort_index())
        filled = missing & ~np.isnan(known)
        self.table = np.where(filled, known, self.table)
        for kind, source in ((~changing, "other rows"), (changing, "last earlier value")):
            if (own := filled & kind).any():
                self.notify(
                    f"Took {count(own.sum(), 'missing covariate value')} from the same subject's "
                    f"{source}, in {listed(np.array(self.names)[own.any(axis=0)])}"
                )

    def _warn_of_repeated_subjects(self) -> None:
        """No error, since the identifier may be a hospital's."""
        for column in identifiers(self.sheet):
            name, ids = self.sheet.names[column], self._ids(column)
            known = ids[ids != ""]
            if name and name not in self.names and (distinct := len(set(known))) < len(known):
                self.notify(
                    f"Warning: {name} has only {count(distinct, 'value')} in {len(known)} rows, "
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
                    "leave it out with --exclude, or use each subject's first value with "
                    "--first-value"
                )
            self.notify(f"Used each subject's first value of {names}")
        if filled := (np.isnan(self.table[rows]) & ~np.isnan(table[owner])).sum():
            self.notify(
                f"Took {count(filled, 'missing covariate value')} from the same subject's other "
                "rows"
            )
        gaps = {
            self._name(role): np.bincount(owner, np.isnan(part[rows])) > 0
            for role, part in needed.items()
        }
        absent = dict(zip(self.names, np.isnan(table).T, strict=True))
        if np.isnan(table).any():
            parts = pd.DataFrame(self._outcome_parts()).iloc[rows].groupby(owner).max()
            outcome = {str(name): part.to_numpy() for name, part in parts.items()}
            self._refuse_columns(check_missing(absent, outcome, self._warn_of_dropping))
        keep = self._drop(gaps, "subject", subjects, absent)
        return rows[keep[owner]], table[keep]

    def _complete_rows(self, gaps: dict[str, Bools]) -> Bools:
        gaps = gaps | {
            role: np.isnan(self._numbers(role)) for role in WEIGHING if role in self.roles
        }
        outcome = {self._name(role): gap for role, gap in gaps.items()}
        absent = dict(zip(self.names, np.isnan(self.table).T, strict=True))
        if np.isnan(self.table).any():
            self._refuse_columns(
                check_missing(absent, self._outcome_parts(), self._warn_of_dropping)
            )
        return self._drop(outcome, "row", self.lines, absent)

    def _warn_of_dropping(self, message: str) -> None:
        if self.options.impute is None:
            self.notify(message)

    def _weighted(self, y: Any, keep: Bools) -> Any:
        """The outcome of the rows that are kept, with their weights and offsets."""
        given = {role: self._numbers(role) for role in WEIGHING if role in self.roles}
        self._refuse(keep & (given.get("weights", 0) < 0), "weights", "is a negative weight")
        self._refuse(
            keep & (given.get("exposure", 1) <= 0), "exposure", "is not a positive exposure"
        )
        own = {role: values[keep] for role, values in given.items()}
        offset = np.log(own["exposure"]) if "exposure" in own else own.get("offset")
        y = y.weighted(own.get("weights"), self.options.weight_type or "auto", offset)
        if y.counts_subjects:
            self.notify(
                f"{self._name('weights')} counts subjects, {y.shares.sum():,.0f} in all. If it "
                "holds sampling weights, give --weight-type sampling"
            )
        elif y.is_sampled:
            self.notify(
                f"{self._name('weights')} holds sampling weights, whose unit does not matter"
            )
        return y

    def _refuse(self, bad: Bools, role: str, problem: str) -> None:
        if (rows := np.flatnonzero(bad)).size:
            more = f", and so on {count(len(rows) - 1, 'more line')}" * (len(rows) > 1)
            raise InputError(f"{self.sheet.cell(self.roles[role], rows[0])} {problem}{more}")

    def _drop(
        self,
        gaps: dict[str, Bools],
        unit: str,
        labels: np.ndarray,
        of_covariates: dict[str, Bools] | None = None,
    ) -> Bools:
        """Which units have no gap, but for any that will be imputed. The rest are counted aloud."""
        in_outcome = np.any([np.zeros(len(labels), bool), *gaps.values()], axis=0)
        gaps = gaps | (of_covariates or {} if self.options.impute is None else {})
        lost = np.any([in_outcome, *gaps.values()], axis=0)
        where = listed(name for name, gap in gaps.items() if gap.any())
        advice = ". To keep those that lack only covariates, give --impute"
        advice = advice if (lost & ~in_outcome).any() else ""
        if lost.all():
            raise InputError(f"every {unit} has a missing value, in {where}{advice}")
        if lost.any():
            which = f"{'line' if unit == 'row' else 'id'} {listed(labels[lost])}"
            self.notify(
                f"Dropped {count(lost.sum(), unit)} of {len(lost)} with missing values in "
                f"{where} ({which}){advice}"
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
        option = "--death-value" if role == "death" else "--event-value"
        if named_like_censoring(name := self._name(role)) and not getattr(
            options, option[2:].replace("-", "_")
        ):
            self.notify(f"Warning: {read_as_event(name, option)}")
        if role != "death":
            return self.values.events(column, "--event-value", options.event_value, self.notify)
        meaning = options.death_value or (
            options.event_value if self.values.strays(column) else None
        )
        return self.values.events(column, "--death-value", meaning, self.notify)

    def _ids(self, column: int) -> np.ndarray:
        cells, places = distinct(self.sheet.columns[column])
        texts = ["" if fold(cell) in MISSING else shown(cell) for cell in cells]
        return np.array(texts, dtype=object)[places]


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
