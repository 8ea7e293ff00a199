"""A run's table as a journal prints it: anything across the columns, and the best in bold."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from bar_sim.documents.table import Row, Table
from bar_sim.errors import listed
from bar_sim.study.findings.metrics import in_units, measure_behind, scenarios_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.manuscript import MEASURE, METHOD, TableStyle
from bar_sim.study.planning.plan import Method, Scenario, Settings
from bar_sim.study.report.cells import (
    cell,
    column_heading,
    glossary,
    printed_cell,
    setting_heading,
    value_of,
)

#: A method is level with the best within so many standard errors of their difference.
LEVEL_WITHIN = 2


class _Cell(NamedTuple):
    text: str = ""
    printed: str = ""
    is_bold: bool = False


class ManuscriptGrid:
    def __init__(self, results: Results, spec: Settings, style: TableStyle) -> None:
        self._results, self._spec, self._style = results, spec, style
        self._scenarios = scenarios_of(results.plan, spec)
        methods = [method for scenario in self._scenarios for method in scenario.methods]
        self.has_failures = any(results.counts[method.key][1] for method in methods)
        oracles = [method.name for method in methods if "oracle" in method.given.values()]
        unranked = oracles if style.unranked is None else style.unranked
        self._unranked = [
            name for name in dict.fromkeys(m.name for m in methods) if name in unranked
        ]

    def table(self, title: str, notes: list[str]) -> Table:
        across, entries = self._style.across, list(self._entries())
        keys = dict.fromkeys(key for place, _ in entries for key in place)
        down = [k for k in keys if k != across and len({place.get(k) for place, _ in entries}) > 1]
        # A named case says all that it sets, and so does whatever goes across.
        is_named = isinstance(self._scenarios[0].labels.get("case"), str)
        for leader in [across, *["case"] * is_named]:
            down = [k for k in down if k == leader or not _follows(k, leader, entries)]
        down = down or [next(key for key in (MEASURE, METHOD) if key != across)]
        down.sort(key=lambda key: key in (MEASURE, METHOD))
        grid: dict[tuple[str, ...], dict[str, _Cell]] = {}
        for place, entry in entries:
            labels = tuple(place.get(key, "") for key in down)
            grid.setdefault(labels, {})[place.get(across, "")] = entry
        levels = list(dict.fromkeys(level for row in grid.values() for level in row))
        prefix = "" if across in (METHOD, MEASURE, "case") else f"{self._heading(across)} = "
        header = [*map(self._heading, down), *(prefix + level for level in levels)]
        same = [
            f"{self._heading(k)}: {entries[0][0][k]}."
            for k in keys
            if k not in (across, *down) and len({place.get(k) for place, _ in entries}) == 1
        ]
        notes = [" ".join([*same, notes[0]]), *notes[1:]]
        return Table(title, header, list(_rows(grid, levels)), len(down), notes)

    def notes(self) -> Iterator[str]:
        style, plan, spec = self._style, self._results.plan, self._spec
        errors = {
            "brackets": ", with Monte Carlo standard errors in brackets",
            "plus-minus": ", ± one Monte Carlo standard error",
        }
        yield f"From {plan.replications:,} replications{errors.get(style.errors, '')}."
        unknown = [column_heading(spec, c) for c in spec["columns"] if self._best(c) is None]
        if any(entry.is_bold for _, entry in self._entries()):
            yield (
                f"Bold marks the best method, and those within {LEVEL_WITHIN} standard errors of "
                "their difference from it."
            )
            if left_out := [*self._unranked, *unknown]:
                yield f"Not ranked: {listed(left_out, 30)}."
        shown = {column_heading(spec, column).removesuffix(" %") for column in spec["columns"]}
        for short, meaning in glossary([self._results]).items():
            if short in shown and not meaning.startswith(short):
                yield f"{short}: {meaning.partition(': ')[0].lower()}."

    def _heading(self, key: str) -> str:
        return setting_heading(self._spec, key)

    def _entries(self) -> Iterator[tuple[dict[str, str], _Cell]]:
        """Each cell, with its level of everything that varies."""
        results, spec, style = self._results, self._spec, self._style
        for scenario in self._scenarios:
            labels = {key: str(level) for key, level in scenario.labels.items()}
            if style.across in scenario.all_parameters:
                labels.setdefault(style.across, str(scenario.all_parameters[style.across]))
            for column in spec["columns"]:
                best = self._best_methods(scenario, column) if style.bold else []
                for method in scenario.methods:
                    place = {MEASURE: column_heading(spec, column), METHOD: method.name}
                    printed = printed_cell(results, spec, method, column)
                    yield labels | place, _Cell(self._text(method, column), printed, method in best)
            for method in scenario.methods if self.has_failures else ():
                place = {MEASURE: "Failed fits", METHOD: method.name}
                yield labels | place, _Cell(str(results.counts[method.key][1]))

    def _text(self, method: Method, column: str) -> str:
        style = self._style
        text = cell(
            self._results.estimates,
            method.key,
            column,
            style.errors != "none",
            style.digits_of(column),
        )
        value, _, error = text.partition(" ± ")
        return f"{value} ({error})" if error and style.errors == "brackets" else text

    def _best(self, column: str) -> Any:
        """ "lowest", "highest", the ideal value in the column's unit, or None."""
        if (given := self._style.best.get(column)) is not None:
            return None if given == "none" else given
        usual = measure_behind(self._results.plan, column).best
        return usual if usual is None or isinstance(usual, str) else usual * in_units(column)[1]

    def _best_methods(self, scenario: Scenario, column: str) -> list[Method]:
        if (best := self._best(column)) is None:
            return []
        ranked = []
        for method in scenario.methods:
            value, error = value_of(self._results, method.key, column)
            if method.name not in self._unranked and not math.isnan(value):
                loss = (
                    value
                    if best == "lowest"
                    else -value
                    if best == "highest"
                    else abs(value - best)
                )
                ranked.append((loss, 0.0 if math.isnan(error) else error, method))
        if len({loss for loss, *_ in ranked}) < 2:
            return []
        least, its_error, _ = min(ranked, key=lambda one: one[:2])
        return [
            m
            for loss, error, m in ranked
            if loss - least <= LEVEL_WITHIN * math.hypot(error, its_error)
        ]


def _follows(key: str, leader: str, entries: list[tuple[dict[str, str], _Cell]]) -> bool:
    pairs = {(place.get(leader), place.get(key)) for place, _ in entries}
    return len(pairs) == len({level for level, _ in pairs})


def _rows(grid: dict[tuple[str, ...], dict[str, _Cell]], levels: list[str]) -> Iterator[Row]:
    """The labels of a block stand in its first row."""
    places = [list(dict.fromkeys(column)) for column in zip(*grid, strict=True)]
    above: tuple[str, ...] = ()
    for labels in sorted(grid, key=lambda row: list(map(list.index, places, row))):
        cells = [grid[labels].get(level, _Cell()) for level in levels]
        lead = [*(text * (labels[:-1] != above[:-1]) for text in labels[:-1]), labels[-1]]
        bold = frozenset(len(lead) + k for k, one in enumerate(cells) if one.is_bold)
        yield Row([*lead, *(one.text for one in cells)], first=any(lead[:-1]), bold=bold)
        if any(one.printed for one in cells):
            yield Row([*[""] * (len(lead) - 1), "printed", *(one.printed for one in cells)], True)
        above = labels
