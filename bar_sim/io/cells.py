"""A column's cells. Text is still to be parsed; a typed file's numbers and dates never are."""

from datetime import datetime

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats, Ints

#: "" is a blank cell.
Cell = str | float | datetime
#: An array if the file declares that the column holds numbers. NaN is then a blank cell.
Cells = list[Cell] | Floats


def distinct(cells: Cells) -> tuple[list[Cell], Ints]:
    """The different cells in order of appearance, and each row's place among them."""
    if isinstance(cells, np.ndarray):
        places, numbers = pd.factorize(cells, use_na_sentinel=False)
        return [number if number == number else "" for number in numbers.tolist()], places
    order = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(order), np.fromiter(map(order.__getitem__, cells), np.int64, len(cells))


def shown(cell: Cell) -> str:
    """As a message, a level or an identifier spells it."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else repr(float(cell)).removesuffix(".0")
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else cell


def taken(cells: Cells, rows: Ints) -> Cells:
    return cells[rows] if isinstance(cells, np.ndarray) else [cells[i] for i in rows.tolist()]


def blanked(cells: Cells, where: Bools) -> Cells:
    if isinstance(cells, np.ndarray):
        return np.where(where, np.nan, cells)
    return ["" if blank else cell for cell, blank in zip(cells, where.tolist(), strict=True)]
