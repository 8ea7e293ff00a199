"""The likelihood of censored residuals under normal errors. There is a row for each fit."""

import numpy as np
from scipy.special import log_ndtr

from bar_sim._util.numeric import Bools, Floats

_LOG_ROOT_2PI = np.log(2 * np.pi) / 2
_MOST_STEPS = 30


def deviance(residuals: Floats, event: Bools, mean: Floats, sd: Floats) -> Floats:
    """−2ℓ, less log(2πe) for each event. Without censoring, its least is n·log(RSS/n)."""
    z = (residuals - mean) / sd
    of_events = (z[:, event] ** 2 - 1 + 2 * np.log(sd)).sum(axis=1)
    return of_events - 2 * log_ndtr(-z[:, ~event]).sum(axis=1)


def mean_and_sd(residuals: Floats, event: Bools) -> tuple[Floats, Floats]:
    """By Newton's method in mean/sd and 1/sd, in which ℓ is concave (Olsen 1978)."""
    centre = residuals.mean(axis=1, keepdims=True)
    unit = np.maximum(residuals.std(axis=1, keepdims=True), 1e-150)
    seen, censored = (((residuals - centre) / unit)[:, own] for own in (event, ~event))
    d, total, squares = seen.shape[1], seen.sum(axis=1), np.vecdot(seen, seen)
    shift, precision = np.zeros(len(seen)), np.ones(len(seen))
    for _ in range(_MOST_STEPS * bool(censored.size)):
        z = precision[:, None] * censored - shift[:, None]
        hazard = np.exp(-(z**2) / 2 - _LOG_ROOT_2PI - log_ndtr(-z))
        bend = hazard * (hazard - z)
        by_shift = precision * total - d * shift + hazard.sum(axis=1)
        by_precision = (
            d / precision - precision * squares + shift * total - np.vecdot(hazard, censored)
        )
        a, b = d + bend.sum(axis=1), -total - np.vecdot(bend, censored)
        c = d / precision**2 + squares + np.vecdot(bend * censored, censored)
        steps = np.array([c * by_shift - b * by_precision, a * by_precision - b * by_shift]) / (
            a * c - b**2
        )
        steps /= np.maximum(-2 * steps[1] / precision, 1)  # The precision stays positive.
        shift, precision = shift + steps[0], precision + steps[1]
        if not (np.abs(steps) > 1e-3 * precision).any():
            break
    return centre + unit * (shift / precision)[:, None], unit / precision[:, None]
