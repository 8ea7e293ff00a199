"""The selected effects as a forest, and one variable's effect as a curve."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.terms import Line, ShownTerms, Term, round_values
from bar_sim.documents.style import COLOURS, GREY, literal
from bar_sim.errors import InputError, check_choice
from bar_sim.fitted.effects import contrasts, quantile, typical
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.terms import Terms

MOST_IN_FOREST = 60


def forest_rows(estimates: Sequence[Estimate], reading: ShownTerms) -> list[tuple[str, Line]]:
    """Each effect that one of the fits shows, with its name."""
    shown = np.any([one.shown for one in estimates], axis=0)
    rows = [
        (_name(reading, term, line), line)
        for term in reading.terms_with(shown)
        for line in term.lines
        if shown[list(line.weights)].any() and not reading.is_meaningless(line)
    ]
    return rows[:MOST_IN_FOREST]


def _name(reading: ShownTerms, term: Term, line: Line) -> str:
    model, level = reading.model, reading.level(term, line)
    column = None if line.place is None or line.values else model.coef_names[line.place]
    if column and column in reading.labels:
        return str(reading.labels[column])
    if len(term.names) == 1 and line.values:
        level += f" against {reading.shown_at[term.names[0]][0]:.12g}"
    return reading.title(term, with_outcome=True) + f": {level}" * bool(level)


def forest(panel: Axes, estimates: Sequence[Estimate], rows: Sequence[tuple[str, Line]]) -> None:
    family = estimates[0].model.family
    for k, one in enumerate(estimates):
        own, refit, lower, upper = np.reshape([one.effect(line) for _, line in rows], (-1, 4)).T
        colour = COLOURS[k % len(COLOURS)]
        places = np.arange(len(rows)) + 0.6 * ((k + 0.5) / len(estimates) - 0.5)
        panel.hlines(places, lower, upper, color=colour)
        style: Any = {"color": colour, "markersize": 5}
        label = literal(f" {one.name}") if len(estimates) > 1 else None
        if one.has_two:
            panel.plot(refit, places, "o", markerfacecolor="white", **style)
        panel.plot(own, places, "s", label=label, **style)
    panel.axvline(0, color=GREY, linewidth=0.8)
    panel.set_yticks(range(len(rows)), [literal(name) for name, _ in rows])
    panel.set(ylim=(max(len(rows), 1) - 0.5, -0.5), xlabel=family.effect.capitalize())
    if family.is_ratio:
        _label_as_ratios(panel)
    if has_two := any(one.has_two for one in estimates):
        panel.plot([], [], "s", color=GREY, markersize=5, label="Penalised")
        panel.plot([], [], "o-", color=GREY, markersize=5, mfc="white", label="Refit, 95% interval")
    if has_two or len(estimates) > 1:
        panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)


def _label_as_ratios(panel: Any) -> None:
    """The axis holds coefficients, whose ratios could overflow, so only its labels are ratios."""
    low, high = np.clip(panel.get_xlim(), -700, 700)
    if high - low < 1.5:
        ticks = np.array(MaxNLocator(5).tick_values(np.exp(low), np.exp(high)))
    else:
        base = 2.0 if high - low < 5 else 10.0
        powers = MaxNLocator(7, integer=True).tick_values(low / np.log(base), high / np.log(base))
        ticks = base ** np.array(powers)
    panel.set_xticks(np.log(ticks[(ticks > np.exp(low)) & (ticks < np.exp(high))]))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{np.exp(value):.12g}"))
    panel.xaxis.set_minor_locator(NullLocator())


def effect(
    panel: Axes,
    model: FittedModel,
    variable: str,
    against: Any,
    given: Mapping[str, Any],
    outcome: str | None,
    label: str,
) -> None:
    """Other variables that it interacts with are as `given`, or else typical."""
    check_choice("variable", variable, model.coding.encoding.levels)
    predictor, levels = model.family.predictor_of(outcome), Terms(model.coding).levels(variable)
    own = model.coefficients[model.family.predictors[predictor]].keys()
    if not (columns := [name for name in model.coding.columns_of[variable] if name in own]):
        raise InputError(f"{variable} is not selected, so it has no effect to draw")
    others = [name for name in model.coding.needed(columns).levels if name != variable]
    fixed = {name: _rounded(model, name) for name in others} | dict(given)
    against = _rounded(model, variable) if against is None else against
    values = levels or np.interp(range(100), [0, 99], quantile(model, variable, [0.025, 0.975]))
    rows = pd.DataFrame(fixed | {variable: values})
    found = contrasts(model, rows, fixed | {variable: against}, predictor)
    found = found.clip(-300, 300).map(np.exp) if model.family.is_ratio else found

    x = np.arange(len(levels)) if levels else values
    is_shrunk, colour = model.selection.is_shrunk, COLOURS[0]
    panel.plot(x, found["estimate"], "s" if levels else "-", color=colour, label="Penalised")
    if levels:
        panel.vlines(x, found["lower"], found["upper"], color=colour)
        panel.set_xticks(x, [literal(str(level)) for level in levels])
    else:
        panel.fill_between(x, found["lower"], found["upper"], color=colour, alpha=0.2, linewidth=0)
    if is_shrunk:
        words, style = "Refit, with 95% intervals", "o" if levels else "--"
        panel.plot(x, found["refit"], style, color=colour, markerfacecolor="white", label=words)
        panel.legend(frameon=False)
    panel.axhline(1 if model.family.is_ratio else 0, color=GREY, linewidth=0.8)
    what = model.family.effect.capitalize().replace("Coefficient", "Difference")
    what += f" of {outcome}" * bool(outcome)
    where = ", ".join(f"{name} is {_text(value)}" for name, value in fixed.items())
    panel.set_xlabel(literal(label + f", where {where}" * bool(where)))
    panel.set_ylabel(literal(f"{what}, against {_text(against)}"))
    if model.family.is_ratio:
        _log_scale(panel)


def _rounded(model: FittedModel, variable: str) -> Any:
    is_factor = Terms(model.coding).levels(variable)
    return typical(model, variable) if is_factor else round_values(model, variable)[0]


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _log_scale(panel: Any) -> None:
    panel.set_yscale("log")
    decades = np.ptp(np.log10(panel.get_ylim()))
    steps = (1, 2, 5) if decades < 3 else (1,)
    panel.yaxis.set_major_locator(MaxNLocator(6) if decades < 0.8 else LogLocator(subs=steps))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.12g}"))
    panel.yaxis.set_minor_formatter(NullFormatter())
