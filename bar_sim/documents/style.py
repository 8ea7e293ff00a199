"""What all figures share. They are made without pyplot, so they need no display."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#777777"
#: Each reading of a paper has one colour in all figures.
READINGS = {"computed": COLOURS[0], "described": COLOURS[1], "printed": "#000000"}


def panels(rows: int, columns: int, width: float = 4.0, height: float = 3.2) -> tuple[Figure, Any]:
    """A figure with a two-dimensional array of axes, each of this size in inches."""
    figure = Figure(figsize=(width * columns, height * rows), dpi=110, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend_above(figure: Figure, panel: Any) -> None:
    """This panel's legend over the whole figure, in as many columns as fit."""
    handles, labels = panel.get_legend_handles_labels()
    per_inch = 115 / FontProperties().get_size_in_points()
    fitting = int(per_inch * figure.get_figwidth()) // (6 + max(map(len, labels), default=0))
    ncols = max(1, min(len(labels), fitting))
    figure.legend(handles, labels, loc="outside upper center", ncols=ncols, frameon=False)


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")
