"""BJASS as the R package of Sun et al. computes it: from zero, and with no least-squares refit."""

import numpy as np

from bar_sim._core.thresholding import HardThresholding
from bar_sim._util.numeric import Bools, Floats, Ints


def screen(x: Floats, log_time: Floats, event: Bools, k: int) -> Ints:
    """The positions of the k columns that it keeps, in order."""
    z, time = standardised(x), log_time - log_time.mean()
    thresholding, zero = HardThresholding(z, k), np.zeros(z.shape[1])
    keep, coef = thresholding.run(_koul(time, event), zero)
    for _ in range(5):
        keep, coef = thresholding.run(_buckley_james(time, event, z @ coef), zero)
    return keep


def standardised(x: Floats) -> Floats:
    """With divisor n − 1, as R's scale() has. A constant column becomes 0."""
    spread = x.std(axis=0, ddof=1)
    return (x - x.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def _curve(falls: Bools) -> Floats:
    """Kaplan–Meier over sorted rows, each read after its own jump.

    The last value repeats the one before, so that the curve never reaches 0.
    """
    curve = np.cumprod(1 - falls / np.arange(len(falls), 0, -1))
    curve[-1] = curve[-2]
    return curve


def _koul(time: Floats, event: Bools) -> Floats:
    order = np.argsort(time, kind="stable")  # Ties stay in row order.
    uncensored = np.empty(len(time))
    uncensored[order] = _curve(~event[order])
    return event * time / uncensored


def _buckley_james(time: Floats, event: Bools, fitted: Floats) -> Floats:
    """A censored largest residual gets no mass, so the masses need not add up to 1."""
    order = np.argsort(time - fitted, kind="stable")
    residuals, died = (time - fitted)[order], event[order]
    survival = _curve(died)
    mass = died * np.append(1.0, survival[:-1]) / np.arange(len(time), 0, -1)
    beyond = np.append(np.cumsum((mass * residuals)[:0:-1])[::-1], 0.0)
    expected = np.empty(len(time))
    expected[order] = beyond / survival
    return np.where(event, time, fitted + expected)
