"""The joint frailty likelihood by adaptive Gauss–Hermite quadrature, compiled.

The frailty is u = a·w and the terminal hazard's is γu = b·w, where w has unit scale. In (a, b)
the likelihood stays smooth as the frailty vanishes, which it does not in (γ, φ).

A subject with k recurrences, death indicator δ and cumulative hazards A and B at w = 0 has the
log integrand (ka + δb)w − A·e^{aw} − B·e^{bw} − w²·q(aw). The last term is the log density of w:
q = 1/2 for a normal frailty, and q(x) = (e^x − 1 − x)/x² for a log-gamma one.
"""

import math

import numpy as np

from bar_sim._numeric import Floats, Ints, inline_kernel, kernel
from bar_sim.models.exponential import quick_exp


@inline_kernel
def _excess(x: float, exp_x: float) -> tuple[float, float, float]:
    """q(x) = (e^x − 1 − x)/x² and two derivatives; by their series where the formula cancels."""
    if abs(x) < 0.02:
        return (
            1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))),
            1 / 6 + x * (1 / 12 + x * (1 / 40 + x / 180)),
            1 / 12 + x * (1 / 20 + x * (1 / 60 + x / 252)),
        )
    q = (exp_x - 1 - x) / (x * x)
    slope = ((exp_x - 1) / x - 2 * q) / x
    return q, slope, (exp_x - 2 * q - 4 * x * slope) / (x * x)


@kernel
def integrand_mode(
    drift: float, big_a: float, big_b: float, a: float, b: float, log_gamma: bool
) -> tuple[float, float]:
    """The peak of the concave log integrand and the curvature there, by bounded Newton steps."""
    w, curvature = 0.0, 1.0
    reach = 1.5 / max(abs(a), abs(b), 1e-3)
    low, high = -np.inf, np.inf
    for _ in range(200):
        grown = math.exp(a * w)
        recurrent, terminal = big_a * grown, big_b * math.exp(b * w)
        prior_gradient, prior_curvature = w, 1.0
        if log_gamma and a != 0.0:
            prior_gradient, prior_curvature = math.expm1(a * w) / a, grown
        slope = drift - a * recurrent - b * terminal - prior_gradient
        curvature = a * a * recurrent + b * b * terminal + prior_curvature
        step = min(max(slope / curvature, -reach), reach)
        if not abs(step) > 1e-4:
            return w + step, curvature
        low, high = (w, high) if step > 0 else (low, w)
        w = w + step if low < w + step < high else (low + high) / 2
    return w, curvature


@kernel
def integrate(
    counts: Floats,
    died: Floats,
    big_a: Floats,
    big_b: Floats,
    a: float,
    b: float,
    log_gamma: bool,
    nodes: Floats,
    log_weights: Floats,
) -> tuple[float, Floats, Floats]:
    """The sum of the log integrals, and each subject's derivatives in (log A, log B, a, b).

    The gradient is the posterior mean of the score s; the Hessian is the posterior mean of the
    score's derivative plus its covariance.
    """
    n = counts.size
    gradients, hessians = np.empty((n, 4)), np.empty((n, 4, 4))
    total = 0.0
    for i in range(n):
        subject = counts[i], died[i], big_a[i], big_b[i]
        drift = counts[i] * a + died[i] * b
        centre, curvature = integrand_mode(drift, big_a[i], big_b[i], a, b, log_gamma)
        width, grown = 1 / math.sqrt(curvature), quick_exp(a * centre)
        peak = drift * centre - big_a[i] * grown - big_b[i] * quick_exp(b * centre)
        peak -= centre * centre * (_excess(a * centre, grown)[0] if log_gamma else 0.5)
        rule = nodes, log_weights, centre, width, peak
        # With the flag a constant, each call compiles to a loop without a branch.
        if log_gamma:
            integral, first, second = _sums(subject, a, b, True, rule)
        else:
            integral, first, second = _sums(subject, a, b, False, rule)
        total += peak + math.log(integral * width)
        norm, entry = 1 / integral, 0
        for r in range(4):
            gradients[i, r] = first[r] * norm
            for c in range(r + 1):
                covariance = (second[entry] - first[r] * first[c] * norm) * norm
                hessians[i, r, c] = hessians[i, c, r] = covariance
                entry += 1
    return total, gradients, hessians


