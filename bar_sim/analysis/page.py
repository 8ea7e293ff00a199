"""Fits to one data set as one self-contained HTML page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from matplotlib.figure import Figure

from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.figures import effects, imputation, performance, selection
from bar_sim.analysis.figures.risk_groups import risk_groups
from bar_sim.analysis.performance import Performance
from bar_sim.analysis.terms import ShownTerms
from bar_sim.documents.image import Image
from bar_sim.documents.style import panels
from bar_sim.documents.table import Table, render
from bar_sim.fitted.coding import Coded
from bar_sim.io.dataset import Dataset


def fit_page(
    tables: Sequence[Table],
    estimates: Sequence[Estimate],
    data: Dataset,
    performances: Sequence[Performance],
    reading: ShownTerms,
    equation: str,
    messages: Sequence[str],
) -> str:
    """The first table is that of the estimates. `messages` are all that was said on the way."""
    warnings = [text for text in dict.fromkeys(messages) if text.startswith("Warning: ")]
    return render(
        "fit.html",
        title=tables[0].title,
        table=tables[0],
        others=tables[1:],
        warnings=[text.removeprefix("Warning: ") for text in warnings],
        notices=[text for text in dict.fromkeys(messages) if text not in warnings],
        equation=equation,
        images=[
            *(image for one in performances for image in _performance_images(one)),
            *_images(estimates, data, reading),
        ],
    )


def path_figure(estimates: Sequence[Estimate], X: Coded) -> Figure:
    """The path and the tuning curve, in a row for each of the fits to X that has them."""
    estimates = [one for one in estimates if one.has_path]
    figure, axes = panels(len(estimates), 2, width=6.0, height=3.6)
    for one, (left, right) in zip(estimates, axes, strict=True):
        selection.path(left, one.model, X)
        selection.tuning_curve(right, one.model)
        left.set_title(f"{one.name}: path")
        right.set_title(f"{one.name}: tuning")
    return figure


def _performance_images(found: Performance) -> Iterator[Image]:
    result = found.result
    if not len(result.calibration):
        return
    models, scorer = list(result.scored.items())[:4], next(iter(result.scored.values()))[0][0]
    for outcome in scorer.by_outcome:
        figure, [axes] = panels(1, len(models), width=min(5.0, 11 / len(models)), height=4.2)
        for panel, (name, own) in zip(axes, models, strict=True):
            performance.calibration(panel, replace(result, scored={name: own}), outcome or None)
            panel.set_title(name)
        caption = (
            "Each point is a group with like predictions, and its bar the 95% interval of what was "
            "observed. The smooth curve has a 95% band. A calibrated model is on the diagonal."
        )
        yield Image.of(f"Calibration{_of(outcome)} {found.source}", caption, figure)
    if scorer.predicts == "risk":
        benefits = list(result.net_benefit().groupby("time", dropna=False))[:4]
        figure, [axes] = panels(1, len(benefits), width=min(5.5, 11 / len(benefits)), height=4.0)
        for panel, (_, own_time) in zip(axes, benefits, strict=True):
            performance.decision_curve(panel, own_time)
        caption = (
            "The net benefit of treating those whose predicted risk is above a threshold. The "
            "model helps where it lies above both treating all and treating none."
        )
        yield Image.of(
            f"Decision curve{_of(next(iter(scorer.by_outcome)))} {found.source}", caption, figure
        )


def _images(estimates: Sequence[Estimate], data: Dataset, reading: ShownTerms) -> Iterator[Image]:
    first, outcomes = estimates[0], estimates[0].model.family.outcomes
    if rows := effects.forest_rows(estimates, reading):
        caption = "The effects, with the intervals of the table."
        caption += f" Up to {len(rows)} are shown." * (len(rows) == effects.MOST_IN_FOREST)
        figure, [[panel]] = panels(1, 1, 7.0, 1.2 + len(rows) * (0.2 + 0.1 * len(estimates)))
        effects.forest(panel, estimates, rows)
        yield Image.of("Forest plot", caption, figure)
    for term in reading.terms:
        if len(term.names) == 1 and (name := term.names[0]) in reading.shown_at:
            figure, [[panel]] = panels(1, 1, width=5.5, height=4.0)
            outcome, against = outcomes[term.predictor] or None, reading.shown_at[name][0]
            effects.effect(panel, first.model, name, against, {}, outcome, reading.title(term))
            caption = (
                f"Its effect in {first.name}'s model. The band is that of the unpenalised fit."
            )
            yield Image.of(reading.title(term, with_outcome=True), caption, figure)
    if any(one.has_path for one in estimates):
        caption = "The coefficients at each λ, and the score by which λ was chosen."
        yield Image.of("Path", caption, path_figure(estimates, data.X))
    for one in (one for one in estimates if one.model.selection.threshold):
        figure, [[panel]] = panels(1, 1, width=7.0, height=5.0)
        selection.stability(panel, one.model)
        yield Image.of(f"Stability of {one.name}", one.model.notes[0], figure)
    if missing := first.model.gaps and first.model.gaps.missing:
        most = sorted(missing, key=lambda name: -missing[name].count)[:12]
        figure, axes = panels(-(-len(most) // 3), min(len(most), 3), width=3.6, height=2.8)
        for panel, variable in zip_longest(np.ravel(axes), most):
            imputation.imputed(panel, first.model, variable) if variable else panel.set_axis_off()
        caption = "The imputed values beside the observed ones, for the variables that lack most."
        yield Image.of("Imputed values", caption, figure)
    for outcome in outcomes[::-1] if first.model.curves else ():
        caption = (
            f"Groups by the risk that {first.name} predicts. A dashed curve is the model's, and a "
            "solid one is observed. The same data made the groups, so they lie further apart than "
            "they would in new subjects."
        )
        figure, [[panel]] = panels(1, 1, width=7.0, height=4.8)
        risk_groups(panel, first.model, data.X, data.y, outcome=outcome or None)
        yield Image.of(f"Risk groups{_of(outcome)}", caption, figure)


def _of(outcome: str) -> str:
    return f" of {outcome}" * bool(outcome)
