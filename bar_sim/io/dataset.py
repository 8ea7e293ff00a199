"""A user's file as covariates and an outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bar_sim.data import Outcome
from bar_sim.data.frames import Encoding
from bar_sim.errors import InputError, listed
from bar_sim.fitted.coding import Coded, Coding
from bar_sim.formulas.formula import Formula
from bar_sim.io.covariates import Covariate, as_frame, encoding_of
from bar_sim.io.dates import with_follow_up
from bar_sim.io.decoding import Notify
from bar_sim.io.layouts import Layouts
from bar_sim.io.row_filter import filtered, without_codes
from bar_sim.io.rows import Options as Options
from bar_sim.io.sheet import Sheet, read_sheet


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
    sheet, places = read_rows(path, roles, options, notify)
    reader = Layouts(sheet, places, options, notify)
    table, outcome = getattr(reader, layout)()
    frame = as_frame(reader.covariates, table)
    spelt = {one.name: one.no_and_yes for one in reader.covariates if one.no_and_yes}
    if options.formula is None:
        coding = Coding(encoding_of(reader.covariates, table, notify), no_and_yes=spelt)
        return Dataset(coding.learn(frame), outcome, sheet)

    # A formula may choose other reference levels, which its columns' names then show.
    levels = encoding_of(reader.covariates, table, lambda message: None).levels
    own = {name: sheet.names[sheet.find(name)] for name in Formula(options.formula).variables()}
    if absent := [name for name in own.values() if name not in levels]:
        raise InputError(f"--formula names {listed(absent)}, which is part of the outcome")
    encoding = Encoding({name: levels[own[name]] for name in own})
    spelt = {name: spelt[own[name]] for name in own if own[name] in spelt}
    coding = Coding(encoding, Formula(options.formula), no_and_yes=spelt)
    return Dataset(coding.learn(pd.DataFrame({k: frame[own[k]] for k in own})), outcome, sheet)


def read_rows(
    path: Path, roles: Mapping[str, str], options: Options, notify: Notify
) -> tuple[Sheet, dict[str, int]]:
    """The rows that the options keep, and the column of each role."""
    dates = [name for name in (options.start_date, options.end_date) if name]
    sheet = read_sheet(path, [*roles.values(), *dates], notify, options.sheet, options.encoding)
    sheet = without_codes(sheet, options.missing, options.decimal, notify)
    if options.where:
        sheet = filtered(sheet, options.where, options.decimal, notify)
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
