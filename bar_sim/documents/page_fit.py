"""How a table is fitted to the width of a printed page."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bar_sim.documents.latex_text import width

#: The text's width in em at each of LaTeX's sizes: the least in its articles of 10, 11 and 12 pt.
ROOM = {"normalsize": 32.5, "small": 35.2, "footnotesize": 38.5}
#: Type this small is used only to keep a table in one piece.
_SMALLEST, _MOST_ROOM = "scriptsize", 42.0
#: Between two columns, in em.
GAP = 0.8
#: A label or a value that is wider than this, in em, may take several lines.
_LONG_LABEL, _LONG_VALUE = 7.0, 12.0
_NARROWEST = 3.0
#: How much wider bold digits are.
_BOLD = 1.15


@dataclass(frozen=True)
class Layout:
    size: str
    #: Whether each standard error stands under its value.
    stacked: bool
    #: The parts that follow each other down the page. Each has its columns' places and widths.
    panels: list[dict[int, float]]


def lines_of(cell: str, stacked: bool) -> list[str]:
    if stacked and re.fullmatch(r"\S+ \([\d.]+\)", cell):
        return cell.split()
    value, sign, error = cell.partition(" ± ")
    return [value, f"±{error}"] if stacked and sign else [cell]


def fitted(table: Any) -> Layout:
    """The first that is enough of: smaller type, wrapped text, stacked errors, and panels."""
    columns = range(len(table.header))
    split = []
    for stacked in (False, True):
        least, whole = zip(*(_widths(table, j, stacked) for j in columns), strict=True)
        for size, room in ROOM.items():
            if _span(whole, columns) <= room:
                return Layout(size, stacked, [dict(enumerate(whole))])
        panels = _panels(least, table.n_labels, room)
        split.append(
            Layout(size, stacked, [_shared_out(least, whole, one, room) for one in panels])
        )
        if len(panels) == 1:
            return split[-1]
    if _span(least, columns) <= _MOST_ROOM:
        return Layout(_SMALLEST, True, [_shared_out(least, whole, list(columns), _MOST_ROOM)])
    return min(split, key=lambda layout: len(layout.panels))


def _widths(table: Any, column: int, stacked: bool) -> tuple[float, float]:
    """The least width at which a column reads well, and that at which nothing wraps."""
    is_label, heading = column < table.n_labels, table.header[column]
    cells = {row.cells[column] for row in table.rows}
    lines = [line for cell in cells for line in lines_of(cell, stacked and not is_label)]
    has_bold = any(column in row.bold for row in table.rows)
    widest = max(map(width, lines), default=0.0) * (_BOLD if has_bold else 1)
    words = [word for text in (heading, *lines) for word in text.split()]
    longest_word = min(max(map(width, words), default=0.0), _LONG_VALUE)
    # A long text would otherwise become a column of single words.
    wrapped = max(_LONG_LABEL if is_label else _LONG_VALUE, min(widest / 6, 2 * _LONG_LABEL))
    whole = max(widest, width(heading))
    return max(min(widest, wrapped), longest_word, min(whole, _NARROWEST)), whole


def _span(widths: Sequence[float], columns: Sequence[int]) -> float:
    return sum(widths[j] for j in columns) + GAP * (len(columns) - 1)


def _panels(least: Sequence[float], n_labels: int, room: float) -> list[list[int]]:
    """As few as will do, and about equally full. Each repeats the labels, or else the last one."""
    labels, columns = list(range(n_labels)), list(range(len(least)))
    if _span(least, columns) <= room:
        return [columns]
    if _span(least, labels) + GAP + max(least[n_labels:], default=room) > room:
        labels = labels[-1:]
    rest = [j for j in columns if j not in labels]

    def filled(most: int) -> Iterator[list[int]]:
        part: list[int] = []
        for j in rest:
            if len(part) == most or _span(least, [*labels, *part, j]) > room:
                yield sorted(labels + part)
                part = []
            part.append(j)
        yield sorted(labels + part)

    fewest = list(filled(len(rest)))
    even = list(filled(math.ceil(len(rest) / len(fewest))))
    return even if len(even) == len(fewest) else fewest


def _shared_out(
    least: Sequence[float], whole: Sequence[float], columns: list[int], room: float
) -> dict[int, float]:
    """The room that is left goes first to the columns that need little more to be whole."""
    spare, widths = room - _span(least, columns), {}
    for k, j in enumerate(sorted(columns, key=lambda j: whole[j] - least[j])):
        widths[j] = min(whole[j], least[j] + spare / (len(columns) - k))
        spare -= widths[j] - least[j]
    return {j: widths[j] for j in columns}
