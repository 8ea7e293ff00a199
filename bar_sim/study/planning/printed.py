"""Finding the printed row that each of our rows may be compared with."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from bar_sim.errors import InputError, check_choice, listed, suggest
from bar_sim.io.sheet import fold
from bar_sim.study.planning.catalogue import CONF, PUBLISHED, Folders
from bar_sim.study.planning.expansion import expand, identity
from bar_sim.study.planning.labels import with_short_labels
from bar_sim.study.planning.overrides import Variant, load, shipped
from bar_sim.study.planning.plan import Method, Scenario, Settings
from bar_sim.study.planning.printed_file import (
    NUMBER,
    PrintedFile,
    Row,
    printed_name,
    read_printed,
    with_hint,
)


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
    """If the printed table is in a config folder, add its rows, and each method's place there.

    The experiment as written is taken to be the paper's. An override may choose among the printed
    settings; a row that any other override has changed is not compared.
    """
    if not (name := table.get("published")):
        return table
    files = (path for folder in (CONF, *folders[::-1]) for path in folder.glob("published/*.csv"))
    if name not in (own := {path.stem: path for path in files}):
        check_choice("published", name, [*own, *(path.stem for path in PUBLISHED.glob("*.csv"))])
        return table
    whole, where = copy.deepcopy(group[0].base), table.get("where") or {}
    whole.only = whole.only_cases = None
    written = [one for one in with_short_labels(list(expand(whole))) if one.matches(where)]
    every = [*written, *scenarios]
    settings = list(
        dict.fromkeys(key for one in (*scenarios, *written) for key in one.all_parameters)
    )
    methods = list(dict.fromkeys(printed_name(table, m.name) for one in every for m in one.methods))
    try:
        printed = read_printed(own[name], table, settings, methods)
        lacking = _lacking(printed, table, written, methods)
    except InputError as error:
        raise error.prefixed(f"{own[name]}: ") from None
    unchanged = _unchanged(group, printed.keys, folders)
    row_of = {
        f"{method.name} {method.key}": place
        for scenario in scenarios
        for place, row in enumerate(printed.rows)
        if scenario.matches(where) and _is_of(row, scenario, printed.keys, table)
        for method in scenario.methods
        if fold(printed_name(table, method.name)) == fold(row["method"])
        and identity(scenario, method) in unchanged
    }
    return table | {"columns": printed.columns, "rows": printed.rows, "row_of": row_of} | lacking


def _is_of(row: Row, scenario: Scenario, keys: list[str], table: Settings) -> bool:
    levels = ((row[key], scenario.all_parameters.get(key)) for key in keys)
    return all(
        _same(cell, printed_name(table, v) if isinstance(v, str) else v) for cell, v in levels
    )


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


def _lacking(
    printed: PrintedFile, table: Settings, scenarios: Sequence[Scenario], methods: list[str]
) -> Settings:
    """What the paper has and the experiment has not. No printed row may fit two rows of ours."""
    theirs = dict.fromkeys(row["method"] for row in printed.rows)
    unused = [name for name in methods if fold(name) not in map(fold, theirs)]
    if len(unused) == len(methods):
        first = next(iter(theirs), "")
        raise InputError(
            f"none of its methods, such as {first}, is ours: {suggest(first, methods)}"
        )
    lacking = [with_hint(name, unused) for name in theirs if fold(name) not in map(fold, methods)]
    for row in printed.rows:
        alike = [one for one in scenarios if _is_of(row, one, printed.keys, table)]
        if len(alike) > 1:
            raise InputError(f"it needs a column for {listed(_differing(alike))}, which varies")
        for key in printed.keys:
            levels = [one.all_parameters[key] for one in scenarios if key in one.all_parameters]
            if (
                levels
                and type(levels[0]) in (int, float)
                and not NUMBER.fullmatch(row[key].removesuffix("%"))
            ):
                raise InputError(f"{key} is a number, and {row[key]} is not")
            texts = [printed_name(table, level) for level in levels if isinstance(level, str)]
            if texts and not any(_same(row[key], text) for text in texts):
                lacking.append(f"{key} = {with_hint(row[key], texts)}")
    lacking += [f"the column {name}" for name in printed.lacking]
    for key in printed.keys:  # A column may have a setting's name by chance, as SD does.
        levels = [one.all_parameters.get(key) for one in scenarios]
        is_met = any(_same(row[key], level) for row in printed.rows for level in levels)
        if levels and type(levels[0]) in (int, float) and not is_met:
            lacking.append(f"{key} = {printed.rows[0][key]} (the setting is {levels[0]:g})")
    found = {"not_compared": list(dict.fromkeys(lacking)), "headings": printed.headings}
    return {key: value for key, value in found.items() if value}


def _differing(scenarios: Iterable[Scenario]) -> list[str]:
    first, *others = scenarios
    return [k for k, value in first.labels.items() if any(s.labels.get(k) != value for s in others)]


def _same(cell: str, value: Any) -> bool:
    if isinstance(value, str | bool) and fold(cell) == fold(str(value)):
        return True
    try:
        if cell.endswith("%"):  # A study may give a share either way.
            return any(math.isclose(float(cell[:-1]), unit * float(value)) for unit in (1, 100))
        return float(cell) == float(value)
    except (TypeError, ValueError):
        return False
