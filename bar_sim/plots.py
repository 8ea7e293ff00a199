"""The figures of a fit. Each function draws on `ax`, or on new pyplot axes, and returns those."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bar_sim.analysis import figures
from bar_sim.analysis.estimates import Estimate
from bar_sim.analysis.validation import Evaluation
from bar_sim.analysis.validation.predictor import Predictor
from bar_sim.data.frames import as_pandas
from bar_sim.errors import InputError, check_count
from bar_sim.estimators.resampling import checked_estimator

__all__ = ["calibration", "forest", "path", "risk_groups", "tuning"]


def path(fit: Any, X: Any = None, ax: Axes | None = None) -> Axes:
    """The coefficients at each λ. With the fit's X, they are per standard deviation."""
    check_is_fitted(checked_estimator(fit))
    spread = None
    if X is not None:
        x = fit._covariates(X)
        squares = x.power(2).mean(axis=0) if sparse.issparse(x) else None
        variances = (
            x.var(axis=0) if squares is None else np.ravel(squares) - np.ravel(x.mean(axis=0)) ** 2
        )
        spread = np.sqrt(variances.clip(0))[np.concatenate(fit._blocks())]
    figures.path(ax := _axes(ax), fit, spread)
    return ax


def tuning(fit: Any, ax: Axes | None = None) -> Axes:
    """The score by which λ was chosen, at each λ."""
    check_is_fitted(checked_estimator(fit))
    figures.tuning_curve(ax := _axes(ax), fit)
    return ax


def forest(
    fit: Any, bootstrap: Any = None, labels: Mapping[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """The selected effects with the intervals of `summary(bootstrap)`.

    `fit` may be a dict of fits to the same columns. `labels` renames coefficients.
    """
    fits = fit if isinstance(fit, Mapping) else {"": fit}
    estimates = [
        Estimate(str(name), checked_estimator(one), bootstrap) for name, one in fits.items()
    ]
    if len({tuple(one.fit.coef_names_) for one in estimates}) != 1 or (bootstrap and estimates[1:]):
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

    Solid curves are observed, and dashed ones the model's. The fit may be a saved one.
    """
    check_count("n_groups", n_groups, most=7)
    predictor, X = Predictor(fit), as_pandas(X)
    outcome = predictor.outcome(X, y, sample_weight, offset)
    table = (
        X if hasattr(X, "iloc") else sparse.csr_array(X) if sparse.issparse(X) else np.asarray(X)
    )
    figures.risk_groups(ax := _axes(ax, height=4.8), predictor, table, outcome, n_groups)
    return ax


def _axes(ax: Axes | None, width: float = 7.0, height: float = 4.0) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # It chooses a display, which given axes do not need.

        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax
