"""How a table and its figure are to look in a manuscript."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any, Self

from bar_sim.errors import (
    InputError,
    check_choice,
    check_count,
    check_flag,
    check_keys,
    check_number,
)
from bar_sim.study.planning.plan import Settings

#: Beside the settings that vary, a table or a figure is laid out by these.
METHOD, MEASURE = "method", "measure"
#: In inches, a journal's usual ones.
WIDTHS = {"column": 3.4, "page": 7.0}


@dataclass(frozen=True)
class TableStyle:
    """A table's `manuscript`. docs/manuscript.md explains the fields."""

    across: str = METHOD
    errors: str = "brackets"
    bold: bool = True
    best: dict[str, Any] = field(default_factory=dict)
    unranked: list[str] | None = None
    digits: int | dict[str, int] | None = None

    @classmethod
    def of(cls, table: Settings) -> Self | None:
        given = _settings(cls, "manuscript", table.get("manuscript"))
        if given and given.get("unranked") is not None:
            given["unranked"] = _listed(given["unranked"])
        return None if given is None else cls(**given)

    def digits_of(self, column: str) -> int | None:
        return self.digits.get(column) if isinstance(self.digits, dict) else self.digits

    def check(self, columns: list[str], settings: list[str], methods: Collection[str]) -> None:
        check_choice("across", self.across, [METHOD, MEASURE, *settings])
        check_choice("errors", self.errors, ("brackets", "plus-minus", "none"))
        check_flag("bold", self.bold)
        if not self.bold and (self.best or self.unranked):
            raise InputError("best and unranked have no effect without bold")
        if not isinstance(self.best, dict):
            raise InputError("best must be a mapping, as {my_measure: lowest}")
        for column, best in self.best.items():
            check_choice("best", column, columns)
            if type(best) not in (int, float):
                check_choice(f"best.{column}", best, ("lowest", "highest", "none"))
        for name in self.unranked or ():
            check_choice("unranked", name, methods)
        for column in self.digits if isinstance(self.digits, dict) else ():
            check_choice("digits", column, columns)
        for digits in map(self.digits_of, columns):
            check_count("digits", 0 if digits is None else digits, least=0, most=10)


@dataclass(frozen=True)
class FigureStyle:
    """A table's `figure`. docs/manuscript.md explains the fields."""

    x: str | None = None
    colour: str = METHOD
    rows: Any = None
    columns: Any = None
    measures: Any = None
    width: str | float | None = None

    @classmethod
    def of(cls, table: Settings) -> Self | None:
        """None for a figure that is only named, which is drawn in the report alone."""
        if isinstance(given := table.get("figure"), str):
            return None
        if (given := _settings(cls, "figure", given)) is None:
            return None
        for key in ("rows", "columns", "measures"):
            given[key] = _listed(given.get(key))
        return cls(**given)

    def check(self, columns: list[str], settings: list[str]) -> None:
        for key in ("x", "colour"):
            check_choice(key, getattr(self, key) or METHOD, [METHOD, *settings])
        for name in (facets := [*self.rows, *self.columns]):
            check_choice("rows or columns", name, [METHOD, MEASURE, *settings])
            if facets.count(name) > 1 or name in (self.x, self.colour):
                raise InputError(f"{name} has two of the places x, colour, rows and columns")
        for column in self.measures:
            check_choice("measures", column, columns)
        if isinstance(self.width, str):
            check_choice("width", self.width, WIDTHS)
        elif self.width is not None:
            check_number("width", self.width, low=1, high=50)


def check_styles(table: Settings, settings: list[str], methods: Collection[str]) -> None:
    """`settings` are the names that a scenario has values for."""
    columns, labels = list(map(str, table["columns"])), table.get("labels") or {}
    if not (isinstance(labels, dict) and all(isinstance(one, str) for one in labels.values())):
        raise InputError("labels must be a mapping to texts, as {n: Sample size}")
    for name in labels:
        check_choice("labels", name, [*columns, *settings])
    if style := TableStyle.of(table):
        style.check(columns, settings, methods)
    if figure := FigureStyle.of(table):
        figure.check(columns, settings)


def _settings(kind: Any, name: str, given: Any) -> Settings | None:
    """`true` stands for the defaults."""
    if given is None or isinstance(given, bool):
        return {} if given else None
    if not isinstance(given, dict):
        raise InputError(f"{name}={given} is impossible: give true, or a mapping")
    given = {"colour" if key == "color" else key: value for key, value in given.items()}
    check_keys(given, [one.name for one in fields(kind)])
    return given


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
