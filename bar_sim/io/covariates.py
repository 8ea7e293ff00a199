"""Which columns are covariates, and how text becomes dummies."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bar_sim._numeric import Floats
from bar_sim.errors import InputError, listed
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold, tidy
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


def identifiers(sheet: Sheet) -> list[int]:
    """The columns that have an identifier's name."""
    return [column for column in range(len(sheet.names)) if _named_as_identifier(sheet, column)]


def _named_as_identifier(sheet: Sheet, column: int) -> bool:
    name = sheet.names[column]
    return bool(_IDENTIFIER.fullmatch(name)) and bool(name or column == 0)


def read_covariates(
    values: Values, columns: list[int], factors: list[int], by_default: bool, notify: Notify
) -> list[Covariate]:
    """Columns that were not asked for by name are left out, aloud, if they cannot be meant."""
    sheet, covariates = values.sheet, []
    repeats = Counter(sheet.names[column] for column in columns)
    for column in columns:
        name, chosen = sheet.names[column], not by_default or column in factors
        numbers, words = values.parse(column)
        empty = not words and np.isnan(numbers).all()
        if empty and not name:
            continue
        if not chosen and (reason := _why_not(sheet, column, numbers, words)):
            notify(f"Left out {name or 'the unnamed first column'}, which {reason}")
            continue
        if empty or not name:
            problem = "is empty" if empty else "has no name: name it, or give --covariates"
            raise InputError(f"column {name or column + 1} {problem}")
        if repeats[name] > 1:
            raise InputError(f"{repeats[name]} columns are named {name}: rename all but one")
        if words or column in factors:
            covariates.append(_from_text(values, column, numbers, words, column in factors))
            continue
        if (infinite := np.isinf(numbers)).any():
            raise InputError(f"{sheet.cell(column, int(np.argmax(infinite)))} is not finite")
        if not chosen and _distinct_integers(numbers):
            notify(f"{name} holds distinct whole numbers: if it is an identifier, --exclude it")
        covariates.append(Covariate(name, numbers))
    return covariates


def _why_not(sheet: Sheet, column: int, numbers: Floats, words: list[int]) -> str:
    if np.isnan(numbers).all() and len({sheet.columns[column][row] for row in words}) < 2:
        return "holds only one text" if words else "is empty"
    counts_rows = _distinct_integers(numbers) and (
        np.all(np.diff(numbers) > 0) or np.ptp(numbers) == len(numbers) - 1
    )
    if counts_rows or _named_as_identifier(sheet, column):
        advice = "; to fit it, name it in --covariates" if sheet.names[column] else ""
        return f"looks like an identifier{advice}"
    return ""


def _distinct_integers(numbers: Floats) -> bool:
    whole = np.isfinite(numbers).all() and np.all(numbers == np.round(numbers))
    return bool(whole) and len(np.unique(numbers)) == len(numbers) >= 10


def _from_text(
    values: Values, column: int, numbers: Floats, words: list[int], is_factor: bool
) -> Covariate:
    name, cells = values.sheet.names[column], values.sheet.columns[column]
    folded = {cell: fold(cell).removesuffix(".") for cell, _ in Counter(cells).most_common()}
    # Spellings that differ only in case, spacing or a full stop are one level; the commonest shows.
    spelling = {key: tidy(cell) for cell, key in reversed(folded.items()) if key not in MISSING}
    if not is_factor:
        if spelling.keys() <= TRUTH.keys():
            return Covariate(name, np.array([TRUTH.get(folded[cell], np.nan) for cell in cells]))
        _check_is_category(values, column, int((~np.isnan(numbers)).sum()), words, len(spelling))
    if not words:  # 1 and 1.0 are one level.
        distinct = np.unique(numbers[~np.isnan(numbers)])
        shown = {values.number(cell): tidy(cell) for cell in reversed(folded)}
        codes = np.where(np.isnan(numbers), np.nan, np.searchsorted(distinct, numbers))
        return Covariate(name, codes, [shown[number] for number in distinct.tolist()])
    keys = sorted(spelling)
    place = {key: float(k) for k, key in enumerate(keys)}
    codes = np.array([place.get(folded[cell], np.nan) for cell in cells])
    return Covariate(name, codes, [spelling[key] for key in keys])


def _check_is_category(
    values: Values, column: int, n_numbers: int, words: list[int], n_levels: int
) -> None:
    """Refuse numbers with stray words, and text that is too varied to be levels."""
    name, cells = values.sheet.names[column], values.sheet.columns[column]
    counts = Counter(cells[row] for row in words)
    bands = n_levels <= 10 and all(_BAND.fullmatch(cell) and n > 1 for cell, n in counts.items())
    many = n_levels > min(_MOST_LEVELS, max(len(cells) / 2, 5))
    if n_numbers and not bands and (n_numbers >= len(words) or many):
        raise values.not_a_number(column, words[0], f"; if {name} is a category, give --factors")
    if many:
        raise InputError(
            f"{values.sheet.cell(column, words[0])} is not a number, and the column's {n_levels} "
            "different texts are too many for levels: leave it out with --exclude, or give "
            "--factors"
        )


def design_frame(
    covariates: list[Covariate], table: Floats, notify: Notify
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The columns to fit, from complete rows of `table`; and those that each covariate became."""
    columns: dict[str, Floats] = {}
    terms: dict[str, list[str]] = {}
    for covariate, values in zip(covariates, table.T, strict=True):
        name, made = covariate.name, {covariate.name: values}
        if covariate.levels is not None and np.ptp(values):
            present, sizes = np.unique(values.astype(int), return_counts=True)
            made = {f"{name}={covariate.levels[k]}": (values == k) * 1.0 for k in present[1:]}
            # With its size beside it, a misspelt level stands out.
            shown = [f"{covariate.levels[k]} ({n})" for k, n in zip(present, sizes, strict=True)]
            others = listed(shown[1:], _MOST_LEVELS)
            notify(f"{name}: {others} against the reference level {shown[0]}")
        elif not np.ptp(values):
            notify(f"{name} is constant, so its coefficient is 0")
        if clash := made.keys() & columns.keys():
            raise InputError(f"two covariates would be named {listed(clash)}: rename a column")
        columns |= made
        terms[name] = list(made)
    return pd.DataFrame(np.column_stack(list(columns.values())), columns=list(columns)), terms
