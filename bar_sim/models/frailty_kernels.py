"""The joint frailty likelihood by adaptive Gauss–Hermite quadrature, compiled.

The frailty is u = a·w and the terminal hazard's is γu = b·w, where w has unit scale. In (a, b)
the likelihood stays smooth as the frailty vanishes, which it does not in (γ, φ).

A subject with k recurrences, death indicator δ and cumulative hazards A and B at w = 0 has the
log integrand (ka + δb)w − A·e^{aw} − B·e^{bw} − w²·q(aw). The last term is the log density of w:
q = 1/2 for a normal frailty, and q(x) = (e^x − 1 − x)/x² for a log-gamma one.
"""

import math

import numpy as np

from bar_sim._numeric import Floats, Ints, kernel


@kernel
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
def _mode(
    drift: float, big_a: float, big_b: float, a: float, b: float, log_gamma: bool
) -> tuple[float, float]:
    """The peak of the concave log integrand and the curvature there, by bounded Newton steps."""
    w, curvature = 0.0, 1.0
    reach = 1.5 / max(abs(a), abs(b), 1e-3)
    low, high = -np.inf, np.inf
    for _ in range(200):
        grown = math.exp(a * w)
        recurrent, terminal = big_a * grown, big_b * math.exp(b * w)
        pull, stiffness = w, 1.0
        if log_gamma and a != 0.0:
            pull, stiffness = math.expm1(a * w) / a, grown
        slope = drift - a * recurrent - b * terminal - pull
        curvature = a * a * recurrent + b * b * terminal + stiffness
        step = min(max(slope / curvature, -reach), reach)
        if not abs(step) > 1e-6:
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
    order: int,
) -> tuple[float, Floats, Floats]:
    """The sum of the log integrals, and each subject's derivatives in (log A, log B, a, b).

    The gradient is the posterior mean of the score; the Hessian is the posterior mean of the
    score's derivative plus its covariance. `order` says how many of the two are wanted.
    """
    n, size = counts.size, nodes.size
    gradients, hessians = np.zeros((n, 4)), np.zeros((n if order > 1 else 0, 4, 4))
    score = np.empty((4, size))
    w, mass, prior_aa = np.empty(size), np.empty(size), np.zeros(size)
    total = 0.0
    for i in range(n):
        drift = counts[i] * a + died[i] * b
        centre, curvature = _mode(drift, big_a[i], big_b[i], a, b, log_gamma)
        width = 1 / math.sqrt(curvature)
        # Nodes pair off around the centre, so one exponential serves two.
        mid_a, mid_b = math.exp(a * centre), math.exp(b * centre)
        for k in range((size + 1) // 2):
            step = width * nodes[k]
            ratio_a, ratio_b = math.exp(a * step), math.exp(b * step)
            w[k], w[size - 1 - k] = centre + step, centre - step
            score[2, k], score[2, size - 1 - k] = mid_a * ratio_a, mid_a / ratio_a
            score[3, k], score[3, size - 1 - k] = mid_b * ratio_b, mid_b / ratio_b

        peak = drift * centre - big_a[i] * mid_a - big_b[i] * mid_b
        peak -= centre * centre * (_excess(a * centre, mid_a)[0] if log_gamma else 0.5)
        integral = 0.0
        for k in range(size):
            grown, q, q1 = score[2, k], 0.5, 0.0
            if log_gamma:
                q, q1, q2 = _excess(a * w[k], grown)
                prior_aa[k] = -(w[k] ** 4) * q2
            recurrent, terminal = big_a[i] * grown, big_b[i] * score[3, k]
            height = drift * w[k] - recurrent - terminal - w[k] * w[k] * q
            mass[k] = math.exp(log_weights[k] + height - peak)
            integral += mass[k]
            score[0, k], score[1, k] = -recurrent, -terminal
            score[2, k] = w[k] * (counts[i] - recurrent - w[k] * w[k] * q1)
            score[3, k] = w[k] * (died[i] - terminal)
        total += peak + math.log(integral * width)
        if order > 0:
            _moments(mass, 1 / integral, w, score, prior_aa, gradients, hessians, i)
    return total, gradients, hessians


@kernel
def _moments(
    mass: Floats,
    norm: float,
    w: Floats,
    score: Floats,
    prior_aa: Floats,
    gradients: Floats,
    hessians: Floats,
    i: int,
) -> None:
    """Fill row i of the derivatives. Scalars, not arrays, so that the sums stay in registers."""
    m0 = m1 = m2 = m3 = 0.0
    for k in range(w.size):
        m0 += mass[k] * norm * score[0, k]
        m1 += mass[k] * norm * score[1, k]
        m2 += mass[k] * norm * score[2, k]
        m3 += mass[k] * norm * score[3, k]
    gradients[i, 0], gradients[i, 1], gradients[i, 2], gradients[i, 3] = m0, m1, m2, m3
    if hessians.shape[0] == 0:
        return
    h00 = h01 = h02 = h03 = h11 = h12 = h13 = h22 = h23 = h33 = 0.0
    for k in range(w.size):
        chance, s0, s1 = mass[k] * norm, score[0, k], score[1, k]
        d0, d1, d2, d3 = s0 - m0, s1 - m1, score[2, k] - m2, score[3, k] - m3
        h00 += chance * d0 * d0 + chance * s0
        h01 += chance * d0 * d1
        h02 += chance * d0 * d2 + chance * s0 * w[k]
        h03 += chance * d0 * d3
        h11 += chance * d1 * d1 + chance * s1
        h12 += chance * d1 * d2
        h13 += chance * d1 * d3 + chance * s1 * w[k]
        h22 += chance * d2 * d2 + chance * (s0 * w[k] * w[k] + prior_aa[k])
        h23 += chance * d2 * d3
        h33 += chance * d3 * d3 + chance * s1 * w[k] * w[k]
    rows = (h00, h01, h02, h03), (h01, h11, h12, h13), (h02, h12, h22, h23), (h03, h13, h23, h33)
    for r in range(4):
        for c in range(4):
            hessians[i, r, c] = rows[r][c]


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
) -> tuple[Floats, Floats]:
    """Carry the derivatives of `integrate` to the parameters, whose last two are a and b.

    `places[m]` says where the columns of `jacobians[m]` stand among the parameters.
    """
    n, size = len(gradients), places[0].size + places[1].size + 2
    gradient, hessian = np.zeros(size), np.zeros((size, size))
    for m in range(2):
        jacobian, place = jacobians[m], places[m]
        gradient[place] = gradients[:, m].copy() @ jacobian
        gradient[size - 2 + m] = gradients[:, 2 + m].sum()
        if len(hessians) == 0:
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
