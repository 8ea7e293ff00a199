"""Which columns are covariates, and how text becomes dummies."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bar_sim._numeric import Floats
from bar_sim.errors import InputError, listed
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import MISSING, TRUTH, Values

_MOST_LEVELS = 30
_IDENTIFIER = re.compile(
    r"(?i:|id|pid|uid|mrn|u?subjid|rownames?|unnamed: ?0|\.\.\.1|.*[\W_]id|id[\W_].*"
    r"|(patient|subject|participant|record|row)[\W_]?(id|no\.?|num|number)?)|.*[a-z]I[Dd]"
)
_BAND = re.compile(r"\d+ ?[-–] ?\d+|\d+ ?\+|[<>≤≥]=? ?\d+")


@dataclass(frozen=True)
class Covariate:
    """A column's numbers; for a factor, each row's place among `levels`. NaN is missing."""

    name: str
    values: Floats
    levels: list[str] | None = None


def named_as_identifier(sheet: Sheet, column: int) -> bool:
    name = sheet.names[column]
    return bool(_IDENTIFIER.fullmatch(name)) and bool(name or column == 0)


def read_covariates(
    values: Values, columns: list[int], factors: list[int], by_default: bool, notify: Notify
) -> list[Covariate]:
    """Columns that were not asked for by name are left out, aloud, if they identify the rows."""
    sheet, covariates = values.sheet, []
    repeats = Counter(sheet.names[column] for column in columns)
    for column in columns:
        name, chosen = sheet.names[column], not by_default or column in factors
        numbers, words = values.parse(column)
        if not words and np.isnan(numbers).all():
            if chosen:
                raise InputError(f"column {name} is empty")
            if name:
                notify(f"Left out {name}, which is empty")
        elif not chosen and (named_as_identifier(sheet, column) or _numbers_rows(numbers)):
            advice = "; to fit it, name it in --covariates" if name else ""
            notify(
                f"Left out {name or 'the unnamed first column'}, which looks like an "
                f"identifier{advice}"
            )
        elif not name:
            raise InputError(
                f"column {column + 1} holds data but has no name: name it, or give --covariates"
            )
        elif repeats[name] > 1:
            raise InputError(f"{repeats[name]} columns are named {name}: rename all but one")
        elif words or column in factors:
            covariates.append(_from_text(values, column, numbers, words, column in factors))
        elif np.isinf(numbers).any():
            raise InputError(
                f"{sheet.cell(column, int(np.argmax(np.isinf(numbers))))} is not finite"
            )
        else:
            covariates.append(Covariate(name, numbers))
    return covariates


def _numbers_rows(numbers: Floats) -> bool:
    """Distinct whole numbers that rise down the file, or that leave no gap."""
    if len(numbers) < 10 or not np.isfinite(numbers).all() or np.any(numbers != np.round(numbers)):
        return False
    return bool(np.all(np.diff(numbers) > 0) or np.all(np.diff(np.sort(numbers)) == 1))


def _from_text(
    values: Values, column: int, numbers: Floats, words: list[int], is_factor: bool
) -> Covariate:
    sheet = values.sheet
    name, cells = sheet.names[column], sheet.columns[column]
    folded = {cell: fold(cell) for cell in dict.fromkeys(cells)}
    # Spellings that differ only in case or spacing are one level, shown as it first appears.
    spelling = {key: cell for cell, key in reversed(folded.items()) if key not in MISSING}
    truth = TRUTH | {"0": 0.0, "1": 1.0}
    if not is_factor and spelling.keys() <= truth.keys():
        return Covariate(name, np.array([truth.get(folded[cell], np.nan) for cell in cells]))

    if not is_factor:
        counts = Counter(cells[row] for row in words)
        bands = len(spelling) <= 10 and all(_BAND.fullmatch(c) and n > 1 for c, n in counts.items())
        n_numbers, many = (
            (~np.isnan(numbers)).sum(),
            len(spelling) > min(_MOST_LEVELS, max(len(cells) / 2, 5)),
        )
        if n_numbers and not bands and (n_numbers >= len(words) or many):
            raise values.not_a_number(
                column, words[0], f"; if {name} is a category, give --factors"
            )
        if many:
            raise InputError(
                f"column {name} holds {len(spelling)} different texts, such as "
                f"{cells[words[0]]!r}: leave it out with --exclude if it is an identifier, or "
                "name it in --factors"
            )
    keys = sorted(
        spelling, key=lambda key: (values.number(key) or 0.0, key) if not words else (0.0, key)
    )
    place = {key: float(k) for k, key in enumerate(keys)}
    codes = np.array([place.get(folded[cell], np.nan) for cell in cells])
    return Covariate(name, codes, [spelling[key] for key in keys])


def design_frame(
    covariates: list[Covariate], table: Floats, notify: Notify
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The columns to fit, from complete rows of `table`; and those that each covariate became."""
    columns: dict[str, Floats] = {}
    terms: dict[str, list[str]] = {}
    for covariate, values in zip(covariates, table.T, strict=True):
        name, made = covariate.name, {covariate.name: values}
        if covariate.levels is not None and np.ptp(values):
            reference, *others = np.unique(values).astype(int)
            made = {f"{name}={covariate.levels[k]}": (values == k) * 1.0 for k in others}
            shown = listed(covariate.levels[k] for k in others)
            notify(f"{name}: {shown} against the reference level {covariate.levels[reference]}")
        elif not np.ptp(values):
            notify(f"{name} is constant, so its coefficient is 0")
        if clash := made.keys() & columns.keys():
            raise InputError(f"two covariates would be named {listed(clash)}: rename a column")
        columns |= made
        terms[name] = list(made)
    return pd.DataFrame(np.column_stack(list(columns.values())), columns=list(columns)), terms
