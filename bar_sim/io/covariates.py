"""Which columns are covariates, and how text becomes dummies."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.data import suspects
from bar_sim.data.frames import MOST_LEVELS, Encoding, reference_first
from bar_sim.errors import InputError, all_at_once, listed
from bar_sim.io.cells import Cell, distinct, shown
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold, tidy
from bar_sim.io.values import MISSING, TRUTH, Values

_BAND = re.compile(r"\d+ ?[-–] ?\d+|\d+ ?\+|[<>≤≥]=? ?\d+")


@dataclass(frozen=True)
class Covariate:
    """A column's numbers; for a factor, each row's place among `levels`. NaN is missing."""

    name: str
    values: Floats
    levels: list[str] | None = None
    #: How the file spells the 0 and the 1 of a yes/no column.
    no_and_yes: tuple[str, str] | None = None


def identifiers(sheet: Sheet) -> list[int]:
    """The columns that have an identifier's name."""
    return [column for column in range(len(sheet.names)) if _named_as_identifier(sheet, column)]


def _named_as_identifier(sheet: Sheet, column: int) -> bool:
    name = sheet.names[column]
    is_named = suspects.named_like_identifier(name) and bool(name or column == 0)
    # A yes or no identifies nobody.
    return is_named and len(set(sheet.columns[column]) - {""}) != 2


def read_covariates(
    values: Values, columns: list[int], factors: list[int], by_default: bool, notify: Notify
) -> list[Covariate]:
    covariates, problems = sift_covariates(values, columns, factors, by_default, notify)
    if problems:
        raise all_at_once(problems)
    return covariates


def sift_covariates(
    values: Values, columns: list[int], factors: list[int], by_default: bool, notify: Notify
) -> tuple[list[Covariate], dict[str, InputError]]:
    """The usable columns, and what is wrong with each other one.

    Columns that were not asked for by name are left out, aloud, if they cannot be meant.
    """
    sheet, covariates, coded, dated = values.sheet, [], [], []
    repeats = Counter(sheet.names[column] for column in columns)
    problems: dict[str, InputError] = {}
    for column in columns:
        name, chosen = sheet.names[column], not by_default or column in factors
        numbers, words = values.parse(column)
        if not name and not words and np.isnan(numbers).all():
            continue
        if not chosen and (
            suspects.packed_dates(numbers) or (words and values.holds_dates(column))
        ):
            dated.append(sheet.title(column))
            continue
        if not chosen and (reason := _why_not(sheet, column, numbers, words)):
            notify(f"Left out {sheet.title(column)}, which {reason}")
            continue
        try:
            if name and repeats[name] > 1:
                raise InputError(f"{repeats[name]} columns are named {name}: rename all but one")
            covariate = _covariate(values, column, numbers, words, column in factors, notify)
        except InputError as error:
            problems[sheet.title(column)] = error
            continue
        if not chosen and covariate.levels is None and suspects.distinct_integers(numbers):
            notify(f"{name} holds distinct whole numbers: if it is an identifier, --exclude it")
        if not chosen and covariate.levels is None and _few_codes(numbers):
            coded.append(name)
        covariates.append(covariate)
    if dated:
        notify(
            f"Left out {listed(dated, len(dated))}, which hold{'s' * (len(dated) == 1)} dates; to "
            "fit a date, give the time since an origin"
        )
    if coded:
        notify(f"Fitted {listed(coded)} as a quantity: if its few values are codes, give --factors")
    return covariates, problems


def _covariate(
    values: Values, column: int, numbers: Floats, words: list[int], is_factor: bool, notify: Notify
) -> Covariate:
    sheet, name = values.sheet, values.sheet.names[column]
    if not name:
        raise InputError(f"column {column + 1} has no name: name it, or give --covariates")
    if not words and np.isnan(numbers).all():
        raise InputError(f"column {name} is empty")
    if declared := _declared_factor(values, column, words, is_factor):
        return declared
    labels = sheet.labels.get(column, {})
    if not words and labels and (labelled := sorted(set(numbers.tolist()) & labels.keys())):
        notify(
            f"Warning: {name} is fitted as a quantity, with {values.shown(column, labelled)}. "
            f"If that is a code for missing, give --missing {name}={shown(labelled[-1])}"
        )
    if words or is_factor:
        return _from_text(values, column, numbers, words, is_factor)
    if (infinite := np.isinf(numbers)).any():
        raise InputError(f"{sheet.cell(column, int(np.argmax(infinite)))} is not finite")
    return Covariate(name, numbers)


def _declared_factor(
    values: Values, column: int, words: list[int], is_factor: bool
) -> Covariate | None:
    """A column that its file declares categorical, or all of whose codes have value labels."""
    sheet = values.sheet
    labels, order = sheet.labels.get(column, {}), sheet.categories.get(column)
    if not labels and order is None:
        return None
    cells, places = distinct(sheet.columns[column])
    present = [c for c in cells if c != "" and (c in labels or fold(c) not in MISSING)]
    if not is_factor and order is None and not set(present) <= labels.keys():
        return None
    if not is_factor and order is not None:
        if set(map(fold, present)) <= TRUTH.keys():
            return None
        _check_few_levels(values, column, words[0] if words else 0, len(present))
    rank = {cell: k for k, cell in enumerate(order or ())}

    def position(cell: Cell) -> tuple[int, float, str, str]:
        number = values.number(cell)
        return rank.get(cell, 0), np.inf if number is None else number, fold(cell), shown(cell)

    level_of = {cell: tidy(labels.get(cell, shown(cell))) for cell in sorted(present, key=position)}
    place = {level: k for k, level in enumerate(dict.fromkeys(level_of.values()))}
    codes = np.array([place[level_of[cell]] if cell in level_of else np.nan for cell in cells])
    return Covariate(sheet.names[column], codes[places].astype(float), list(place))


def _why_not(sheet: Sheet, column: int, numbers: Floats, words: list[int]) -> str:
    if np.isnan(numbers).all() and len({sheet.columns[column][row] for row in words}) < 2:
        return "holds only one text" if words else "is empty"
    if suspects.counts_rows(numbers) or _named_as_identifier(sheet, column):
        advice = "; to fit it, name it in --covariates" if sheet.names[column] else ""
        return f"looks like an identifier{advice}"
    return ""


def _few_codes(numbers: Floats) -> bool:
    known = numbers[~np.isnan(numbers)]
    return bool(np.all(known == np.round(known))) and 3 <= len(set(known)) <= min(6, len(known) / 5)


def _from_text(
    values: Values, column: int, numbers: Floats, words: list[int], is_factor: bool
) -> Covariate:
    name, (cells, places) = values.sheet.names[column], distinct(values.sheet.columns[column])
    folded = [fold(cell).removesuffix(".") for cell in cells]
    # Spellings that differ only in case, spacing or a full stop are one level; the commonest shows.
    rarest_first = np.argsort(-np.bincount(places), kind="stable")[::-1].tolist()
    spelling = {folded[k]: tidy(shown(cells[k])) for k in rarest_first if folded[k] not in MISSING}
    if not is_factor:
        if spelling.keys() <= TRUTH.keys():
            truths = np.array([TRUTH.get(key, np.nan) for key in folded])[places]
            word = {
                TRUTH[folded[k]]: spelling[folded[k]] for k in rarest_first if folded[k] in TRUTH
            }
            return Covariate(name, truths, no_and_yes=(word.get(0, "0"), word.get(1, "1")))
        _check_is_category(values, column, int((~np.isnan(numbers)).sum()), words, len(spelling))
    if not words:  # 1 and 1.0 are one level.
        different = np.unique(numbers[~np.isnan(numbers)])
        spelt = {values.number(cells[k]): tidy(shown(cells[k])) for k in rarest_first}
        codes = np.where(np.isnan(numbers), np.nan, np.searchsorted(different, numbers))
        return Covariate(name, codes, [spelt[number] for number in different.tolist()])
    keys = sorted(spelling)
    place = {key: float(k) for k, key in enumerate(keys)}
    codes = np.array([place.get(key, np.nan) for key in folded])[places]
    return Covariate(name, codes, [spelling[key] for key in keys])


def _check_is_category(
    values: Values, column: int, n_numbers: int, words: list[int], n_levels: int
) -> None:
    """Refuse numbers with stray words, and text that is too varied to be levels."""
    name, cells = values.sheet.names[column], values.sheet.columns[column]
    counts = Counter(shown(cells[row]) for row in words)
    bands = n_levels <= 10 and all(_BAND.fullmatch(cell) and n > 1 for cell, n in counts.items())
    if n_numbers and not bands and (n_numbers >= len(words) or _too_many(n_levels, len(cells))):
        raise values.not_a_number(column, words[0], f"; if {name} is a category, give --factors")
    _check_few_levels(values, column, words[0], n_levels)


def _check_few_levels(values: Values, column: int, row: int, n_levels: int) -> None:
    if _too_many(n_levels, len(values.sheet.lines)):
        if values.holds_dates(column):
            name = values.sheet.names[column]
            raise InputError(f"{name} holds dates: give the time since an origin, or leave it out")
        raise InputError(
            f"{values.sheet.cell(column, row)} is not a number, and the column's {n_levels} "
            "different texts are too many for levels: leave it out with --exclude, or give "
            "--factors"
        )


def _too_many(n_levels: int, n_rows: int) -> bool:
    return n_levels > min(MOST_LEVELS, max(n_rows / 2, 5))


def encoding_of(covariates: list[Covariate], table: Floats, notify: Notify) -> Encoding:
    """The levels that occur in `table`, each factor's reference first."""
    levels: dict[str, list[str] | None] = {}
    for covariate, column in zip(covariates, table.T, strict=True):
        name, levels[covariate.name], values = covariate.name, None, column[~np.isnan(column)]
        if not values.size:
            raise InputError(f"{name} has no observed value to impute from: leave it out")
        if not np.ptp(values):
            notify(f"{name} is constant, so its coefficient is 0")
        if covariate.levels is not None:
            sizes = Counter(values.astype(int).tolist())
            present = reference_first(sorted(sizes), [sizes[k] for k in sorted(sizes)])
            levels[name] = [covariate.levels[k] for k in present]
            # With its size beside it, a misspelt level stands out.
            sized = [f"{covariate.levels[k]} ({sizes[k]})" for k in present]
            if others := listed(sized[1:], MOST_LEVELS):
                notify(f"{name}: {others} against the reference level {sized[0]}")
    return Encoding(levels)


def as_frame(covariates: list[Covariate], table: Floats) -> pd.DataFrame:
    """The columns of `table` under their names, each factor as a categorical."""
    frame = pd.DataFrame(table, columns=[covariate.name for covariate in covariates])
    for one in covariates:
        if one.levels is not None:
            places = frame[one.name].fillna(-1).astype(int)
            frame[one.name] = pd.Categorical.from_codes(places, one.levels)
    return frame
