"""Scores that a study can ask for, as in `scores: {c: bar_sim.scores.c_index}`.

Each takes a fitted method and its `Sample`. Where it does not apply, it gives None, and a warning
says why. Those of prediction are the measures of `bar_sim.evaluate`, on the sample's test set.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import kl_div, logit
from sklearn.base import is_regressor

from bar_sim._util.numeric import Z_95, Floats
from bar_sim._util.wrappers import unwrapped
from bar_sim.analysis.validation import survival_measures
from bar_sim.analysis.validation.interval_measures import IntervalsAtTime
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.scorers import scorer_of
from bar_sim.analysis.validation.survival_measures import (
    AtTime,
    CensoringCurve,
    end_of_follow_up,
    intervals_of,
)
from bar_sim.data import CompetingRisks, Outcome, RightCensored
from bar_sim.data.turnbull import visit_times
from bar_sim.errors import InputError, check_choice
from bar_sim.estimators import (
    CoxPH,
    FineGray,
    LinearModel,
    LogisticModel,
    PoissonModel,
    SyntheticAFT,
)
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.penalties import as_penalty

__all__ = [
    "auc",
    "brier",
    "c_index",
    "coverage",
    "held_out_deviance",
    "log_loss",
    "misclassification",
    "model_error",
    "slope",
    "width",
]
_NO_PREDICT = "the method has no predict"


def c_index(fit: Any, sample: Any) -> float | None:
    """Harrell's concordance on the test sample; in the joint frailty model, of the deaths.

    A regressor predicts a time. A method of your own says with `predicts = "time"` or `"risk"`
    whether a larger prediction means a longer life or a shorter one.
    """
    test = _test(sample)
    if hasattr(fit, "predict_proba"):  # For a yes or no, this is the area under the ROC curve.
        is_case, risk = _classified(fit, test)
        found = survival_measures.area_under_curve(is_case, risk, np.ones(len(risk)))
    elif not hasattr(fit, "predict"):
        return _does_not_apply("c_index", _NO_PREDICT)
    else:
        risk = _last_predictor(fit, test) * (-1 if _predicts(fit) == "time" else 1)
        if (outcome := _times_of(test.y)) is None:
            y = np.asarray(test.y, dtype=float)
            found = survival_measures.ordered_share(y, y, risk, np.ones(len(y)))
        else:
            found = survival_measures.c_index(outcome, risk)
    if math.isnan(found.value):
        return _does_not_apply("c_index", "no event comes before another test subject's time")
    return found.value


def brier(fit: Any, sample: Any, time: float | None = None) -> float | None:
    """The Brier score; for a time to an event, at `time`, by default the test sample's median.

    The method needs `predict_proba`, `predict_survival` or `predict_cumulative_incidence`.
    """
    if hasattr(fit, "predict_proba"):
        return float(np.mean(np.subtract(*_classified(fit, _test(sample)), dtype=float) ** 2))
    found = _risks_at("brier", fit, sample, time)
    return found and found[0].brier(found[1]).value


def auc(fit: Any, sample: Any, time: float | None = None) -> float | None:
    """The area under the ROC curve, at the time of `brier`."""
    if hasattr(fit, "predict_proba"):
        return c_index(fit, sample)
    found = _risks_at("auc", fit, sample, time)
    return found and found[0].auc(found[1]).value


def log_loss(fit: Any, sample: Any, time: float | None = None) -> float | None:
    """The Kullback–Leibler score: the mean of −log of the chance given to what happened."""
    if hasattr(fit, "predict_proba"):
        return float(np.mean(_surprisal(*_classified(fit, _test(sample)))))
    found = _risks_at("log_loss", fit, sample, time)
    return found and found[0].mean(_surprisal(found[0].is_case, found[1])).value


def misclassification(fit: Any, sample: Any) -> float | None:
    """The share of the test sample whose class is not the likelier one."""
    if not hasattr(fit, "predict_proba"):
        return _does_not_apply("misclassification", "the method has no predict_proba")
    is_case, risk = _classified(fit, _test(sample))
    return float(np.mean(is_case != (risk > 0.5)))


def slope(fit: Any, sample: Any) -> float | None:
    """The calibration slope. A model without covariates has none."""
    test = _test(sample)
    if isinstance(fit, PenalisedEstimator) and fit.family.kinds:
        model, linear = fit.model_.unpenalised(), fit.model_.linear_predictors(test.X, 0.0)
    elif hasattr(fit, "predict_proba"):
        model, linear = LogisticModel("none"), logit(_classified(fit, test)[1])[:, None]
    elif not hasattr(fit, "predict"):
        return _does_not_apply("slope", _NO_PREDICT)
    else:
        kind: Any = LinearModel if _times_of(test.y) is None else SyntheticAFT
        if _predicts(fit) == "risk":
            kind = FineGray if isinstance(test.y, CompetingRisks) else CoxPH
        model, linear = kind("none"), _linear_predictor(fit, test)[:, None]
        if _are_counts(test) and (linear > 0).all():
            model, linear = PoissonModel("none"), np.log(linear)
    model.checks, no_times = False, np.empty(0)
    scorer = scorer_of(model, model.read_outcome(test.y, len(linear)), no_times)
    value = scorer.slope(Predictions(linear, no_times, linear)).value
    return None if math.isnan(value) else value


def model_error(fit: Any, sample: Any) -> float | None:
    """The mean squared error of the predicted mean, against the true one, on the test sample.

    In a Cox model that mean is exp(−xβ), as in Fan and Li (2002).
    """
    test = _test(sample)
    if (true_mean := test.extras.get("mean")) is None:
        return _does_not_apply("model_error", "the scenario gives no true mean")
    if hasattr(fit, "predict_proba"):
        predicted = _classified(fit, test)[1]
    elif not hasattr(fit, "predict"):
        return _does_not_apply("model_error", _NO_PREDICT)
    else:
        predicted = _linear_predictor(fit, test)
        if _times_of(test.y) is not None and _predicts(fit) == "risk":
            predicted = np.exp(-predicted)
    return float(np.mean((predicted - true_mean) ** 2))


def held_out_deviance(fit: Any, sample: Any) -> float | None:
    """The deviance per subject of the test sample: −2ℓ, or for least squares the squared error."""
    test, inside = _test(sample), unwrapped(fit)
    family = inside.model.family if isinstance(inside.model, PenalisedEstimator) else None
    if family and family.has_curves and family.is_likelihood:
        if not family.longer_life:
            return -2 * fit.score(test.X, test.y)
        response = replace(test, y=_times_of(test.y)).response
        return float(np.mean((response - fit.predict(test.X)) ** 2))
    if hasattr(fit, "predict_proba"):
        return 2 * float(np.mean(_surprisal(*_classified(fit, test))))
    if (_are_counts(test) or (family and "count" in family.kinds)) and hasattr(fit, "predict"):
        if ((mean := _last_predictor(fit, test)) <= 0).any():
            return _does_not_apply("held_out_deviance", "a predicted count is not positive")
        return 2 * float(kl_div(np.asarray(test.y, dtype=float), mean).mean())
    is_numeric = _times_of(test.y) is None and getattr(fit, "predicts", None) == "time"
    if (_is_regressor(fit) or is_numeric) and hasattr(fit, "predict"):
        return float(np.mean((test.response - np.ravel(fit.predict(test.X))) ** 2))
    return _does_not_apply("held_out_deviance", "the method has no likelihood")


def coverage(fit: Any, sample: Any, effects_only: bool = False) -> float | None:
    """Of the 95% intervals that the fit reports, the share that hold the true coefficient.

    They are `coef_interval_`, with a row (low, high) for each coefficient, or else `coef_` ± 1.96
    `coef_se_`. NaN stands for a coefficient without an interval. With `effects_only`, those whose
    true value is 0 are left out: an interval that is shrunk towards 0 covers them too easily.
    """
    low, high = _intervals("coverage", fit, sample)
    counted = ~np.isnan(high - low) & ((sample.coef != 0) | (not effects_only))
    covered = ((low <= sample.coef) & (sample.coef <= high))[counted]
    return float(covered.mean()) if covered.size else None


def width(fit: Any, sample: Any) -> float | None:
    """The mean width of the intervals of `coverage`."""
    low, high = _intervals("width", fit, sample)
    widths = (high - low)[~np.isnan(high - low)]
    return float(widths.mean()) if widths.size else None


def grouping_ratio(fit: Any, sample: Any) -> float | None:
    """The left side over the right of Theorem 2 in Sun et al. (2022), for the first two columns.

    The theorem is about a least-squares BAR fit in which they have one sign, and bounds this by 1.
    """
    if not (as_penalty(fit.penalty).has_xi and fit.coef_[0] * fit.coef_[1] > 0):
        return None
    pair, response = sample.X[:, :2] - sample.X[:, :2].mean(axis=0), sample.response
    norms = np.linalg.norm(pair, axis=0)
    gap = np.abs(np.subtract(*(1 / (fit.coef_[:2] * norms))))
    distance = np.linalg.norm(np.subtract(*(pair / norms).T))  # This is √(2(1 − r)).
    return float(gap * fit.lam_ / (np.linalg.norm(response - response.mean()) * distance))


def _does_not_apply(score: str, reason: str) -> Any:
    warnings.warn(f"{score} does not apply, since {reason}", stacklevel=3)


def _intervals(score: str, fit: Any, sample: Any) -> tuple[Floats, Floats]:
    if (ends := getattr(fit, "coef_interval_", None)) is not None:
        if np.shape(ends) != (len(sample.coef), 2):
            raise InputError(f"coef_interval_ has the shape {np.shape(ends)}, not (p, 2)")
        low, high = np.asarray(ends, dtype=float).T
        return low, high
    if (errors := getattr(fit, "coef_se_", None)) is None:
        _does_not_apply(score, "the method gives no standard errors")
        return (np.full(len(sample.coef), np.nan),) * 2
    coef, reach = np.ravel(fit.coef_), Z_95 * np.ravel(errors)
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


def _times_of(y: Any) -> Any:
    """y as an outcome of times, or None if it is a plain response."""
    if isinstance(y, Outcome):
        return y
    is_plain = np.ndim(y) == 1 and not np.asarray(y).dtype.names
    return None if is_plain else RightCensored.coerce(y)


def _classified(fit: Any, test: Any) -> tuple[Any, Floats]:
    """Who is in the second class, and the predicted chance of that."""
    return np.asarray(test.y) == fit.classes_[1], fit.predict_proba(test.X)[:, 1]


def _surprisal(is_case: Any, risk: Floats) -> Floats:
    return -np.log(np.where(is_case, risk, 1 - risk).clip(1e-300))


def _last_predictor(fit: Any, test: Any) -> Floats:
    predicted = np.asarray(fit.predict(test.X), dtype=float)
    if not np.isfinite(predicted).all():
        raise InputError("the predictions are not finite")
    return predicted.reshape(np.shape(test.X)[0], -1)[:, -1]


def _linear_predictor(fit: Any, test: Any) -> Floats:
    """For a time, a method may predict exp(xβ), or centre a risk on its sample. Undo that."""
    predicted, coef = _last_predictor(fit, test), np.ravel(getattr(fit, "coef_", ()))
    if _times_of(test.y) is None or len(coef) != np.shape(test.X)[1]:
        return predicted
    linear = np.asarray(test.X @ coef)
    for scale in (predicted, np.log(predicted.clip(1e-300))):
        if np.ptp(scale - linear) < 1e-6 * np.ptp(linear):
            return linear if _predicts(fit) == "risk" else scale
    return predicted


def _are_counts(test: Any) -> bool:
    return getattr(test, "extras", {}).get("model") == "poisson"


def _risks_at(score: str, fit: Any, sample: Any, time: float | None) -> Any:
    """The test sample's state at the time, and each subject's predicted risk by then."""
    test, inside = _test(sample), unwrapped(fit)
    outcome = _times_of(test.y)
    if outcome is None or ((intervals := intervals_of(outcome)) and score == "log_loss"):
        return _does_not_apply(score, "the outcome is neither a class nor a right-censored time")
    ends = visit_times(intervals) if intervals else end_of_follow_up(outcome)
    times = np.array([np.median(ends) if time is None else time], dtype=float)
    if not (times[0] <= ends.max() if intervals else CensoringCurve(outcome).reaches(times[0])):
        return _does_not_apply(score, "the test sample's follow-up ends before that time")
    x, fit = inside.transform(test.X), inside.model
    if hasattr(fit, "predict_cumulative_incidence"):
        risk = fit.predict_cumulative_incidence(x, times)[:, 0]
    elif hasattr(fit, "predict_survival"):
        risk = 1 - fit.predict_survival(x, times)[:, 0]
    elif hasattr(fit, "predict_survival_function"):  # As in scikit-survival.
        curves = fit.predict_survival_function(x)
        risk = 1 - np.array([one(np.clip(times[0], *one.domain)) for one in curves])
    else:
        return _does_not_apply(score, "the method predicts no survival curve")
    if intervals:
        return IntervalsAtTime(intervals, times[0]), risk
    return AtTime(CensoringCurve(outcome), times[0]), risk


def _predicts(fit: Any) -> str:
    if hasattr(last := unwrapped(fit).model, "predicts"):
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
