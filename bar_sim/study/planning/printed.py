"""Printed tables: reading them, and finding the row that each of our rows may be compared with."""

import copy
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from bar_sim.errors import InputError, check_choice, listed, suggest
from bar_sim.io.cells import shown
from bar_sim.io.sheet import fold, read_sheet
from bar_sim.io.values import MISSING, Values
from bar_sim.study.planning.catalogue import PUBLISHED, Folders
from bar_sim.study.planning.expansion import expand, identity, with_short_labels
from bar_sim.study.planning.overrides import Variant, load, shipped
from bar_sim.study.planning.plan import Method, Scenario, Settings

Row = dict[str, str]
#: What a paper puts in a cell that has no value.
_BLANK = MISSING | {"-", "--", "–", "—", "−"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)


@cache
def printed_table(name: str) -> pd.DataFrame:
    """One of ours, with the digits as printed. Blank cells are lost in our copy of the paper."""
    return pd.read_csv(PUBLISHED / f"{name}.csv", dtype=str, keep_default_na=False)


def printed_rows(table: Settings) -> list[Row]:
    """Each has its settings, then `method`, then the cells. The plan holds a user's own."""
    if "rows" in table:
        return table["rows"]
    return _shipped_rows(table["published"]) if table.get("published") else []


@cache
def _shipped_rows(name: str) -> list[Row]:
    return printed_table(name).to_dict("records")


def printed_row(table: Settings, method: Method) -> Row | None:
    """The method's row, if its settings are those of the paper."""
    if "rows" in table:
        place = table["row_of"].get(f"{method.name} {method.key}")
        return None if place is None else table["rows"][place]
    return row_with(table, method.printed_as) if method.printed_as else None


def row_with(table: Settings, labels: Settings) -> Row | None:
    for row in printed_rows(table):
        name = f"{row['method']} {row.get('start', '')}".strip()
        keys = (key for key in labels if key != "method" and key in row)
        if name == labels["method"] and all(_same(row[key], labels[key]) for key in keys):
            return row
    return None


def printed_name(table: Settings, column: str) -> str:
    return table.get("printed_names", {}).get(column, column)


def marked(scenarios: Sequence[Scenario], reproduces: str | None) -> list[Scenario]:
    """Give each method whose settings are those of a shipped paper its labels there."""
    labels = _papers_labels(reproduces) if reproduces else {}
    return [
        replace(s, methods=[replace(m, printed_as=labels.get(identity(s, m))) for m in s.methods])
        for s in scenarios
    ]


@cache
def _papers_labels(experiment: str) -> dict[str, Settings]:
    return {
        identity(scenario, method): scenario.labels | {"method": method.name}
        for scenario in with_short_labels(list(expand(shipped(f"experiment={experiment}"))))
        for method in scenario.methods
    }


def with_own_rows(
    table: Settings, scenarios: Sequence[Scenario], group: Sequence[Variant], folders: Folders
) -> Settings:
    """If the printed table is in the user's folder, add its rows, and each method's place there.

    The experiment as written is taken to be the paper's. An override may choose among the printed
    settings; a row that any other override has changed is not compared.
    """
    if not (name := table.get("published")):
        return table
    own = {path.stem: path for f in folders[::-1] for path in (f / "published").glob("*.csv")}
    if name not in own:
        check_choice("published", name, [*own, *(path.stem for path in PUBLISHED.glob("*.csv"))])
        return table
    try:
        rows, keys = _read(own[name], table, scenarios)
        unchanged = _unchanged(group, keys, folders)
        row_of = {
            f"{method.name} {method.key}": place
            for scenario in scenarios
            for place, row in enumerate(rows)
            if all(_same(row[key], scenario.parameters.get(key)) for key in keys)
            for method in scenario.methods
            if fold(method.name) == fold(row["method"]) and identity(scenario, method) in unchanged
        }
        _check_matches(rows, keys, group[0])
    except InputError as error:
        raise InputError(f"{own[name]}: {error}") from None
    return table | {"rows": rows, "row_of": row_of}


def _read(
    path: Path, table: Settings, scenarios: Sequence[Scenario]
) -> tuple[list[Row], list[str]]:
    """The rows, and the names of the columns that hold settings."""
    sheet = read_sheet(path, ["method"], lambda _: None)
    metrics = [printed_name(table, column) for column in table["columns"]]
    settings = list(dict.fromkeys(key for scenario in scenarios for key in scenario.parameters))
    known = [*settings, "method", *metrics, "note"]
    columns = {}
    for name, cells in zip(sheet.names, sheet.columns, strict=True):
        ours = name if name in known else next((k for k in known if fold(k) == fold(name)), None)
        if ours is not None:
            columns[ours] = sheet.find(name)
        elif name:
            raise InputError(
                f"the column {name} is neither a setting nor among the table's columns: "
                + suggest(name, known)
            )
        elif any(cells) and cells is not sheet.columns[0]:  # The first may hold row numbers.
            raise InputError("a column has no name")
    keys, metrics = ([name for name in names if name in columns] for names in (settings, metrics))
    if not metrics:
        raise InputError("it has none of the table's columns")
    values = Values(
        sheet, [columns[name] for name in metrics], "." if sheet.delimiter == "," else None
    )

    def cell(name: str, row: int) -> str:
        text = shown(sheet.columns[columns[name]][row]) if name in columns else ""
        if name in metrics:
            return _digits(values, text, name.endswith("_percent"), (columns[name], row))
        if not text and name != "note":
            raise InputError(f"line {sheet.lines[row]} has no {name}: fill it in on every row")
        number = values.number(text) if name in keys else None
        return text if number is None or math.isnan(number) else f"{number:.15g}"

    order = [*keys, "method", *metrics, "note"]
    rows = [{name: cell(name, row) for name in order} for row in range(len(sheet.lines))]
    seen: dict[tuple[str, ...], int] = {}
    for line, row in zip(sheet.lines, rows, strict=True):
        first = seen.setdefault(tuple(fold(row[key]) for key in (*keys, "method")), line)
        if first != line:
            raise InputError(f"lines {first} and {line} are for the same settings and method")
    return rows, keys


def _digits(values: Values, cell: str, percent: bool, place: tuple[int, int]) -> str:
    """A printed number with a decimal point. It stays text, to show how it was rounded."""
    text = fold(cell).removesuffix("%").strip() if percent else fold(cell)
    if text in _BLANK:
        return ""
    digits = text.replace("−", "-").replace(values.decimal, ".")
    if not _NUMBER.fullmatch(digits):
        raise InputError(f"{values.sheet.cell(*place)} is not a plain number")
    return digits


def _unchanged(group: Sequence[Variant], keys: list[str], folders: Folders) -> set[str]:
    """The rows that the experiment has when only the printed table's settings are overridden."""
    identities = set()
    for variant in group:
        other = [
            line
            for line, key in variant.settings()
            if not any(f".{key}".endswith(f".{name}") for name in (*keys, "only"))
        ]
        config = load([line for line in variant.overrides if line not in other], folders)
        identities |= {identity(s, m) for s in expand(config) for m in s.methods}
    return identities


def _check_matches(rows: list[Row], keys: list[str], variant: Variant) -> None:
    """Every printed row must have one row of ours to go with, in the experiment as written."""
    whole = copy.deepcopy(variant.base)
    whole.only = None
    scenarios = with_short_labels(list(expand(whole)))
    names = {m.name for scenario in scenarios for m in scenario.methods}
    for row in rows:
        if fold(row["method"]) not in map(fold, names):
            raise InputError(f"{row['method']} is no method: {suggest(row['method'], names)}")
        alike = [s for s in scenarios if all(_same(row[k], s.parameters.get(k)) for k in keys)]
        if len(alike) > 1:
            raise InputError(f"it needs a column for {listed(_differing(alike))}, which varies")
        for key in (key for key in keys if key in scenarios[0].parameters):
            levels = [scenario.parameters[key] for scenario in scenarios]
            if type(levels[0]) in (int, float) and not _NUMBER.fullmatch(row[key]):
                raise InputError(f"{key} is a number, and {row[key]} is not")
            varied_text = isinstance(levels[0], str) and key in scenarios[0].labels
            if varied_text and not any(_same(row[key], level) for level in levels):
                hint = suggest(row[key], dict.fromkeys(levels))
                raise InputError(f"{key} has no level {row[key]}: {hint}")


def _differing(scenarios: Iterable[Scenario]) -> list[str]:
    first, *others = scenarios
    return [k for k, value in first.labels.items() if any(s.labels[k] != value for s in others)]


def _same(cell: str, value: Any) -> bool:
    if isinstance(value, str | bool) and fold(cell) == fold(str(value)):
        return True
    try:
        return float(cell) == float(value)
    except (TypeError, ValueError):
        return False
