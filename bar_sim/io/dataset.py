"""A user's file as covariates and an outcome."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import Outcome
from bar_sim.data.frames import Encoding
from bar_sim.errors import InputError, listed
from bar_sim.fitted.coding import Coded, Coding, Completed
from bar_sim.formulas.formula import Formula
from bar_sim.io.covariates import Covariate, as_frame, encoding_of, read_covariates
from bar_sim.io.dates import with_follow_up
from bar_sim.io.decoding import Notify
from bar_sim.io.layouts import Layouts
from bar_sim.io.row_filter import filtered, rows_of, without_codes
from bar_sim.io.rows import Options as Options
from bar_sim.io.sheet import Sheet, read_sheet
from bar_sim.io.stacked import Stack
from bar_sim.io.values import Values


@dataclass(frozen=True)
class Dataset:
    X: Coded
    y: Outcome
    sheet: Sheet

    def columns(self, names: str) -> list[str]:
        """The columns of X behind a typed list of covariates: a factor gives all its dummies."""
        found = [self.sheet.names[column] for column in self.sheet.find_all(names)]
        # A formula may spell a name in another case than the file does.
        terms = (
            {self.sheet.names[self.sheet.find(k)]: v for k, v in self.X.coding.columns_of.items()}
            if self.X.coding.formula
            else self.X.coding.columns_of
        )
        if absent := [name for name in found if name not in terms]:
            raise InputError(f"{listed(absent)} is not among the covariates")
        return [column for name in found for column in terms[name]]


def read_dataset(
    path: Path, roles: Mapping[str, str], options: Options, notify: Notify, layout: str
) -> Dataset:
    """`roles` names the column of each part of the outcome, and `layout` a method of `Layouts`."""
    sheet = _kept_rows(path, roles, options, notify)
    try:
        stack = Stack.of(sheet, options.decimal)
    except InputError as error:
        advice = (
            ". --where must keep the same subjects in each, so it cannot test an imputed column"
        )
        raise InputError(f"{error}{advice * bool(options.where)}") from None
    sheet, places = _with_roles(stack.sheet if stack else sheet, roles, options, notify)
    if stack and (len(stack.imputations) > 1 or stack.original is not None):
        return _imputations(replace(stack, sheet=sheet), places, options, notify, layout)
    sheet = rows_of(sheet, stack.imputations[0]) if stack else sheet
    reader = Layouts(sheet, places, options, notify)
    table, outcome = getattr(reader, layout)()
    coding, variables = _coding(reader.covariates, table, sheet, options, notify)
    learn = coding.learn if options.impute is None else coding.learn_with_gaps
    return Dataset(learn(variables(table)), outcome, sheet)


def _coding(
    covariates: list[Covariate], table: Floats, sheet: Sheet, options: Options, notify: Notify
) -> tuple[Coding, Callable[[Floats], pd.DataFrame]]:
    """Also what turns a table of the covariates into a frame of its variables."""
    spelt = {one.name: one.no_and_yes for one in covariates if one.no_and_yes}
    if options.formula is None:
        coding = Coding(encoding_of(covariates, table, notify), no_and_yes=spelt)
        return coding, partial(as_frame, covariates)

    # A formula may choose other reference levels, which its columns' names then show.
    levels = encoding_of(covariates, table, _silent).levels
    own = {name: sheet.names[sheet.find(name)] for name in Formula(options.formula).variables()}
    if absent := [name for name in own.values() if name not in levels]:
        raise InputError(f"--formula names {listed(absent)}, which is part of the outcome")
    encoding = Encoding({name: levels[own[name]] for name in own})
    spelt = {name: spelt[own[name]] for name in own if own[name] in spelt}
    coding = Coding(encoding, Formula(options.formula), no_and_yes=spelt)
    return coding, lambda one: as_frame(covariates, one)[[*own.values()]].set_axis([*own], axis=1)


def _imputations(
    stack: Stack, places: dict[str, int], options: Options, notify: Notify, layout: str
) -> Dataset:
    """The first imputation decides which columns are covariates, and all decide their levels."""
    if options.impute is not None:
        raise InputError(
            f"the file already holds {stack.program}'s imputations: leave out --impute"
        )
    whole, sheet = stack.sheet, rows_of(stack.sheet, stack.imputations[0])
    notify(
        f"Read the file as {len(stack.imputations)} imputations by {stack.program}, of "
        f"{len(sheet.lines)} rows each"
    )
    options = replace(options, impute=len(stack.imputations))
    first = Layouts(sheet, places, options, notify)
    outcome, columns = getattr(first, layout)()[1], [sheet.find(name) for name in first.names]
    factors = [j for j, one in zip(columns, first.covariates, strict=True) if one.levels]
    values = Values(whole, [*columns, *places.values()], options.decimal)
    covariates = read_covariates(values, columns, factors, False, _silent)

    def read(rows: Ints) -> tuple[Floats, Outcome]:
        own = [replace(one, values=one.values[rows]) for one in covariates]
        return getattr(Layouts(rows_of(whole, rows), places, options, _silent, own), layout)()

    tables, outcomes = zip(*map(read, stack.imputations), strict=True)
    original, its_outcome = (None, outcome) if stack.original is None else read(stack.original)
    if not all(one.to_frame().equals(outcome.to_frame()) for one in (*outcomes, its_outcome)):
        parts = [own for own in (*stack.imputations, stack.original) if own is not None]
        texts = {whole.names[j]: whole.texts(j) for j in places.values()}
        names = [
            name for name, own in texts.items() if len({tuple(own[rows]) for rows in parts}) > 1
        ]
        raise InputError(
            f"the imputations differ in {listed(names) or 'their rows'}. They must hold the same "
            "subjects in the "
            "same order, and no part of the outcome, strata or weights may have been imputed: "
            "leave out those who lack it"
        )
    coding, variables = _coding(covariates, np.vstack(tables), sheet, options, _silent)
    if options.formula is None:  # The levels are announced with the counts of one imputation.
        encoding_of(covariates, tables[0], notify)
    frames = list(map(variables, tables))
    return Dataset(
        Completed.of(coding, frames, None if original is None else variables(original)),
        outcome,
        sheet,
    )


def _silent(message: str) -> None:
    pass


def read_rows(
    path: Path, roles: Mapping[str, str], options: Options, notify: Notify
) -> tuple[Sheet, dict[str, int]]:
    """The rows of new subjects that the options keep, and the column of each role."""
    sheet = _kept_rows(path, roles, options, notify)
    if stack := Stack.of(sheet, options.decimal):
        if stack.original is None and stack.imputations[1:]:
            raise InputError(
                "the file holds imputations, which have seen the outcome: give the rows with "
                "their gaps"
            )
        notify(f"Took the original rows, and none of {stack.program}'s imputations")
        sheet = rows_of(
            stack.sheet, stack.imputations[0] if stack.original is None else stack.original
        )
    return _with_roles(sheet, roles, options, notify)


def _kept_rows(path: Path, roles: Mapping[str, str], options: Options, notify: Notify) -> Sheet:
    dates = [name for name in (options.start_date, options.end_date) if name]
    sheet = read_sheet(path, [*roles.values(), *dates], notify, options.sheet, options.encoding)
    sheet = without_codes(sheet, options.missing, options.decimal, notify)
    return filtered(sheet, options.where, options.decimal, notify) if options.where else sheet


def _with_roles(
    sheet: Sheet, roles: Mapping[str, str], options: Options, notify: Notify
) -> tuple[Sheet, dict[str, int]]:
    dates = [name for name in (options.start_date, options.end_date) if name]
    places = {role: sheet.find(name) for role, name in roles.items()}
    if dates:
        sheet = with_follow_up(
            sheet, sheet.find(dates[0]), sheet.find(dates[1]), options.date_order, notify
        )
        places["time"] = len(sheet.names) - 1
        notify(f"The time is {sheet.names[-1]}")
    return sheet, places


def read_outcome(
    sheet: Sheet,
    places: dict[str, int],
    options: Options,
    notify: Notify,
    layout: str,
    columns: Mapping[str, pd.Series],
) -> tuple[pd.DataFrame, Outcome]:
    """The outcome of the complete subjects, beside columns of X that are already made."""
    made = [Covariate(name, values.to_numpy(float)) for name, values in columns.items()]
    made = made or [Covariate("", np.zeros(len(sheet.lines)))]
    options = replace(options, covariates=None, exclude=None, factors=None, formula=None)
    table, outcome = getattr(Layouts(sheet, places, options, notify, made), layout)()
    return pd.DataFrame(table, columns=[one.name for one in made]), outcome
