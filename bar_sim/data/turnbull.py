"""The distribution of interval-censored times, without covariates."""

from typing import Any

import numpy as np
from scipy.optimize import nnls

from bar_sim._util.numeric import Floats
from bar_sim.data.intervals import Intervals

_MOST_ITERATIONS = 2000


def turnbull(y: Intervals) -> tuple[Floats, Floats]:
    """The corners of Turnbull's estimate of P(T ≤ t). Where it is not unique, they are joined.

    Steps of EM alternate with those of the iterative convex minorant (Wellner and Zhan 1997).
    """
    from sklearn.isotonic import isotonic_regression  # Few commands need it.

    # All mass lies where a left end is followed by a right one. An exact time opens just before.
    ends = np.concatenate([y.left, y.right])
    order = np.lexsort((np.concatenate([2 * (y.left < y.right), np.ones(len(y))]), ends))
    opens = order < len(y)
    closes = np.append(False, opens[:-1] & ~opens[1:])
    places = np.empty(len(ends), int)
    places[order] = closes.cumsum()
    (low, high), size = places.reshape(2, -1), int(closes.sum()) + 1

    def sums(at_high: Floats, at_low: Floats) -> Any:
        return np.bincount(high, at_high, size) + np.bincount(low, at_low, size)

    def loglik(curve: Floats) -> float:
        return float(np.log((curve[high] - curve[low]).clip(1e-300)).sum())

    curve = np.linspace(0, 1, size)
    for _ in range(_MOST_ITERATIONS):
        inverse = 1 / (curve[high] - curve[low])
        slopes = sums(inverse, -inverse)[:0:-1].cumsum()[::-1] / len(y)
        if slopes.max() < 1 + 1e-7:
            break
        curve = np.append(0.0, (np.diff(curve) * slopes).cumsum())
        inverse = 1 / (curve[high] - curve[low])
        slope, bend = sums(inverse, -inverse)[1:-1], sums(inverse**2, inverse**2)[1:-1]
        aim = isotonic_regression(curve[1:-1] + slope / bend, sample_weight=bend, y_min=0, y_max=1)
        steps = (curve + share * np.pad(aim - curve[1:-1], 1) for share in 0.5 ** np.arange(8))
        reached = loglik(curve)
        curve = next((one for one in steps if loglik(one) > reached), curve)
    where = np.flatnonzero(closes)
    times = np.column_stack([ends[order[where - 1]], ends[order[where]]]).ravel()
    values = curve.repeat(2)[1:-1]
    return np.append(0.0, times[np.isfinite(times)]), np.append(0.0, values[np.isfinite(times)])


def visit_times(y: Intervals) -> Floats:
    """The ends of the intervals, but for 0 and infinity."""
    ends = np.concatenate([y.left, y.right])
    return ends[np.isfinite(ends) & (ends > 0)]


def histogram_risk(y: Intervals, time: float) -> tuple[float, Floats]:
    """P(T ≤ time), and each subject's influence on it.

    Turnbull's estimate has no influences. This one has, since its density is constant in each of
    about n^⅓ bins. One ends at the last visit up to `time`, and those near it are narrower.
    """
    ends, count = visit_times(y), int(np.clip(len(y) ** (1 / 3), 2, 20))
    if not ends.size:
        return np.nan, np.zeros(len(y))
    shares, own = np.arange(1, count + 1) / count, (ends <= time).mean()
    is_apart = (np.abs(shares - own) > 1 / count) | (shares == 1)
    near = own + np.array([-0.6, -0.25, 0.25, 0.6]) / count
    shares = np.append(shares[is_apart], near[(near > 0) & (near < 1)])
    cuts = np.quantile(ends, shares, method="inverted_cdf")
    cuts = np.unique([0.0, ends[ends <= time].max(initial=0), *cuts])

    def passed(times: Floats) -> Floats:
        """The share of each bin up to these times. The last bin is the time after all visits."""
        return np.column_stack(
            [((times[:, None] - cuts[:-1]) / np.diff(cuts)).clip(0, 1), np.isinf(times)]
        )

    held, exact = passed(y.right) - passed(y.left), np.flatnonzero(y.left == y.right)
    held[exact, np.searchsorted(cuts[1:], y.right[exact])] = 1.0
    mass = _mixture(held)
    before, scores = passed(np.array([time]))[0], held[:, mass > 0] / (held @ mass)[:, None]
    risk, information = float(before @ mass), scores.T @ scores
    return risk, (scores - 1) @ np.linalg.lstsq(information, before[mass > 0], 1e-10)[0]


def _mixture(held: Floats) -> Floats:
    """The masses that maximise Σ log(held·mass), by Wang's (2008) constrained Newton steps."""
    size = held.shape[1]
    mass = np.full(size, 1 / size)
    for _ in range(100):
        scores = held / (held @ mass)[:, None]
        if scores.mean(axis=0).max() < 1 + 1e-9:
            break
        triangle = np.linalg.qr((scores - 2) / np.sqrt(len(held)), "r")
        aim = nnls(np.vstack([triangle, np.ones(size)]), np.append(np.zeros(len(triangle)), 1))[0]
        steps = (mass + share * (aim / aim.sum() - mass) for share in 0.5 ** np.arange(30))
        gains = ((one, np.log((scores @ one).clip(1e-300)).sum()) for one in steps)
        mass = next((one for one, gain in gains if gain >= 0), mass)
    return np.where(mass > 1e-9, mass, 0.0)
