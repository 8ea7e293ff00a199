"""The proximal step of any separable penalty, compiled."""

from collections.abc import Callable

import numpy as np

from bar_sim._numeric import Bools, Floats, kernel, lean_kernel

Terms = Callable[[float, float, float], tuple[float, float, float]]


@lean_kernel
def threshold(terms: Terms, shape: float, z: float, curvature: float, lam: float) -> float:
    """Minimise curvature·(β − z)²/2 + p_λ(|β|), convex or not.

    The candidates are 0 and the local minima that Newton's method finds from each end of [0, |z|].
    """
    size = abs(z)
    value, slope, _ = terms(size, lam, shape)
    if value >= slope * size * (1 - 1e-12):
        # p lies above its chord, and this is the test for the lasso with the chord's slope.
        if curvature * size * size <= value:
            return 0.0
    else:
        _, slope, second = terms(0.0, lam, shape)
        if second >= 0.0 and curvature * size <= slope:  # p is convex.
            return 0.0
    best, least = 0.0, 0.5 * curvature * size * size
    for t in (size, 0.0):
        low, high = 0.0, size
        for iteration in range(100):
            value, slope, second = terms(t, lam, shape)
            if curvature + second <= 0.0:
                break
            gradient = curvature * (t - size) + slope
            low, high = (low, t) if gradient > 0 else (t, high)
            following = min(max(t - gradient / (curvature + second), 0), size)
            if iteration >= 30:  # Newton's method is cycling at a kink of p′.
                following = (low + high) / 2
            if abs(following - t) <= 1e-14 * size:
                objective = 0.5 * curvature * (t - size) ** 2 + value
                if objective < least:
                    best, least = t, objective
                break
            t = following
    return best if z > 0 else 0.0 - best


@lean_kernel
def entry_lambda(
    terms: Terms, shape: float, size: Floats, curvature: Floats, weights: Floats
) -> float:
    """The least λ that thresholds every coefficient to 0, from above, by bisection.

    It is quickest with the strongest coefficient first.
    """
    high = 0.0
    for j in range(size.size):
        if threshold(terms, shape, size[j], curvature[j], high * weights[j]) == 0.0:
            continue
        low, high = high, max(high, size[j] * curvature[j] / weights[j])
        for _ in range(1000):
            if threshold(terms, shape, size[j], curvature[j], high * weights[j]) == 0.0:
                break
            low, high = high, 2.0 * high
        for _ in range(50):
            middle = 0.5 * (low + high)
            if threshold(terms, shape, size[j], curvature[j], middle * weights[j]) == 0.0:
                high = middle
            else:
                low = middle
    return high * (1.0 + 1e-6)  # Clear of rounding in the null fit that `size` came from.


@lean_kernel
def total_change(terms: Terms, shape: float, old: Floats, new: Floats, lam: Floats) -> float:
    total = 0.0
    for j in range(old.size):
        total += terms(abs(new[j]), lam[j], shape)[0] - terms(abs(old[j]), lam[j], shape)[0]
    return total


@kernel
def slopes(terms: Terms, shape: float, coef: Floats, lam: Floats) -> Floats:
    found = np.empty(coef.size)
    for j in range(coef.size):
        found[j] = terms(abs(coef[j]), lam[j], shape)[1]
    return found


@kernel
def would_enter(
    terms: Terms, shape: float, gradient: Floats, curvature: float, lam: Floats
) -> Bools:
    """Which coefficients would leave 0, where the loss has this gradient and this curvature."""
    entering = np.empty(gradient.size, np.bool_)
    for j in range(gradient.size):
        entering[j] = threshold(terms, shape, gradient[j] / curvature, curvature, lam[j]) != 0.0
    return entering
