"""A printed table with methods or settings across its columns, turned to a row for each method.

A cell belongs to a method, a measure and some settings. Each of those is named above the cell, to
its left, or in the heading of its block.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bar_sim.errors import InputError, listed
from bar_sim.io.cells import shown
from bar_sim.io.sheet import Sheet, fold, text_rows
from bar_sim.study.planning.printed_cell import DITTO, has_number, plain, spelt
from bar_sim.study.planning.printed_lines import table_lines

#: What is said of a cell: under METHOD, under MEASURE, and under the name of each setting.
Labels = dict[str, str]
METHOD, MEASURE = "=method", "=measure"
#: By settings and method: each measure's cell, with its line and its heading.
_Rows = dict[tuple[tuple[str, str], ...], dict[str, tuple[str, int, str]]]


@dataclass(frozen=True)
class Words:
    """The study's names, as the paper prints them. `method` heads a column of methods."""

    method: str
    methods: Collection[str]
    measures: Collection[str]
    settings: Collection[str]

    def labels_in(self, cell: str) -> Labels:
        """Of a heading such as BAR, MSE, "BAR MSE" or "n = 40, sigma = 3". Empty if it is none."""
        text, kinds = plain(cell), {METHOD: self.methods, MEASURE: self.measures}
        for kind, names in kinds.items():
            if _among(text, names):
                return {kind: text}
        pairs = [part.partition("=") for part in re.split(r"[,;] ?(?=[^,;=]+=)", text.strip("()"))]
        if all(sign and _among(key, self.settings) for key, sign, _ in pairs):
            return {spelt(key): level.strip() for key, _, level in pairs}
        return {}

    def halves_of(self, cell: str, needed: int) -> Labels:
        """A method and a measure in one heading, of which so many are ours."""
        for gap in re.finditer(r"[ _.:/(-]+", text := plain(cell).removesuffix(")")):
            parts = text[: gap.start()], text[gap.end() :] + ")" * ("(" in text[gap.end() :])
            for method, measure in (parts, parts[::-1]):
                if _among(method, self.methods) + _among(measure, self.measures) >= needed:
                    return {METHOD: method, MEASURE: measure}
        return {}


@dataclass(frozen=True)
class _Turned(Sheet):
    #: By column and row, the line and the heading under which a cell was typed.
    origins: dict[tuple[int, int], tuple[int, str]] = field(default_factory=dict)

    def cell(self, column: int, row: int) -> str:
        line, heading = self.origins.get((column, row), (self.lines[row], self.names[column]))
        return f"line {line}, column {heading}: {shown(self.columns[column][row])!r}"


def turned(path: Path, words: Words) -> Sheet | None:
    """None if the file has a row for each method already, or is no such table."""
    rows, delimiter = text_rows(path, [words.method, *words.methods, *words.measures])
    lines = {line: list(map(shown, row)) for line, row in rows if any(row)}
    header = _header(lines, words)
    if not header or _is_upright([lines[line] for line in header], words):
        return None
    kept = dict(table_lines(lines.items(), header[-1], words.methods))
    body = {line: list(map(shown, row)) for line, row in kept.items() if line > header[-1]}
    width = max(len(lines[line]) for line in header)
    for line, row in body.items():
        if any(row[width:]) or (len(row) < width and any(row[1:])):
            raise InputError(f"line {line} has {len(row)} cells, but the header has {width}")
    padded = {line: (row + [""] * width)[:width] for line, row in (lines | body).items()}
    grid = _Grid([padded[line] for line in header], {line: padded[line] for line in body}, words)
    return grid.sheet(delimiter) if grid.across else None


def unused_headings(path: Path, words: Words, rows: list[Labels]) -> list[str]:
    """The lines of one cell, among those of numbers, that have given no row a label."""
    lines = text_rows(path, [words.method, *words.methods, *words.measures])[0]
    filled = [cells for _, row in lines if (cells := [plain(shown(c)) for c in row if c])]
    wide = [k for k, cells in enumerate(filled) if cells[1:]]
    last = max((k for k in wide if any(map(has_number, filled[k]))), default=0)
    labels = {label for row in rows for label in row.values()}
    alone = (cells[0] for cells in filled[min(wide, default=0) : last] if not cells[1:])
    return [
        text
        for text in alone
        if not (words.labels_in(text) or has_number(text) or _among(text, labels))
    ]


def _header(lines: dict[int, list[str]], words: Words) -> list[int]:
    """The lines above the first number that name something of ours beyond their first cell."""
    found: list[int] = []
    for line, cells in lines.items():
        is_named = [bool(words.labels_in(c) or words.halves_of(c, 2)) for c in cells]
        if found and any(has_number(c) and not own for c, own in zip(cells, is_named, strict=True)):
            break
        if any(is_named[1:]):
            found.append(line)
    return found


def _is_upright(header: list[list[str]], words: Words) -> bool:
    measures = [fold(cell) for cell in header[-1] if _among(plain(cell), words.measures)]
    has_methods = _among(words.method, map(plain, header[-1]))
    return has_methods and 0 < len(measures) == len(set(measures))


class _Grid:
    def __init__(self, header: list[list[str]], body: dict[int, list[str]], words: Words) -> None:
        self._header, self._body, self._words = header, body, words
        #: What each column of labels gives, and what the headings say of each column of cells.
        self.stubs = {j: kind for j in range(len(header[0])) if (kind := self._stub(j))}
        self.across: dict[int, Labels] = {
            j: {} for j in range(len(header[0])) if j not in self.stubs
        }
        for cells in header:
            self._read_headings(cells, spans=cells is not header[-1])
        for j in list(self.across):
            if len(self.across[j]) < max(map(len, self.across.values())):
                self._drop_unheaded(j)

    def _heading(self, j: int) -> str:
        return " ".join(filter(None, (plain(cells[j]) for cells in self._header)))

    def _stub(self, j: int) -> str | None:
        words, heading = self._words, self._heading(j)
        if _among(heading, [words.method]):
            return METHOD
        if _among(heading, [*words.settings, "note"]) and not words.labels_in(heading):
            return spelt(heading)
        beside_cells = (cells[j] for cells in self._body.values() if any(cells[j + 1 :]))
        return next((kind for cell in beside_cells for kind in words.labels_in(cell)), None)

    def _read_headings(self, cells: list[str], spans: bool) -> None:
        words = self._words
        known = [found for j in self.across if (found := words.labels_in(cells[j]))]
        last: Labels = {}
        for j, labels in self.across.items():
            if not (text := plain(cells[j])):
                labels |= last if spans else {}
                continue
            last = (
                words.labels_in(text)
                if known
                else words.halves_of(text, 2) or words.halves_of(text, 1)
            )
            if known and not last and known[0].keys() & {METHOD, MEASURE}:
                last = dict.fromkeys(known[0], text)  # One that the study lacks.
            labels |= last

    def _drop_unheaded(self, j: int) -> None:
        """A column that some line of the header says nothing of."""
        heading, is_first = self._heading(j), j == min(self.across)
        if self._words.labels_in(heading):
            raise InputError(
                f"nothing stands above {heading}, in column {j + 1}: put a heading that spans "
                "columns over the first of them"
            )
        del self.across[j]
        if heading and is_first:
            self.stubs[j] = heading

    def sheet(self, delimiter: str) -> Sheet:
        rows, notes = self._gathered()
        keys = list(dict.fromkeys(key for labels in rows for key, _ in labels))
        measures = list(dict.fromkeys(name for cells in rows.values() for name in cells))
        columns: list[Any] = [[dict(labels).get(key, "") for labels in rows] for key in keys]
        origins = dict[tuple[int, int], tuple[int, str]]()
        for name in measures:
            columns.append([cells.get(name, ("",))[0] for cells in rows.values()])
            own = ((k, cells[name][1:]) for k, cells in enumerate(rows.values()) if name in cells)
            origins |= {(len(columns) - 1, k): origin for k, origin in own}
        names = [self._words.method if key == METHOD else key for key in keys]
        columns.append(["; ".join(dict.fromkeys(notes.get(labels, ()))) for labels in rows])
        lines = [next(iter(cells.values()))[1] for cells in rows.values()]
        return _Turned([*names, *measures, "note"], columns, lines, delimiter, origins=origins)

    def _gathered(self) -> tuple[_Rows, dict[object, list[str]]]:
        """The rows, and the notes on each."""
        rows: _Rows = {}
        notes: dict[object, list[str]] = {}
        current: Labels = {}
        for line, cells in self._body.items():
            current |= self._labels_of(cells, current)
            note = current.pop("note", "")
            for j, above in self.across.items() if any(cells[j] for j in self.across if j) else ():
                labels = self._complete(current | above, line)
                measure, key = labels.pop(MEASURE), tuple(sorted(labels.items()))
                here = cells[j], line, self._heading(j)
                if (first := rows.setdefault(key, {}).setdefault(measure, here)) is not here:
                    raise InputError(
                        f"lines {first[1]} and {line} both give the {measure} of {labels[METHOD]} "
                        "at the same settings: if a column is a setting, give its name in "
                        "printed_names"
                    )
                if note and self._is_about(note, labels[METHOD]):
                    notes.setdefault(key, []).append(note)
        return rows, notes

    def _labels_of(self, cells: list[str], current: Labels) -> Labels:
        """A blank label is the one above it. A line without cells heads a block."""
        if not any(cells[j] for j in self.across if j):
            if block := self._words.labels_in(", ".join(filter(None, cells))):
                return block
            for kind in (MEASURE, METHOD):
                if kind in current and kind not in self.stubs.values() and not any(cells[1:]):
                    return {kind: plain(cells[0])}
        found: Labels = {}
        for j, kind in self.stubs.items():
            if (text := plain(cells[j])) not in DITTO:
                found |= self._words.labels_in(text) if "=" in text and kind != "note" else {}
                found.setdefault(kind, text)
        return found

    def _complete(self, labels: Labels, line: int) -> Labels:
        if len(self._words.measures) == 1:
            labels.setdefault(MEASURE, *self._words.measures)
        if MEASURE not in labels:
            raise InputError(
                f"line {line} does not say which of {listed(self._words.measures)} it holds: name "
                "it in a column of its own, or in a second line of the header"
            )
        if METHOD not in labels:
            raise InputError(
                f"line {line} names no method, such as {listed(self._words.methods, 3)}"
            )
        return labels

    def _is_about(self, note: str, method: str) -> bool:
        """A note that names some of the methods across is about those alone."""
        methods = {labels[METHOD] for labels in self.across.values() if METHOD in labels}
        named = {m for m in methods if re.search(rf"(?<!\w){re.escape(m)}(?!\w)", note, re.I)}
        return not named or method in named


def _among(text: str, names: Iterable[str]) -> bool:
    return spelt(text) in map(spelt, names)
