"""A fitted method's coefficients, also from inside scikit-learn's searches and pipelines."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._numeric import Floats


def innermost(method: Any) -> Any:
    """The model that a search has chosen, or that a pipeline ends in."""
    while not hasattr(method, "coef_") and (inner := _unwrapped(method)[0]) is not None:
        method = inner
    return method


def coefficients_of(method: Any, x: Any) -> Floats | None:
    """On the scale of x. None if there are none, or if an earlier step is not linear."""
    if (coef := getattr(method, "coef_", None)) is not None:
        return _dense(coef).ravel()
    inner, transform = _unwrapped(method)
    if inner is None or transform is None:
        return None if inner is None else coefficients_of(inner, x)
    coef = coefficients_of(inner, transform(x))
    return None if coef is None else _before(transform, coef, x)


def _unwrapped(method: Any) -> tuple[Any, Callable[[Any], Any] | None]:
    """What it holds, and what it does to x before that sees it."""
    if hasattr(method, "best_estimator_"):
        return method.best_estimator_, None
    if hasattr(method, "named_steps"):
        return method[-1], method[:-1].transform if len(method) > 1 else None
    if hasattr(method, "support_") and hasattr(method, "estimator_"):  # Recursive elimination.
        return method.estimator_, method.transform
    return None, None


def _before(transform: Callable[[Any], Any], coef: Floats, x: Any) -> Floats | None:
    """Move one column at a time from a row of x, and see whether that explains all the rows."""
    rows = _dense(x)

    def transformed(values: Floats) -> Floats:
        is_frame = isinstance(x, pd.DataFrame)
        return _dense(transform(pd.DataFrame(values, columns=x.columns) if is_frame else values))

    try:
        seen, steps, slopes = transformed(rows), rows.std(axis=0) + (np.ptp(rows, axis=0) == 0), []
        for columns in np.array_split(np.arange(len(steps)), 1 + len(steps) ** 2 // 10**7):
            moved = np.tile(rows[0], (len(columns) + 1, 1))
            moved[np.arange(len(columns)), columns] += steps[columns]
            outputs = transformed(moved)
            slopes.append((outputs[:-1] - outputs[-1]) @ coef / steps[columns])
    except (ValueError, TypeError):
        return None
    found, predictor = np.concatenate(slopes), (seen - seen[0]) @ coef
    gap = np.abs((rows - rows[0]) @ found - predictor).max()
    return found if gap <= 1e-6 * np.abs(predictor).max() else None


def _dense(values: Any) -> Floats:
    return np.array(values.toarray() if sparse.issparse(values) else values, dtype=float)
