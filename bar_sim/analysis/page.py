"""Fits to one data set as one self-contained HTML page."""

from collections.abc import Iterator, Mapping, Sequence

from matplotlib.figure import Figure

from bar_sim.analysis import figures
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.performance import Performance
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
    labels: Mapping[str, str],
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
        images=[*_calibration_images(performances), *_images(estimates, data, labels)],
    )


def path_figure(estimates: Sequence[Estimate], X: Coded) -> Figure:
    """The path and the tuning curve, in a row for each of the fits to X that has them."""
    estimates = [one for one in estimates if one.has_path]
    figure, axes = panels(len(estimates), 2, width=6.0, height=3.6)
    for one, (left, right) in zip(estimates, axes, strict=True):
        figures.path(left, one.model, X)
        figures.tuning_curve(right, one.model)
        left.set_title(f"{one.name}: path")
        right.set_title(f"{one.name}: tuning")
    return figure


def _calibration_images(performances: Sequence[Performance]) -> Iterator[Image]:
    for one in (one for one in performances if len(one.calibration)):
        models = list(one.calibration.groupby("model", sort=False))[:4]
        figure, [axes] = panels(1, len(models), width=min(5.0, 11 / len(models)), height=4.2)
        for panel, (name, groups) in zip(axes, models, strict=True):
            figures.calibration(panel, groups.drop(columns="model"))
            panel.set_title(name)
        caption = (
            "Each point is a group with like predictions, and its bar the 95% interval of what was "
            "observed. A calibrated model lies on the diagonal."
        )
        yield Image.of(f"Calibration {one.source}", caption, figure)


def _images(
    estimates: Sequence[Estimate], data: Dataset, labels: Mapping[str, str]
) -> Iterator[Image]:
    first = estimates[0]
    if n_rows := len(figures.forest_rows(estimates)):
        caption = "The effects, with the intervals of the table."
        caption += f" Up to {n_rows} are shown." * (n_rows == figures.MOST_IN_FOREST)
        figure, [[panel]] = panels(1, 1, 7.0, 1.2 + n_rows * (0.2 + 0.1 * len(estimates)))
        figures.forest(panel, estimates, labels)
        yield Image.of("Forest plot", caption, figure)
    if any(one.has_path for one in estimates):
        caption = "The coefficients at each λ, and the score by which λ was chosen."
        yield Image.of("Path", caption, path_figure(estimates, data.X))
    if first.model.curves is not None:
        caption = (
            f"Groups by the risk that {first.name} predicts. A dashed curve is the model's, and a "
            "solid one is observed, where times are exact. The same data made the groups, so "
            "they lie further apart than they would in new subjects."
        )
        figure, [[panel]] = panels(1, 1, width=7.0, height=4.8)
        figures.risk_groups(panel, first.model, data.X, data.y)
        yield Image.of("Risk groups", caption, figure)
