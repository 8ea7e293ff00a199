"""A file of new subjects, read in the terms of an earlier fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bar_sim.data.frames import Encoding
from bar_sim.io.cells import Cell, distinct, shown
from bar_sim.io.sheet import Sheet, fold, tidy
from bar_sim.io.values import MISSING, TRUTH, Values

_TRUTHS = MISSING | TRUTH.keys()


def read_as(sheet: Sheet, encoding: Encoding, decimal: str | None) -> pd.DataFrame:
    """The columns of `encoding`, by line, with each level that it knows in its own spelling."""
    places = {name: sheet.find(name) for name in encoding.levels}
    values = Values(sheet, list(places.values()), decimal)
    columns = {}
    for name, j in places.items():
        if levels := encoding.levels[name]:
            columns[name] = _levels(values, j, [*levels, *encoding.unused.get(name, ())])
        elif np.isnan(values.parse(j)[0]).all() and set(map(fold, sheet.columns[j])) <= _TRUTHS:
            columns[name] = np.array([TRUTH.get(fold(cell), np.nan) for cell in sheet.columns[j]])
        else:
            columns[name] = values.numbers(j)
    return pd.DataFrame(columns, pd.Index(sheet.lines, name="line"))


def with_helpers(sheet: Sheet, needed: Encoding, helpers: Encoding) -> Encoding:
    """Also those of the variables that help to fill gaps which the file has."""
    names = {fold(name.replace("_", " ")) for name in sheet.names}
    there = {k: v for k, v in helpers.levels.items() if fold(k.replace("_", " ")) in names}
    return replace(needed, levels=needed.levels | there)


def _levels(values: Values, column: int, levels: list[str]) -> NDArray[Any]:
    def meaning(cell: Cell) -> float | str:
        number = values.number(cell)
        return fold(cell).removesuffix(".") if number is None or np.isnan(number) else number

    known = {meaning(level): level for level in levels} | {level: level for level in levels}
    labels = values.sheet.labels.get(column, {})

    def level_of(cell: Cell) -> str | None:
        text = tidy(labels.get(cell, shown(cell)))
        readings = (known[key] for key in (text, meaning(text), meaning(cell)) if key in known)
        return next(readings, None if fold(cell) in MISSING else text)

    cells, places = distinct(values.sheet.columns[column])
    return np.array(list(map(level_of, cells)), dtype=object)[places]
