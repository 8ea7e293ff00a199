"""A paper's table, typed into a CSV file as it is printed."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bar_sim.errors import InputError, check_choice, listed, suggest
from bar_sim.io.cells import shown
from bar_sim.io.sheet import Sheet, fold, read_sheet
from bar_sim.study.planning.plan import Settings
from bar_sim.study.planning.printed_across import Words, turned, unused_headings
from bar_sim.study.planning.printed_cell import (
    DITTO,
    Printed,
    as_setting,
    decimal_mark,
    plain,
    read_cell,
    spelt,
)
from bar_sim.study.planning.printed_lines import table_lines
from bar_sim.study.planning.printed_notes import doubted

Row = dict[str, str]
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
#: A row has what follows a cell's number, if that is not judged, under the column's name and this.
BRACKETS = " ()"
#: Likewise an interval, a bound that was printed in place of the number, and a note's doubt.
_INTERVAL, _BOUND, _DOUBT = " (,)", " <>", " ?"


def as_printed(row: Row, name: str) -> str:
    """A cell with its brackets."""
    spread = row.get(name + BRACKETS + _BOUND) or row.get(name + BRACKETS)
    brackets = row.get(name + _INTERVAL) or spread
    return (row.get(name + _BOUND) or row.get(name, "")) + (f" ({brackets})" if brackets else "")


def bound_margin(row: Row, name: str) -> float | None:
    """How far either side of its value a bound reaches: <0.001 is 0.0005 ± 0.0005."""
    bound = row.get(name + _BOUND)
    return abs(float(bound[1:]) - float(row[name])) if bound else None


def is_doubtful(row: Row, name: str) -> bool:
    """The shipped tables, and a plan that is stored without doubts, have only the note."""
    return name + _DOUBT in row or row["note"].startswith(f"{name} is doubtful")


def printed_name(table: Settings, name: str) -> str:
    """What the paper calls a column, a setting, a level or a method."""
    return str(table.get("printed_names", {}).get(name, name))


def with_hint(name: str, ours: Collection[str]) -> str:
    """A name that we lack, with the nearest of ours that the paper's table has not used."""
    hint = suggest(name, ours)
    return f"{name} ({hint})" if hint.endswith("?") else name


@dataclass(frozen=True)
class PrintedFile:
    """Each row has its settings under our names, then `method`, then its cells."""

    rows: list[Row]
    keys: list[str]
    #: The table's columns, with those that the brackets add.
    columns: list[str]
    #: The file's columns that are neither a setting nor among those.
    lacking: list[str]
    #: Those over a block of rows that say nothing that the study knows.
    headings: list[str]


def read_printed(
    path: Path, table: Settings, settings: Sequence[str], methods: Collection[str]
) -> PrintedFile:
    """The cells of a method that is not among `methods` may hold anything."""
    metrics = [printed_name(table, column) for column in table["columns"]]
    words = Words(
        printed_name(table, "method"),
        methods,
        metrics,
        [printed_name(table, key) for key in settings],
    )
    screen = partial(table_lines, methods=methods)
    sheet = turned(path, words) or read_sheet(path, [words.method], lambda _: None, screen=screen)
    ours = {printed_name(table, key): key for key in (*settings, "method", "note")}
    ours |= {name: name for name in metrics}
    places, lacking = _places(sheet, ours)
    keys = [key for key in settings if key in places and key not in metrics]
    if not (metrics := [name for name in metrics if name in places]):
        raise InputError("it has none of the table's columns, " + listed(table["columns"]))
    unused = [name for name, key in ours.items() if key not in places]
    rows = _Reader(sheet, places, table, keys, metrics, lacking).rows(methods)
    columns, spreads = [], _spread_columns(table)
    for column in table["columns"]:
        spread = spreads.get(printed_name(table, column), "")
        is_printed = any(printed_name(table, spread) in row for row in rows)
        columns += [column, *[spread] * (is_printed and spread not in table["columns"])]
    return PrintedFile(
        rows,
        keys,
        columns,
        [with_hint(name, unused) for name in lacking],
        unused_headings(path, words, rows),
    )


