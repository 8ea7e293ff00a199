"""What a fitted method has chosen, also from inside scikit-learn's searches and pipelines."""

from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._util.numeric import Bools, Floats
from bar_sim._util.wrappers import setting_of, unwrapped
from bar_sim.errors import InputError


def coefficients_of(method: Any, x: Any) -> Floats | None:
    """On the scale of x. None if there are none, or if an earlier step is not linear."""
    inside = unwrapped(method)
    if (coef := getattr(inside.model, "coef_", None)) is None:
        return None
    coef = _dense(coef).ravel()
    return _before(inside.transform, coef, x) if inside.steps else coef


def support_of(method: Any, size: int) -> Bools | None:
    """What a method selects that has no coefficients: by its `support_`, or by `get_support`."""
    steps, last = unwrapped(method)
    if (support := getattr(last, "support_", None)) is None and hasattr(last, "get_support"):
        support = last.get_support()
    if support is None or (support := np.ravel(support)).dtype != bool:
        return None  # That of a support vector machine holds rows.
    if len(support) != size and not steps:
        raise InputError(f"support_ has {len(support)} values, and the truth {size}")
    return support if len(support) == size else None


def tuned_fields(estimator: Any) -> dict[str, float]:
    """The value that was chosen for each field of the penalty that is a list."""
    if not is_dataclass(chosen := getattr(estimator, "penalty_", None)):
        return {}
    return {
        f"chosen_{name}": float(value)
        for name, asked in getattr(setting_of(estimator, "penalty"), "__dict__", {}).items()
        if isinstance(asked, tuple)
        and isinstance(value := getattr(chosen, name, None), int | float)
    }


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
