"""Scores that a study can ask for, as in `scores: {c: bar_sim.scores.c_index}`.

Each takes a fitted method and its `Sample`, and gives None where it does not apply.
"""

from typing import Any

import numpy as np
from sklearn.base import is_regressor

from bar_sim._numeric import Floats
from bar_sim.data import CompetingRisks, Intervals, RecurrentEvents, RightCensored, Visits
from bar_sim.errors import InputError, check_choice
from bar_sim.models.concordance import concordance, interval_concordance

__all__ = ["c_index", "coverage", "held_out_deviance", "width"]


def c_index(fit: Any, sample: Any) -> float:
    """Harrell's concordance on the test sample; in the joint frailty model, of the deaths.

    A regressor predicts a time. A method of your own says with `predicts = "time"` or `"risk"`
    whether a larger prediction means a longer life or a shorter one.
    """
    test = _test(sample)
    if hasattr(fit, "predict_proba"):  # For a yes or no, this is the area under the ROC curve.
        second = np.asarray(test.y) == fit.classes_[1]
        return concordance(
            second * 1.0, np.ones(len(second), dtype=bool), fit.predict_proba(test.X)[:, 1]
        )
    sign = 1 if _predicts(fit) == "time" else -1
    predicted, y = sign * np.asarray(fit.predict(test.X), dtype=float), test.y
    if not np.isfinite(predicted).all():
        raise InputError("the predictions are not finite")
    if isinstance(y, CompetingRisks):
        # Whoever has a competing event never has the cause, and so outlasts all who do.
        return concordance(np.where(y.competing, np.inf, y.time), y.event, predicted)
    if isinstance(y, RecurrentEvents):
        return concordance(y.follow_up, y.event, predicted.reshape(len(y), -1)[:, -1])
    predicted = predicted.reshape(len(y))
    if isinstance(y, Intervals | Visits):
        ends = y.intervals if isinstance(y, Visits) else y
        return interval_concordance(ends.left, ends.right, predicted)
    if np.ndim(y) == 1 and not isinstance(y, RightCensored) and not np.asarray(y).dtype.names:
        return concordance(np.asarray(y, dtype=float), np.ones(len(y), dtype=bool), predicted)
    outcome = RightCensored.coerce(y)
    return concordance(outcome.time, outcome.event, predicted)


def held_out_deviance(fit: Any, sample: Any) -> float | None:
    """The deviance per subject of the test sample: −2ℓ, or for least squares the squared error."""
    test = _test(sample)
    if hasattr(fit, "_deviance"):
        return fit._deviance(test.X, test.y)
    if _is_regressor(fit):
        return float(np.mean((test.response - np.ravel(fit.predict(test.X))) ** 2))
    return None


def coverage(fit: Any, sample: Any) -> float | None:
    """Of the 95% intervals that the fit reports, the share that hold the true coefficient.

    They are `coef_interval_`, with a row (low, high) for each coefficient, or else `coef_` ± 1.96
    `coef_se_`. NaN stands for a coefficient without an interval.
    """
    low, high = _intervals(fit, sample)
    covered = ((low <= sample.coef) & (sample.coef <= high))[~np.isnan(high - low)]
    return float(covered.mean()) if covered.size else None


def width(fit: Any, sample: Any) -> float | None:
    """The mean width of the intervals of `coverage`."""
    low, high = _intervals(fit, sample)
    widths = (high - low)[~np.isnan(high - low)]
    return float(widths.mean()) if widths.size else None


def _intervals(fit: Any, sample: Any) -> tuple[Floats, Floats]:
    if (ends := getattr(fit, "coef_interval_", None)) is not None:
        if np.shape(ends) != (len(sample.coef), 2):
            raise InputError(f"coef_interval_ has the shape {np.shape(ends)}, not (p, 2)")
        low, high = np.asarray(ends, dtype=float).T
        return low, high
    if (errors := getattr(fit, "coef_se_", None)) is None:
        return (np.full(len(sample.coef), np.nan),) * 2
    coef, reach = np.ravel(fit.coef_), 1.959964 * np.ravel(errors)
    return coef - reach, coef + reach


def _test(sample: Any) -> Any:
    if getattr(sample, "test", None) is None:
        raise InputError("the sample has no test sample")
    if not np.array_equal(sample.test.coef, sample.coef):
        raise InputError(
            "the scenario draws other coefficients each time, so it must give its own test "
            "sample, as Sample(..., test=Sample(...))"
        )
    return sample.test


def _predicts(fit: Any) -> str:
    last = fit[-1] if hasattr(fit, "steps") else fit
    if hasattr(last, "predicts"):
        check_choice("predicts", last.predicts, ("time", "risk"))
        return last.predicts
    if type(last).__module__.startswith("sksurv."):
        return "risk" if getattr(last, "_predict_risk_score", True) else "time"
    if _is_regressor(fit):
        return "time"
    raise InputError(
        f'{type(last).__name__} must say what it predicts: predicts = "time" or "risk"'
    )


def _is_regressor(fit: Any) -> bool:
    return hasattr(fit, "__sklearn_tags__") and is_regressor(fit)