class _Reader:
    """Turns each line into a row: first its labels, then its cells, then its note."""

    def __init__(
        self,
        sheet: Sheet,
        places: dict[str, int],
        table: Settings,
        keys: list[str],
        metrics: list[str],
        lacking: list[str],
    ) -> None:
        self.sheet, self.places, self.keys, self.lacking = sheet, places, keys, lacking
        ours = {printed_name(table, column): column for column in table["columns"]}
        self.metrics = {name: ours[name] for name in metrics}
        self.spreads = {k: printed_name(table, v) for k, v in _spread_columns(table).items()}
        self.texts = {name: list(map(shown, sheet.columns[j])) for name, j in places.items()}
        # Between commas, a setting such as "1,2" is likelier a name than a number.
        numeric = [*metrics, *keys * (sheet.delimiter != ",")]
        cells = (cell for name in numeric for cell in self.texts[name])
        self.mark = decimal_mark(cells, sheet.delimiter)

    def rows(self, methods: Collection[str]) -> list[Row]:
        rows, labels, seen = [], Row(), dict[tuple[str, ...], int]()
        for k, line in enumerate(self.sheet.lines):
            own = {name: text for name in (*self.keys, "method") if (text := self._label(name, k))}
            labels |= own
            if "method" not in own and not any(self.texts[name][k] for name in self.metrics):
                continue  # It heads a block.
            blank = [name for name in (*self.keys, "method") if name not in own]
            if absent := [name for name in blank if name not in labels]:
                raise InputError(f"line {line} has no {absent[0]}: give it on a block's first line")
            row = {name: labels[name] for name in (*self.keys, "method")}
            if (first := seen.setdefault(tuple(map(fold, row.values())), line)) != line:
                raise self._repeated(first, line, blank)
            is_ours = fold(row["method"]) in map(fold, methods)
            for name in self.metrics:
                row |= self._cell(name, k, is_ours)
            rows.append(row | self._note(k, is_ours))
        return rows

    def _repeated(self, first: int, line: int, blank: list[str]) -> InputError:
        hint = f": if {listed(self.lacking)} is a setting, give its name in printed_names"
        return InputError(
            f"line {line} has no {listed(blank)}, and takes that of the line above; so "
            * bool(blank)
            + f"lines {first} and {line} are for the same settings and method"
            + hint * bool(self.lacking)
        )

    def _label(self, name: str, k: int) -> str:
        """Empty if it is the same as above."""
        if (text := plain(self.texts[name][k])) in DITTO or name == "method":
            return "" if text in DITTO else text
        heading, sign, level = text.partition("=")
        if sign and fold(heading) in (fold(name), fold(self.sheet.names[self.places[name]])):
            text = level.strip()
        with self._naming(name, k):
            return as_setting(text, self.mark)

    def _cell(self, name: str, k: int, is_ours: bool) -> Row:
        is_percent = self.metrics[name].endswith("_percent")
        try:
            with self._naming(name, k):
                value, spread, interval = read_cell(self.texts[name][k], self.mark, is_percent)
                if interval and name in self.spreads:
                    raise InputError("ends in an interval: set brackets: se for this column")
        except InputError:
            if is_ours:
                raise
            value, spread, interval = Printed(), Printed(), ""
        beside = self.spreads.get(name, name + BRACKETS)
        more = {beside: spread.digits, beside + _BOUND: spread.bound}
        more |= {name + _BOUND: value.bound, name + _INTERVAL: interval}
        return {name: value.digits} | {key: text for key, text in more.items() if text}

    def _note(self, k: int, is_ours: bool) -> Row:
        if not (note := self.texts["note"][k] if "note" in self.texts else "") or not is_ours:
            return {"note": note}
        columns = {name: name for name in (*self.metrics, *self.spreads.values(), *self.lacking)}
        columns |= {ours: name for name, ours in self.metrics.items() if ours not in columns}
        with self._naming("note", k):
            if NUMBER.fullmatch(note):
                raise InputError("is a number: if a cell before it holds a comma, put it in quotes")
            return {"note": note} | {name + _DOUBT: "doubtful" for name in doubted(note, columns)}

    @contextmanager
    def _naming(self, name: str, k: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.prefixed(f"{self.sheet.cell(self.places[name], k)} ") from None


def _places(sheet: Sheet, ours: dict[str, str]) -> tuple[dict[str, int], list[str]]:
    """Where each of our names is, in any letter case, and the columns that are left."""
    places, lacking, folded = {}, [], {fold(name): key for name, key in ours.items()}
    for name, cells in zip(sheet.names, sheet.columns, strict=True):
        if (
            key := ours.get(name, folded.get(fold(plain(name)), folded.get(spelt(name))))
        ) is not None:
            places[key] = sheet.find(name)
        elif name:
            lacking.append(name)
        elif any(cells) and cells is not sheet.columns[0]:  # The first may hold row numbers.
            raise InputError("a column has no name")
    return places, lacking


def _spread_columns(table: Settings) -> dict[str, str]:
    """For each printed column whose brackets hold a spread, the metric that they are."""
    given, found = table.get("brackets") or "se", {}
    for column in table["columns"]:
        kind = given.get(column, "se") if isinstance(given, dict) else given
        check_choice("brackets", kind, ("se", "sd", "mad"))
        if kind != "se":
            quantity = re.sub(r"(_mean|_median)?(_percent)?$", "", column)
            unit = "_percent" * column.endswith("_percent")
            found[printed_name(table, column)] = f"{quantity}_{kind}{unit}"
    return found
