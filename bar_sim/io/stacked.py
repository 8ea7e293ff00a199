"""A file in which several imputations of the same subjects stand one under another."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Ints
from bar_sim.errors import InputError, listed
from bar_sim.io.covariates import identifiers
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import Values

#: By the column that numbers the imputations: the program, and its column for the subject.
_PROGRAMS = {
    ".imp": ("mice", ".id"),
    "imputation_": ("SPSS", None),
    "_imputation_": ("SAS", None),
    "_mi_m": ("Stata", "_mi_id"),
    "_mj": ("Stata", "_mi"),
}


@dataclass(frozen=True)
class Stack:
    """The rows of each imputation, with the subjects in one order. The `original` is number 0."""

    #: Without the program's own columns.
    sheet: Sheet
    program: str
    imputations: list[Ints]
    original: Ints | None

    @classmethod
    def of(cls, sheet: Sheet, decimal: str | None) -> Self | None:
        """None for an ordinary file."""
        # R puts an X before a name that starts with an underscore.
        place = {re.sub("^x_", "_", fold(name)): j for j, name in enumerate(sheet.names)}
        if (mark := next((name for name in _PROGRAMS if name in place), None)) is None:
            if "_mi_miss" in place and any(name.startswith("_1_") for name in place):
                raise InputError(
                    "this is Stata's wide style of imputations: save it after `mi convert flong`"
                )
            return None
        program, subject = _PROGRAMS[mark]
        numbers = Values(sheet, [place[mark]], decimal).numbers(place[mark])
        if not np.all(numbers % 1 == 0):
            raise InputError(f"{sheet.names[place[mark]]} must number the imputation in every row")
        parts: dict[int, Ints] = {int(k): np.flatnonzero(numbers == k) for k in np.unique(numbers)}
        own = {place.get(name or mark) for name in (mark, subject, "_mi_miss")}
        keys = (
            [place[subject]]
            if subject in place
            else [j for j in identifiers(sheet) if sheet.names[j]]
        )
        parts = _aligned(parts, sheet, keys[0] if keys else None, program == "Stata")
        original = parts.pop(0) if 0 in parts and len(parts) > 1 else None
        return cls(_without(sheet, own), program, list(parts.values()), original)


def _aligned(
    parts: dict[int, Ints], sheet: Sheet, key: int | None, may_be_partial: bool
) -> dict[int, Ints]:
    """In Stata's style mlong, an imputation has only the incomplete subjects."""
    (number, first), *others = parts.items()
    names = None if key is None else pd.Index(sheet.texts(key))
    for k, rows in others:
        problem = f"imputations {number} and {k} have other subjects"
        if names is not None and names[first].is_unique and names[rows].is_unique:
            places = names[rows].get_indexer(names[first])
            strays = names[rows].difference(names[first]).tolist()
            if strays := strays + names[first][places < 0].tolist() * (
                not may_be_partial or number != 0
            ):
                raise InputError(
                    f"{problem}: only one of them has {sheet.names[key or 0]} {listed(strays)}"
                )
            parts[k] = np.where(places < 0, first, rows[places])
        elif len(rows) != len(first) or (
            names is not None and not names[rows].equals(names[first])
        ):
            raise InputError(
                f"{problem}, or have them in another order, in {len(first)} and {len(rows)} rows"
            )
    return parts


def _without(sheet: Sheet, dropped: set[int | None]) -> Sheet:
    kept = [j for j in range(len(sheet.names)) if j not in dropped]
    return replace(
        sheet,
        names=[sheet.names[j] for j in kept],
        columns=[sheet.columns[j] for j in kept],
        labels={k: sheet.labels[j] for k, j in enumerate(kept) if j in sheet.labels},
        categories={k: sheet.categories[j] for k, j in enumerate(kept) if j in sheet.categories},
    )
