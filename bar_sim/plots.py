"""The figures of a fit. Each function draws on `ax`, or on new pyplot axes, and returns those.

A fit is an estimator, a saved fit, or a pipeline or a search that ends in an estimator.
"""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.figures import effects, imputation, performance, selection
from bar_sim.analysis.figures import risk_groups as groups
from bar_sim.analysis.fits import after_steps, check_units, model_of
from bar_sim.analysis.terms import ShownTerms
from bar_sim.analysis.validation import Evaluation
from bar_sim.analysis.validation.evaluation import new_subjects
from bar_sim.errors import InputError, check_count

__all__ = [
    "calibration",
    "decision_curve",
    "effect",
    "forest",
    "imputed",
    "path",
    "risk_groups",
    "stability",
    "tuning",
]


def path(fit: Any, X: Any = None, ax: Axes | None = None) -> Axes:
    """The coefficients at each λ. With the fit's X, they are per standard deviation."""
    selection.path(ax := _axes(ax), model_of(fit), None if X is None else after_steps(fit, X))
    return ax


def tuning(fit: Any, ax: Axes | None = None) -> Axes:
    """The score by which λ was chosen, at each λ."""
    selection.tuning_curve(ax := _axes(ax), model_of(fit))
    return ax


def forest(
    fit: Any,
    bootstrap: Any = None,
    labels: Mapping[str, str] | None = None,
    ax: Axes | None = None,
    *,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """The selected effects with the intervals of `summary(bootstrap)`.

    `fit` may be a dict of fits to the same columns. `labels` and `at` are those of `paper_table`.
    """
    fits = fit if isinstance(fit, Mapping) else {"": fit}
    for one in fits.values():
        check_units(one, at)
    estimates = [Estimate(str(name), model_of(one), bootstrap) for name, one in fits.items()]
    if len({tuple(one.model.coef_names) for one in estimates}) != 1 or (
        bootstrap and estimates[1:]
    ):
        raise InputError("several fits must have the same columns, and no bootstrap")
    rows = effects.forest_rows(estimates, ShownTerms(estimates[0].model, labels, at))
    height = 1.2 + len(rows) * (0.2 + 0.1 * len(estimates))
    effects.forest(ax := _axes(ax, height=height), estimates, rows)
    return ax


def effect(
    fit: Any,
    variable: str,
    against: Any = None,
    *,
    given: Mapping[str, Any] | None = None,
    outcome: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A variable's effect over the middle 95% of its values, with the refit's 95% band.

    It is a contrast `against` one value: by default the rounded median, or the reference level.
    `given` has the values of the variables that it interacts with, which have the same default.
    In the joint model, `outcome` is "recurrence" or "death".
    """
    check_units(fit, against, given)
    ax = _axes(ax, 5.5)
    effects.effect(ax, model_of(fit), variable, against, given or {}, outcome, variable)
    return ax


def calibration(result: Evaluation, ax: Axes | None = None, *, outcome: str | None = None) -> Axes:
    """The observed risk or mean against the predicted, from `evaluate` or `validate`.

    The points are groups of subjects, and the curve is smooth. For the joint model it is of death,
    unless `outcome` is "recurrence".
    """
    _check_result(result, "calibration")
    performance.calibration(ax := _axes(ax, 5.0, 4.8), result, outcome)
    return ax


def decision_curve(result: Evaluation, thresholds: Any = None, ax: Axes | None = None) -> Axes:
    """The net benefit at each threshold of risk, from `evaluate` or `validate`."""
    _check_result(result, "decision_curve")
    benefits = result.net_benefit(thresholds)
    performance.decision_curve(ax := _axes(ax, 5.5), benefits)
    return ax


def risk_groups(
    fit: Any,
    X: Any,
    y: Any,
    n_groups: int = 3,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    outcome: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Survival or cumulative incidence by predicted risk, with the numbers at risk.

    Solid curves are observed, and dashed ones the model's. For intervals, the observed curve is
    Turnbull's. For the joint model, `outcome="recurrence"` gives the mean number of recurrences.
    """
    check_count("n_groups", n_groups, most=7)
    subjects = new_subjects(fit, X, y, sample_weight, offset)
    groups.risk_groups(ax := _axes(ax, height=4.8), *subjects, n_groups, outcome)
    return ax


def imputed(fit: Any, variable: str, ax: Axes | None = None) -> Axes:
    """The values of a variable that an `Imputed` fit drew, beside those that were observed."""
    imputation.imputed(ax := _axes(ax, 5.0), model_of(fit), variable)
    return ax


def stability(fit: Any, ax: Axes | None = None) -> Axes:
    """The share of the halves that select each term, in a fit by `StabilitySelection`."""
    selection.stability(ax := _axes(ax, height=5.0), model_of(fit))
    return ax


def _check_result(result: Any, figure: str) -> None:
    if not isinstance(result, Evaluation):
        raise InputError(f"{figure} takes what evaluate or validate gives")


def _axes(ax: Axes | None, width: float = 7.0, height: float = 4.0) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # It chooses a display, which given axes do not need.

        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax
