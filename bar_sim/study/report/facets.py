"""A table's measures against one setting, with a colour for each method and panels for the rest."""

import textwrap
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bar_sim.documents.style import COLOURS, GREY, MARKERS, legend_above, literal, panels
from bar_sim.study.findings.metrics import in_units, measure_behind, scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.manuscript import MEASURE, METHOD, WIDTHS, FigureStyle
from bar_sim.study.planning.plan import Plan, Settings
from bar_sim.study.report.cells import column_heading, setting_heading, value_of

MOST_ROWS, _MOST_COLUMNS = 12, 5
#: In inches: a panel's width on a screen, and the least in print.
_ON_SCREEN, _NARROWEST = 3.0, 1.5
_IN_PRINT: Any = {
    "font.size": 7.5,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1,
    "lines.markersize": 4.5,
}
_VALUE, _ERROR = "=value", "=error"


def swept_numbers(plan: Plan) -> list[str]:
    """The labels that take several values, all of them numbers."""
    keys = dict.fromkeys(key for scenario in plan.scenarios for key in scenario.labels)
    levels = {key: {scenario.labels.get(key) for scenario in plan.scenarios} for key in keys}
    return [
        key
        for key, values in levels.items()
        if len(values) > 1 and all(type(value) in (int, float) for value in values)
    ]


def faceted(run: Results, table: str, against: str | None = None) -> Figure:
    """A table with a `figure` of its own is drawn for print, and any other for a screen."""
    spec = tables_of(run.plan)[table]
    style = FigureStyle.of(spec)
    if style is None or against not in (None, style.x or against):
        return _Facets(run, spec, FigureStyle(against, METHOD, [], [], [])).draw(in_print=False)
    with rc_context(_IN_PRINT):
        return _Facets(run, spec, replace(style, x=style.x or against)).draw(in_print=True)


class _Facets:
    def __init__(self, run: Results, spec: Settings, style: FigureStyle) -> None:
        self._run, self._spec, self._style = run, spec, style
        self._points = _points(run, spec, style)
        varied = [k for k in self._points if k[0] != "=" and self._points[k].nunique() > 1]
        taken = [style.colour, *style.rows, *style.columns, MEASURE]
        free = [
            key for key in (*swept_numbers(run.plan), *varied) if key in varied and key not in taken
        ]
        self._x = style.x or next(
            (key for key in free if self._fills_panels(key, varied)), style.colour
        )
        rest = self._panels_beside(self._x, varied)
        self._rows, self._columns = self._sides(rest)

    def _panels_beside(self, x: str, varied: list[str]) -> list[str]:
        placed = [x, self._style.colour, *self._style.rows, *self._style.columns]
        return self._without_followers([key for key in varied if key not in placed], placed)

    def _fills_panels(self, x: str, varied: list[str]) -> bool:
        """Whether a panel would have two or more of its levels, on average."""
        others = self._panels_beside(x, varied)
        return len(self._levels([x, *others])) >= 2 * len(self._levels(others))

    def _without_followers(self, keys: list[str], placed: list[str]) -> list[str]:
        """A setting that only follows the others, as in a list of cases, needs no panels."""
        for key in keys[::-1]:
            others = [one for one in (*placed, *keys) if one != key]
            if len(self._levels([*others, key])) == len(self._levels(others)):
                keys = [one for one in keys if one != key]
        return keys

    def _sides(self, rest: list[str]) -> tuple[list[str], list[str]]:
        """What the config leaves open: the measures go down, and the settings across."""
        rows, columns = self._style.rows, self._style.columns
        settings, measure = [key for key in rest if key != MEASURE], [MEASURE] * (MEASURE in rest)
        if not (rows or columns) and len(self._levels(settings)) > _MOST_COLUMNS:
            return settings, measure
        if rows and not columns and not settings:
            return rows, measure
        return [*measure, *rows], [*columns, *settings]

    def _levels(self, keys: list[str]) -> list[Settings]:
        distinct = self._points[list(dict.fromkeys(keys))].drop_duplicates()
        return distinct.to_dict("records") if keys else [{}]

    def draw(self, in_print: bool) -> Figure:
        rows, columns, width = (
            self._levels(self._rows),
            self._levels(self._columns),
            self._style.width,
        )
        n_places = len(rows) * len(columns)
        is_grid = bool((self._rows and self._columns) or self._style.rows)
        across = len(columns) if is_grid else 3 if n_places in (5, 6, 9) else min(n_places, 4)
        inches = _ON_SCREEN * across
        if in_print:
            fits_a_column = across <= 2 or (not is_grid and n_places <= 6)
            width = width or ("column" if fits_a_column else "page")
            inches = WIDTHS[width] if isinstance(width, str) else width
            across = across if is_grid else min(across, max(int(inches / _NARROWEST), 1))
        places = [row | column for row, column in product(rows, columns)][: MOST_ROWS * across]
        down, side = -(-len(places) // across), inches / across
        figure, axes = panels(
            down, across, side, min(0.85 * side, 1.7 if in_print else 2.5) + 0.4 / down
        )
        for k, (panel, place) in enumerate(zip(axes.flat, places, strict=False)):
            self._panel(panel, place)
            beside = places[k - 1] if k % across else None
            above = places[k - across] if k >= across else None
            self._label(panel, place, beside, above, is_lowest=k + across >= len(places), room=side)
            same = next(j for j, one in enumerate(places) if one.get(MEASURE) == place.get(MEASURE))
            if same < k:
                panel.sharey(axes.flat[same])
        for unused in axes.flat[len(places) :]:
            unused.set_visible(False)
        if len(places) < n_places:
            figure.supxlabel(f"The first {len(places)} of {n_places} panels")
        if self._x != self._style.colour and self._points[self._style.colour].nunique() > 1:
            legend_above(figure, axes[0, 0])
        return figure

    def _column_of(self, place: Settings) -> str:
        return place.get(MEASURE, self._points[MEASURE].iloc[0])

    def _panel(self, panel: Axes, place: Settings) -> None:
        points, colour, column = self._points, self._style.colour, self._column_of(place)
        measure, unit = measure_behind(self._run.plan, column), in_units(column)[1]
        places = self._x_axis(panel)
        series = points[colour].unique()
        for key, level in place.items():
            points = points[points[key] == level]
        for k, level in enumerate(series):
            own = points[points[colour] == level]
            x = own[self._x].map(places).to_numpy(float) if places else own[self._x].to_numpy(float)
            if places and self._x != colour:  # Side by side, since no line joins them.
                x = x + 0.6 * (k - (len(series) - 1) / 2) / len(series)
            order = np.argsort(x)
            y, reach = own[_VALUE].to_numpy(float)[order], 2 * own[_ERROR].to_numpy(float)[order]
            least = (
                0.0
                if measure.is_share or measure.step or (measure.best == "lowest" and (y >= 0).all())
                else -np.inf
            )
            ends = np.clip([y - reach, y + reach], least, unit if measure.is_share else np.inf)
            panel.errorbar(
                x[order],
                y,
                np.abs(ends - y),
                color=COLOURS[k % len(COLOURS)],
                marker=MARKERS[k % len(MARKERS)],
                markersize=3.5,
                linestyle="none" if places else "-",
                label=literal(f" {self._named(colour, level)}"),
            )
        if isinstance(measure.best, int | float):
            panel.axhline(unit * measure.best, color=GREY, linestyle="--", linewidth=0.8, zorder=0)
        values = self._points.loc[self._points[MEASURE] == column, _VALUE].astype(float)
        if measure.best == "lowest" and not measure.step and 0 < 100 * values.min() < values.max():
            panel.set_yscale("log")  # Otherwise the better methods would lie on one line.
            panel.yaxis.set_major_formatter("{x:g}")
        else:
            panel.locator_params("y", nbins=5)

    def _x_axis(self, panel: Axes) -> dict[Any, int]:
        """It is the same in all panels. Return the levels' places, unless they are numbers."""
        levels = self._points[self._x].unique().tolist()
        if not all(type(level) in (int, float) for level in levels) or len(levels) == 1:
            inches = panel.bbox.width / panel.figure.dpi
            is_long = sum(len(str(level)) + 2 for level in levels) > 19 * inches
            slant: Any = (
                {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
            )
            panel.set_xticks(range(len(levels)), [literal(str(one)) for one in levels], **slant)
            panel.set_xlim(-0.5, len(levels) - 0.5)
            return {level: k for k, level in enumerate(levels)}
        low, high = min(levels), max(levels)
        if is_log := 0 < 4 * low <= high and _room(np.log(levels)) > 1.2 * _room(levels):
            panel.set_xscale("log")
        margin = (high / low) ** 0.06 if is_log else 0.06 * (high - low)
        panel.set_xlim((low / margin, high * margin) if is_log else (low - margin, high + margin))
        if len(levels) <= 6:
            panel.set_xticks(levels, [f"{level:g}" for level in levels])
            panel.set_xticks([], minor=True)
        return {}

    def _named(self, key: str, level: Any) -> str:
        return (
            str(level)
            if key in (METHOD, "case")
            else f"{setting_heading(self._spec, key)} = {level}"
        )

    def _label(
        self,
        panel: Axes,
        place: Settings,
        beside: Settings | None,
        above: Settings | None,
        is_lowest: bool,
        room: float,
    ) -> None:
        """Nothing is written that the panel beside it, or the one above it, already says."""

        def title(own: Settings) -> str:
            return ", ".join(
                self._named(key, level) for key, level in own.items() if key != MEASURE
            )

        if beside is None or beside.get(MEASURE) != place.get(MEASURE):
            panel.set_ylabel(literal(column_heading(self._spec, self._column_of(place))))
        else:
            panel.tick_params(labelleft=False)
        if above is None or title(above) != title(place):
            panel.set_title(literal(textwrap.fill(title(place), int(14 * room))), fontsize="medium")
        if not is_lowest:
            panel.tick_params(labelbottom=False)
        elif self._x not in (METHOD, "case"):
            panel.set_xlabel(literal(setting_heading(self._spec, self._x)))


def _room(places: Any) -> float:
    """The gap between the closest two, as a share of the whole axis."""
    return float(np.diff(np.sort(places)).min() / np.ptp(places))


def _points(run: Results, spec: Settings, style: FigureStyle) -> pd.DataFrame:
    """A row for each scenario, method and measure."""
    given = [c for c in spec["columns"] if in_units(c)[0] in run.given_metrics]
    scenarios = scenarios_of(run.plan, spec) or run.plan.scenarios
    placed = style.x or METHOD, style.colour, *style.rows, *style.columns
    named = [key for key in placed if key not in (METHOD, MEASURE)]
    keys = dict.fromkeys([*(key for one in scenarios for key in one.labels), *named])
    rows = [
        {key: scenario.labels.get(key, scenario.all_parameters.get(key, "")) for key in keys}
        | {METHOD: method.name, MEASURE: column}
        | dict(zip((_VALUE, _ERROR), value_of(run, method.key, column), strict=True))
        for column in style.measures or given or spec["columns"][:1]
        for scenario in scenarios
        for method in scenario.methods
    ]
    return pd.DataFrame(rows, dtype=object)
