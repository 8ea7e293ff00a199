"""`--where` and `--missing`: changes to a sheet before anything is read from it."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bar_sim._numeric import Bools
from bar_sim.errors import InputError, listed
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import Values

_CONDITION = re.compile(r"\s*`?(.+?)`?\s*(==|!=|<=|>=|=|<|>)\s*(\S.*?)\s*")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_AND = re.compile(r"""\s+and\s+(?=(?:[^'"]*['"][^'"]*['"])*[^'"]*$)""")


def filtered(sheet: Sheet, conditions: Sequence[str], decimal: str | None, notify: Notify) -> Sheet:
    """A row whose cell is missing meets no condition on it."""
    keep = np.ones(len(sheet.lines), dtype=bool)
    for condition in (part for text in conditions for part in _AND.split(text)):
        if not (found := _CONDITION.fullmatch(condition)):
            raise InputError(
                f'--where {condition} cannot be read: write it as "age >= 50" or "arm = A,B"'
            )
        keep &= _meets(sheet, sheet.find(found[1]), found[2], found[3].strip("'\""), decimal)
    if not keep.any():
        raise InputError(f"no row meets --where {' and '.join(conditions)}")
    notify(f"Kept {keep.sum()} of {len(keep)} rows, where {' and '.join(conditions)}")
    rows = np.flatnonzero(keep).tolist()
    columns = [[column[i] for i in rows] for column in sheet.columns]
    return replace(sheet, columns=columns, lines=[sheet.lines[i] for i in rows])


def without_codes(sheet: Sheet, codes: Sequence[str], decimal: str | None, notify: Notify) -> Sheet:
    """Blank the codes for missing. Each entry is "V,V" for all columns, or "C=V,V" for one."""
    columns = list(sheet.columns)
    for entry in codes:
        name, _, listing = entry.rpartition("=")
        where = [sheet.find(name)] if name else list(range(len(columns)))
        values, found = Values(sheet, where, decimal), {}
        texts = set(map(fold, listing.split(",")))
        numbers = {values.number(text) for text in texts} - {None}
        for j in where:
            labels = sheet.labels.get(j, {})
            hits = {
                cell
                for cell in set(columns[j]) - {""}
                if fold(labels.get(cell, cell)) in texts or values.number(cell) in numbers
            }
            if hits:
                found[sheet.names[j]] = sum(cell in hits for cell in columns[j])
                columns[j] = ["" if cell in hits else cell for cell in columns[j]]
        counts = listed(f"{column} ({count})" for column, count in found.items())
        notify(f"Read {listing} as missing in {counts or 'no cell'}")
    return replace(sheet, columns=columns)


def _meets(sheet: Sheet, column: int, relation: str, value: str, decimal: str | None) -> Bools:
    values = Values(sheet, [column], decimal)
    if relation not in _ORDER:
        return values.matching(column, "--where", value) == (relation != "!=")
    try:
        return _ORDER[relation](values.numbers(column), float(value))
    except InputError:
        raise
    except ValueError:
        raise InputError(f"--where {relation} needs a number, and not {value}") from None