@inline_kernel
def _sums(
    subject: tuple[float, float, float, float],
    a: float,
    b: float,
    log_gamma: bool,
    rule: tuple[Floats, Floats, float, float, float],
) -> tuple[float, tuple[float, ...], tuple[float, ...]]:
    """The integrals of 1, of s, and of the lower triangle of ss′ + ∂s, over e^peak.

    The sums are scalars and not arrays, so that the loop runs in vector registers.
    """
    count, died, big_a, big_b = subject
    nodes, log_weights, centre, width, peak = rule
    integral = m0 = m1 = m2 = m3 = 0.0
    h00 = h10 = h11 = h20 = h21 = h22 = h30 = h31 = h32 = h33 = 0.0
    for k in range(nodes.size):
        w = centre + width * nodes[k]
        grown = quick_exp(a * w)
        q, q1, q2 = _excess(a * w, grown) if log_gamma else (0.5, 0.0, 0.0)
        s0, s1 = -big_a * grown, -big_b * quick_exp(b * w)
        s2, s3 = w * (count + s0 - w * w * q1), w * (died + s1)
        mass = quick_exp(log_weights[k] + (count * a + died * b - w * q) * w + s0 + s1 - peak)
        integral += mass
        m0, m1, m2, m3 = m0 + mass * s0, m1 + mass * s1, m2 + mass * s2, m3 + mass * s3
        h00, h11 = h00 + mass * s0 * (s0 + 1), h11 + mass * s1 * (s1 + 1)
        h20, h31 = h20 + mass * s0 * (s2 + w), h31 + mass * s1 * (s3 + w)
        h10, h21 = h10 + mass * s1 * s0, h21 + mass * s2 * s1
        h30, h32 = h30 + mass * s3 * s0, h32 + mass * s3 * s2
        h22 += mass * (s2 * s2 + (s0 - w * w * q2) * w * w)
        h33 += mass * (s3 * s3 + s1 * w * w)
    return integral, (m0, m1, m2, m3), (h00, h10, h11, h20, h21, h22, h30, h31, h32, h33)


@kernel
def cumulative_hazard(
    z: Floats, exposure: Floats, coef: Floats, log_rates: Floats
) -> tuple[Floats, Floats]:
    """One submodel's cumulative hazards at w = 0, and the gradient of their logs."""
    n, p = z.shape
    rates = np.exp(log_rates)
    hazard, jacobian = np.empty(n), np.empty((n, p + rates.size))
    for i in range(n):
        eta = baseline = 0.0
        for j in range(p):
            eta += z[i, j] * coef[j]
            jacobian[i, j] = z[i, j]
        for q in range(rates.size):
            baseline += exposure[i, q] * rates[q]
        for q in range(rates.size):
            jacobian[i, p + q] = exposure[i, q] * rates[q] / max(baseline, 1e-300)
        hazard[i] = baseline * math.exp(eta)
    return hazard, jacobian


@kernel
def chain(
    jacobians: tuple[Floats, Floats],
    places: tuple[Ints, Ints],
    n_pieces: tuple[int, int],
    gradients: Floats,
    hessians: Floats,
    curved: bool,
) -> tuple[Floats, Floats]:
    """Carry the derivatives of `integrate` to the parameters, whose last two are a and b.

    `places[m]` says where the columns of `jacobians[m]` stand among the parameters. The Hessian
    is left at 0 unless `curved`.
    """
    n, size = len(gradients), places[0].size + places[1].size + 2
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    for m in range(2):
        jacobian, place = jacobians[m], places[m]
        gradient[place] = gradients[:, m].copy() @ jacobian
        gradient[size - 2 + m] = gradients[:, 2 + m].sum()
        if not curved:
            continue
        for other in range(m + 1):
            block = _weighted_product(jacobian, hessians[:, m, other], jacobians[other])
            for j in range(place.size):
                for k in range(places[other].size):
                    hessian[place[j], places[other][k]] = block[j, k]
                    hessian[places[other][k], place[j]] = block[j, k]
        for frailty in range(2):
            column = size - 2 + frailty
            hessian[place, column] = hessians[:, m, 2 + frailty].copy() @ jacobian
            hessian[column, place] = hessian[place, column]
            hessian[size - 2 + m, column] = hessians[:, 2 + m, 2 + frailty].sum()
        # The log of a sum of rates is itself curved in the log rates.
        first = place.size - n_pieces[m]
        shares = np.ascontiguousarray(jacobian[:n, first:])
        block = _weighted_product(shares, gradients[:, m], shares)
        for q in range(n_pieces[m]):
            hessian[place[first + q], place[first + q]] += gradient[place[first + q]]
            for r in range(n_pieces[m]):
                hessian[place[first + q], place[first + r]] -= block[q, r]
    return gradient, hessian


@kernel
def _weighted_product(left: Floats, weights: Floats, right: Floats) -> Floats:
    scaled = np.empty_like(right)
    for i in range(right.shape[0]):
        for j in range(right.shape[1]):
            scaled[i, j] = weights[i] * right[i, j]
    return left.T @ scaled
