"""What the readers of typed files share: their columns, their limits, and Python's values."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError
from bar_sim.io.cells import Cell, Cells

MAX_BYTES = 250 * 2**20
#: As many as a text file at the size limit could hold.
MAX_CELLS = MAX_BYTES // 4


@dataclass(frozen=True)
class TypedColumn:
    name: str
    cells: Cells
    #: The value label of each code.
    labels: dict[Cell, str] = field(default_factory=dict)
    #: The levels of a column that the file declares categorical, in their order.
    categories: list[Cell] | None = None
    is_duration: bool = False


def check_bytes(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_BYTES // 2**20} MB")


def check_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path} holds more than the limit of {MAX_CELLS:,} cells")


def as_cell(value: Any) -> Cell:
    """A duration becomes days, and a time with a zone becomes UTC."""
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() if abs(value) > 2**53:  # An identifier, whose last digits a float would lose.
            return str(value)
        case int() | float() | Decimal():
            return float(value) if value == value else ""
        case datetime.timedelta():
            return value / datetime.timedelta(days=1)
        case datetime.datetime():
            return value.replace(tzinfo=None) - (value.utcoffset() or datetime.timedelta())
        case datetime.date():
            return datetime.datetime(value.year, value.month, value.day)
        case bytes():
            return value.decode(errors="replace").strip()
    return str(value).strip()


def as_cells(values: Iterable[Any]) -> Cells:
    cells = list(map(as_cell, values))
    if all(isinstance(cell, float) or cell == "" for cell in cells):
        return np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
    return cells


@np.errstate(all="ignore")
def widened(single: Floats) -> Floats:
    """Numbers of single precision as the shortest decimals that round to them: 0.2 is 0.2."""
    exact = single.astype(float)
    result, exponent = exact, np.floor(np.log10(np.abs(exact)))
    for digits in (8, 7, 6, 5, 4):
        # A power of ten is exact only if it is not a fraction.
        up, down = (10 ** np.maximum(sign * (digits - 1 - exponent), 0) for sign in (1, -1))
        rounded = np.round(exact * up / down) * down / up
        result = np.where(rounded.astype(single.dtype) == single, rounded, result)
    return result
