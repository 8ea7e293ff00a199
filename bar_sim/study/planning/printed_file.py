"""A paper's table, typed into a CSV file as it is printed."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from bar_sim.errors import InputError, check_choice, listed, suggest
from bar_sim.io.cells import shown
from bar_sim.io.sheet import Sheet, fold, read_sheet
from bar_sim.io.values import MISSING, Values
from bar_sim.study.planning.plan import Settings

Row = dict[str, str]
#: What a paper puts in a cell that has no value.
_BLANK = MISSING | {"-", "--", "–", "—", "−"}
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_WITH_SPREAD = re.compile(r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|(?:±|\+/-|\+-)(.+))")
#: A row has what follows a cell's number, if that is not judged, under the column's name and this.
BRACKETS = " ()"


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


def read_printed(
    path: Path, table: Settings, settings: Sequence[str], methods: Collection[str]
) -> PrintedFile:
    """The cells of a method that is not among `methods` may hold anything."""
    sheet = read_sheet(path, [printed_name(table, "method")], lambda _: None)
    metrics = [printed_name(table, column) for column in table["columns"]]
    ours = {printed_name(table, key): key for key in (*settings, "method", "note")}
    ours |= {name: name for name in metrics}
    places, lacking = _places(sheet, ours)
    keys = [key for key in settings if key in places and key not in metrics]
    if not (metrics := [name for name in metrics if name in places]):
        raise InputError("it has none of the table's columns, " + listed(table["columns"]))
    unused = [name for name, key in ours.items() if key not in places]
    values = Values(sheet, [places[m] for m in metrics], "." if sheet.delimiter == "," else None)

    def text(name: str, row: int) -> str:
        cell = shown(sheet.columns[places[name]][row]) if name in places else ""
        if not cell and name != "note":
            raise InputError(f"line {sheet.lines[row]} has no {name}: fill it in on every row")
        number = values.number(cell) if name in keys else None
        return cell if number is None or math.isnan(number) else f"{number:.15g}"

    rows, spreads = [], _spread_columns(table)
    for k in range(len(sheet.lines)):
        row = {name: text(name, k) for name in (*keys, "method")}
        for name in metrics:
            strict = fold(row["method"]) in map(fold, methods)
            row[name], spread = _digits(values, name.endswith("_percent"), places[name], k, strict)
            if spread:
                row[printed_name(table, spreads[name]) if name in spreads else name + BRACKETS] = (
                    spread
                )
        rows.append(row | {"note": text("note", k)})
    _check_distinct(sheet.lines, rows, keys, lacking)
    columns = []
    for column in table["columns"]:
        spread = spreads.get(printed_name(table, column), "")
        is_printed = any(printed_name(table, spread) in row for row in rows)
        columns += [column, *[spread] * (is_printed and spread not in table["columns"])]
    return PrintedFile(rows, keys, columns, [with_hint(name, unused) for name in lacking])


def _places(sheet: Sheet, ours: dict[str, str]) -> tuple[dict[str, int], list[str]]:
    """Where each of our names is, in any letter case, and the columns that are left."""
    places, lacking, folded = {}, [], {fold(name): key for name, key in ours.items()}
    for name, cells in zip(sheet.names, sheet.columns, strict=True):
        if (key := ours.get(name, folded.get(fold(name)))) is not None:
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


def _digits(values: Values, percent: bool, column: int, row: int, strict: bool) -> list[str]:
    """A cell's number, and the one in its brackets. Both stay text, to show their rounding."""
    text = fold(shown(values.sheet.columns[column][row]))
    if text in _BLANK:
        return ["", ""]
    both = _WITH_SPREAD.fullmatch(text)
    mark = "," if both and "," in text and "." not in text else values.decimal
    parts = [part.strip().rstrip("*†‡") for part in (both.groups() if both else [text]) if part]
    parts = [part.removesuffix("%" * percent).strip() for part in parts]
    parts = [part.replace("−", "-").replace(mark, ".") for part in parts]
    if all(map(NUMBER.fullmatch, parts)):
        return [*parts, ""][:2]
    if strict:
        hint = ": a share in percent is a column NAME_percent" * ("%" in text)
        raise InputError(
            f"{values.sheet.cell(column, row)} is not a number as 0.54 or 0.54 (0.03){hint}"
        )
    return ["", ""]


def _check_distinct(lines: list[int], rows: list[Row], keys: list[str], lacking: list[str]) -> None:
    seen: dict[tuple[str, ...], int] = {}
    for line, row in zip(lines, rows, strict=True):
        first = seen.setdefault(tuple(fold(row[key]) for key in (*keys, "method")), line)
        if first != line:
            hint = f": if {listed(lacking)} is a setting, give its name in printed_names"
            raise InputError(
                f"lines {first} and {line} are for the same settings and method"
                + hint * bool(lacking)
            )
