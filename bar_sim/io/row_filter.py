"""`--where` and `--missing`: changes to a sheet before anything is read from it."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from bar_sim._util.numeric import Bools, Ints
from bar_sim.errors import InputError, listed
from bar_sim.io.cells import blanked, distinct, taken
from bar_sim.io.decoding import Notify
from bar_sim.io.sheet import Sheet, fold
from bar_sim.io.values import Values

MAX_LENGTH = 10_000
_RELATION = re.compile("==|!=|<=|>=|=|<|>")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
#: A name in backticks, or a value in quotes, may hold the word "and".
_AND = re.compile(r"""`[^`]*`|(?<!\w)(?:'[^']*'|"[^"]*")|(?<=\s)(and)(?=\s)""")


def filtered(sheet: Sheet, conditions: Sequence[str], decimal: str | None, notify: Notify) -> Sheet:
    """A row whose cell is missing meets no condition on it."""
    keep = np.ones(len(sheet.lines), dtype=bool)
    for condition in (part for text in conditions for part in _split(text)):
        keep &= _meets(sheet, *_parts(sheet, condition), decimal)
    if not keep.any():
        raise InputError(f"no row meets --where {' and '.join(conditions)}")
    notify(f"Kept {keep.sum()} of {len(keep)} rows, where {' and '.join(conditions)}")
    return rows_of(sheet, np.flatnonzero(keep))


def rows_of(sheet: Sheet, rows: Ints) -> Sheet:
    columns = [taken(column, rows) for column in sheet.columns]
    return replace(sheet, columns=columns, lines=[sheet.lines[i] for i in rows])


def _split(text: str) -> list[str]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"--where is longer than the limit of {MAX_LENGTH:,} characters")
    cuts = [
        0,
        *(end for found in _AND.finditer(text) if found[1] for end in found.span()),
        len(text),
    ]
    return [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]


def _parts(sheet: Sheet, condition: str) -> tuple[int, str, str]:
    """The column, the relation and the value. A name such as `age<50` may hold a relation too."""
    after_name = condition.find("`", 1) if condition.startswith("`") else 0
    readings = [
        (name.removeprefix("`").removesuffix("`"), found[0], value.strip("'\""))
        for found in islice(_RELATION.finditer(condition, max(after_name, 0)), 10)
        if (name := condition[: found.start()].strip())
        and (value := condition[found.end() :].strip())
    ]
    if not readings:
        raise InputError(
            f'--where {condition} cannot be read: write it as "age >= 50" or "arm = A,B"'
        )
    names = {fold(name.replace("_", " ")) for name in sheet.names}
    known = [one for one in readings if fold(one[0].replace("_", " ")) in names]
    name, relation, value = known[-1] if known else readings[0]
    return sheet.find(name), relation, value


def without_codes(sheet: Sheet, codes: Sequence[str], decimal: str | None, notify: Notify) -> Sheet:
    """Blank the codes for missing. Each entry is "V,V" for all columns, or "C=V,V" for one."""
    columns = list(sheet.columns)
    for entry in codes:
        name, listing = missing_entry(sheet, entry)
        where = [sheet.find(name)] if name else list(range(len(columns)))
        values, found = Values(sheet, where, decimal), {}
        texts = set(map(fold, listing.split(",")))
        numbers = {values.number(text) for text in texts} - {None}
        for j in where:
            labels = sheet.labels.get(j, {})
            cells, places = distinct(columns[j])
            is_code = [
                cell != ""
                and bool(
                    {fold(cell), fold(labels.get(cell, cell))} & texts
                    or values.number(cell) in numbers
                )
                for cell in cells
            ]
            if (hits := np.array(is_code)[places]).any():
                found[sheet.names[j]] = hits.sum()
                columns[j] = blanked(columns[j], hits)
        counts = listed(f"{column} ({count})" for column, count in found.items())
        notify(f"Read {listing} as missing in {counts or 'no cell'}")
    return replace(sheet, columns=columns)


def missing_entry(sheet: Sheet, entry: str) -> tuple[str, str]:
    """The column's name, or "", and the codes. Either may hold an equals sign."""
    name, _, listing = entry.partition("=")
    if listing and fold(name) in map(fold, filter(None, sheet.names)):
        return name, listing
    return entry.rpartition("=")[::2]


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
