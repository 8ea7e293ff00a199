"""Fits to one data set as one self-contained HTML page."""

from collections.abc import Iterator, Sequence

from bar_sim.io.dataset import Dataset
from bar_sim.report.estimates import Estimate
from bar_sim.report.fit_figures import MOST_IN_FOREST, forest, risk_groups
from bar_sim.report.image import Image
from bar_sim.report.path_figure import path_figure
from bar_sim.report.table import Table, render


def fit_page(
    table: Table, estimates: Sequence[Estimate], data: Dataset, messages: Sequence[str]
) -> str:
    """`messages` are all that was said while the file was read and fitted."""
    warnings = [text for text in dict.fromkeys(messages) if text.startswith("Warning: ")]
    return render(
        "fit.html",
        title=table.title,
        table=table,
        warnings=[text.removeprefix("Warning: ") for text in warnings],
        notices=[text for text in dict.fromkeys(messages) if text not in warnings],
        images=list(_images(estimates, data, len(table.rows))),
    )


def _images(estimates: Sequence[Estimate], data: Dataset, n_rows: int) -> Iterator[Image]:
    first = estimates[0]
    if n_rows:
        caption = "The effects, with the 95% intervals of the table."
        caption += f" The first {MOST_IN_FOREST} are shown." * (n_rows > MOST_IN_FOREST)
        yield Image.of("Forest plot", caption, forest(estimates, first.fit._ratio))
    if any(len(one.fit.lambdas_) > 1 for one in estimates):
        caption = "The coefficients at each λ, and the score by which λ was chosen."
        yield Image.of("Path", caption, path_figure(estimates, data.X))
    if first.fit._curves is not None:
        caption = (
            f"Groups by the risk that {first.name} predicts. A dashed curve is the model's, and a "
            "solid one is observed, where times are exact. The same data made the groups, so "
            "they lie further apart than they would in new subjects."
        )
        yield Image.of("Risk groups", caption, risk_groups(first.fit, data))
