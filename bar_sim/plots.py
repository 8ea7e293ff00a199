"""The figures of a fit. Each function draws on `ax`, or on new pyplot axes, and returns those.

A fit is an estimator, a saved fit, or a pipeline or a search that ends in an estimator.
"""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from bar_sim.analysis import figures
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.analysis.validation import Evaluation
from bar_sim.analysis.validation.evaluation import new_subjects
from bar_sim.errors import InputError, check_count

__all__ = ["calibration", "forest", "path", "risk_groups", "tuning"]


def path(fit: Any, X: Any = None, ax: Axes | None = None) -> Axes:
    """The coefficients at each λ. With the fit's X, they are per standard deviation."""
    figures.path(ax := _axes(ax), model_of(fit), None if X is None else after_steps(fit, X))
    return ax


def tuning(fit: Any, ax: Axes | None = None) -> Axes:
    """The score by which λ was chosen, at each λ."""
    figures.tuning_curve(ax := _axes(ax), model_of(fit))
    return ax


def forest(
    fit: Any, bootstrap: Any = None, labels: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """The selected effects with the intervals of `summary(bootstrap)`.

    `fit` may be a dict of fits to the same columns. `labels` renames coefficients.
    """
    fits = fit if isinstance(fit, Mapping) else {"": fit}
    estimates = [Estimate(str(name), model_of(one), bootstrap) for name, one in fits.items()]
    if len({tuple(one.model.coef_names) for one in estimates}) != 1 or (
        bootstrap and estimates[1:]
    ):
        raise InputError("several fits must have the same columns, and no bootstrap")
    height = 1.2 + len(figures.forest_rows(estimates)) * (0.2 + 0.1 * len(estimates))
    figures.forest(ax := _axes(ax, height=height), estimates, labels or {})
    return ax


def calibration(result: Evaluation, ax: Axes | None = None) -> Axes:
    """The observed risk or mean against the predicted, from `evaluate` or `validate`."""
    if not isinstance(result, Evaluation):
        raise InputError("calibration takes what evaluate or validate gives")
    figures.calibration(ax := _axes(ax, 5.0, 4.8), result.calibration)
    return ax


def risk_groups(
    fit: Any,
    X: Any,
    y: Any,
    n_groups: int = 3,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Survival or cumulative incidence by predicted risk, with the numbers at risk.

    Solid curves are observed, and dashed ones the model's.
    """
    check_count("n_groups", n_groups, most=7)
    subjects = new_subjects(fit, X, y, sample_weight, offset)
    figures.risk_groups(ax := _axes(ax, height=4.8), *subjects, n_groups)
    return ax


def _axes(ax: Axes | None, width: float = 7.0, height: float = 4.0) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # It chooses a display, which given axes do not need.

        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax
