"""The joint frailty likelihood as the program of Chan et al. integrates it.

The parameters are raw, θ = (β₁, β₂, r, h, γ, φ), on covariates that are neither centred nor
scaled. A subject with k recurrences, death indicator δ and cumulative hazards R and H at u = 0 has
the log integrand g(u) = (k + δγ)u − R·e^u − H·e^{γu} − u²/(2φ²) − log(φ√(2π)).

Its Gauss–Hermite rule is centred on a point c that the caller gives, and that need not be the peak
of g. The rule's width σ, with σ⁻² = R·e^c + γ²H·e^{γc} + φ⁻², follows the parameters.

Arrays run over the subjects along their last axis, so that the loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Bools, Floats, kernel
from bar_sim.data import RecurrentEvents
from bar_sim.models.exponential import quick_exp
from bar_sim.models.frailty import Frailty
from bar_sim.models.frailty_kernels import integrand_mode
from bar_sim.models.piecewise import Pieces

_NODES, _LOG_WEIGHTS = Frailty(False, 10).rule
_FINE_NODES, _FINE_LOG_WEIGHTS = Frailty(False, 20).rule
_GRID = np.linspace(-2.5, 2.5, 201)


class Subjects(NamedTuple):
    """`columns` has a row for each of β₁, β₂, r and h: a covariate, or the time spent in a piece.

    `edges` are the first rows of those four blocks, and the end. `events` holds, for a covariate,
    its sum over the submodel's events, and for a piece, the number of events in it.
    """

    columns: Floats
    edges: tuple[int, int, int, int, int]
    events: Floats
    counts: Floats
    died: Floats


def subjects_of(
    covariates: tuple[Floats, Floats],
    history: RecurrentEvents,
    pieces: tuple[Pieces, Pieces],
    origin: float = 0.0,
) -> Subjects:
    """Pairs are in the order (recurrent, terminal). Time at risk is counted from `origin`."""
    counts, died = history.counts * 1.0, history.event * 1.0
    at_risk = (p.exposure(history.follow_up) - p.exposure(np.array([origin])) for p in pieces)
    blocks = [*covariates, *at_risk]
    a, b, c, d = np.cumsum([block.shape[1] for block in blocks]).tolist()
    events = [
        counts @ covariates[0],
        died @ covariates[1],
        pieces[0].events(history.times),
        pieces[1].events(history.follow_up[history.event]),
    ]
    columns = np.ascontiguousarray(np.hstack(blocks).T)
    return Subjects(columns, (0, a, b, c, d), np.concatenate(events), counts, died)


@kernel
def _hazards(subjects: Subjects, theta: Floats) -> Floats:
    """Four rows: exp(xβ₁), exp(xβ₂), R and H."""
    n = subjects.counts.size
    out = np.zeros((4, n))
    for block in range(4):
        for j in range(subjects.edges[block], subjects.edges[block + 1]):
            weight = theta[j]
            if weight != 0.0:
                for i in range(n):
                    out[block, i] += weight * subjects.columns[j, i]
    for submodel in range(2):
        risk, hazard = out[submodel], out[2 + submodel]
        for i in range(n):
            risk[i] = quick_exp(risk[i])
            hazard[i] *= risk[i]
    return out


@kernel
def grid_centres(subjects: Subjects, theta: Floats) -> Floats:
    """Each subject's best point of the grid −2.5, −2.475, …, 2.5.

    g is concave, so that is one of the two points beside its peak.
    """
    hazards, gamma, phi = _hazards(subjects, theta), theta[-2], theta[-1]
    centres = modes(subjects, theta)
    for i in range(centres.size):
        above = min(max(np.searchsorted(_GRID, centres[i]), 1), _GRID.size - 1)
        drift, best = subjects.counts[i] + subjects.died[i] * gamma, -np.inf
        for u in (_GRID[above - 1], _GRID[above]):
            height = drift * u - hazards[2, i] * math.exp(u) - hazards[3, i] * math.exp(gamma * u)
            if height - (u / phi) ** 2 / 2 > best:
                centres[i], best = u, height - (u / phi) ** 2 / 2
    return centres


@kernel
def modes(subjects: Subjects, theta: Floats) -> Floats:
    """The peak of each subject's integrand, on which an adaptive rule is centred."""
    hazards, gamma, phi = _hazards(subjects, theta), theta[-2], theta[-1]
    peaks = np.empty(subjects.counts.size)
    for i in range(peaks.size):
        drift = phi * (subjects.counts[i] + subjects.died[i] * gamma)
        peak = integrand_mode(drift, hazards[2, i], hazards[3, i], phi, gamma * phi, False)[0]
        peaks[i] = phi * peak
    return peaks


@kernel
def _at_centres(subjects: Subjects, hazards: Floats, centres: Floats, theta: Floats) -> Floats:
    """Four rows: R·e^c, H·e^{γc}, σ, and g(c) without its constant."""
    gamma, precision = theta[-2], 1 / theta[-1] ** 2
    out = np.empty((4, centres.size))
    for i in range(centres.size):
        out[0, i] = hazards[2, i] * quick_exp(centres[i])
    for i in range(centres.size):
        out[1, i] = hazards[3, i] * quick_exp(gamma * centres[i])
    for i in range(centres.size):
        out[2, i] = 1 / math.sqrt(out[0, i] + gamma * gamma * out[1, i] + precision)
    for i in range(centres.size):
        drift = subjects.counts[i] + subjects.died[i] * gamma
        out[3, i] = (drift - precision * centres[i] / 2) * centres[i] - out[0, i] - out[1, i]
    return out


@kernel
def _node_values(
    subjects: Subjects,
    centres: Floats,
    at_centres: Floats,
    widths: Floats,
    theta: Floats,
    rule: tuple[Floats, Floats],
) -> tuple[Floats, Floats, Floats]:
    """R·e^u, H·e^{γu} and the weighted integrand over e^{g(c)}, a row for each node."""
    nodes, log_weights = rule
    n, gamma, precision = centres.size, theta[-2], 1 / theta[-1] ** 2
    shape = nodes.size, n
    recurrent, terminal, mass = np.empty(shape), np.empty(shape), np.empty(shape)
    for k in range(nodes.size // 2):  # The nodes come in pairs ±x, which share an exponential.
        node, mirror = nodes[k], nodes.size - 1 - k
        for submodel, out, power in ((0, recurrent, 1.0), (1, terminal, gamma)):
            middle, below, above = at_centres[submodel], out[k], out[mirror]
            for i in range(n):
                factor = quick_exp(power * node * widths[i])
                below[i], above[i] = middle[i] * factor, middle[i] / factor
    for k in range(nodes.size):
        node, log_weight = nodes[k], log_weights[k]
        for i in range(n):
            u = centres[i] + node * widths[i]
            drift = subjects.counts[i] + subjects.died[i] * gamma
            height = (drift - precision * u / 2) * u - recurrent[k, i] - terminal[k, i]
            mass[k, i] = quick_exp(log_weight + height - at_centres[3, i])
    return recurrent, terminal, mass


@kernel
def _column_sums(values: Floats) -> Floats:
    total = np.zeros(values.shape[1])
    for k in range(len(values)):
        for i in range(total.size):
            total[i] += values[k, i]
    return total


@kernel
def loss(
    subjects: Subjects, centres: Floats, theta: Floats, wanted: Bools, with_gradient: bool
) -> tuple[float, Floats]:
    """−ℓ on ten nodes, and its gradient in the `wanted` parameters, with 0 for the others."""
    n, edges, events = centres.size, subjects.edges, subjects.events
    gradient = np.zeros(theta.size)
    if not (theta[edges[2] : edges[4]].min() > 0.0 and theta[-1] > 0.0):
        return np.inf, gradient
    hazards = _hazards(subjects, theta)
    at_centres = _at_centres(subjects, hazards, centres, theta)
    at_nodes = _node_values(
        subjects, centres, at_centres, at_centres[2], theta, (_NODES, _LOG_WEIGHTS)
    )
    integrals = _column_sums(at_nodes[2])
    total = -n * math.log(theta[-1] * math.sqrt(2 * math.pi))
    for i in range(n):
        total += at_centres[3, i] + math.log(integrals[i] * at_centres[2, i])
    for j in range(edges[4]):
        total += events[j] * (theta[j] if j < edges[2] else math.log(theta[j]))
    if not math.isfinite(total):
        return np.inf, gradient
    if not with_gradient:
        return -total, gradient

    scores = _scores(subjects, centres, at_centres, at_nodes, integrals, theta)
    for submodel in range(2):
        by_log_hazard = scores[submodel]
        # A rate enters log R through the baseline, which is R over exp(xβ).
        by_baseline = by_log_hazard * hazards[submodel] / np.maximum(hazards[2 + submodel], 1e-300)
        for block, weights in ((submodel, by_log_hazard), (2 + submodel, by_baseline)):
            for j in range(edges[block], edges[block + 1]):
                if wanted[j]:
                    slope = events[j] if block < 2 else events[j] / theta[j]
                    for i in range(n):
                        slope += weights[i] * subjects.columns[j, i]
                    gradient[j] = -slope
        gradient[submodel - 2] = -scores[2 + submodel].sum() * wanted[submodel - 2]
    return -total, gradient


@kernel
def _scores(
    subjects: Subjects,
    centres: Floats,
    at_centres: Floats,
    at_nodes: tuple[Floats, Floats, Floats],
    integrals: Floats,
    theta: Floats,
) -> Floats:
    """The derivatives of each subject's log integral in log R, log H, γ and φ.

    Each is a posterior mean, plus what comes through σ, since the nodes move with it.
    """
    recurrent, terminal, mass = at_nodes
    n, gamma, phi = centres.size, theta[-2], theta[-1]
    precision = 1 / (phi * phi)
    out = np.empty((4, n))
    for i in range(n):
        c, width, died = centres[i], at_centres[2, i], subjects.died[i]
        drift = subjects.counts[i] + died * gamma
        by_r = by_h = by_gamma = square = stretch = 0.0
        for k in range(10):
            u, weight = c + width * _NODES[k], mass[k, i]
            by_r += weight * recurrent[k, i]
            by_h += weight * terminal[k, i]
            by_gamma += weight * u * (died - terminal[k, i])
            square += weight * u * u
            slope = drift - recurrent[k, i] - gamma * terminal[k, i] - precision * u
            stretch += weight * slope * (u - c)
        norm = 1 / integrals[i]
        by_precision = -width * width * (1 + stretch * norm) / 2  # The derivative in σ⁻².
        through_h = by_precision * at_centres[1, i] * gamma
        out[0, i] = by_precision * at_centres[0, i] - by_r * norm
        out[1, i] = through_h * gamma - by_h * norm
        out[2, i] = through_h * (2 + gamma * c) + by_gamma * norm
        out[3, i] = ((square * norm - 2 * by_precision) * precision - 1) / phi
    return out


@kernel
def rule_widths(subjects: Subjects, centres: Floats, theta: Floats) -> Floats:
    """Each subject's σ."""
    return _at_centres(subjects, _hazards(subjects, theta), centres, theta)[2].copy()


@kernel
def score_and_information(
    subjects: Subjects, centres: Floats, widths: Floats, theta: Floats
) -> tuple[Floats, Floats]:
    """Those of β alone, as posterior moments on twenty nodes with these centres and widths."""
    at_centres = _at_centres(subjects, _hazards(subjects, theta), centres, theta)
    rule = _FINE_NODES, _FINE_LOG_WEIGHTS
    recurrent, terminal, mass = _node_values(subjects, centres, at_centres, widths, theta, rule)
    n, (_, split, size, _, _) = centres.size, subjects.edges
    moments = np.empty((5, n))
    for i in range(n):
        total = r = h = rr = rh = hh = 0.0
        for k in range(20):
            weighted_r, weighted_h = mass[k, i] * recurrent[k, i], mass[k, i] * terminal[k, i]
            total, r, h = total + mass[k, i], r + weighted_r, h + weighted_h
            rr, hh = rr + weighted_r * recurrent[k, i], hh + weighted_h * terminal[k, i]
            rh += weighted_r * terminal[k, i]
        r, h = r / total, h / total
        moments[0, i], moments[1, i] = r, h
        # Louis's identity: the mean of the complete information, less the variance of the score.
        moments[2, i] = r - (rr / total - r * r)
        moments[3, i] = -(rh / total - r * h)
        moments[4, i] = h - (hh / total - h * h)

    score, information = subjects.events[:size].copy(), np.empty((size, size))
    weighted = np.empty((2, n))
    for j in range(size):
        submodel, column = int(j >= split), subjects.columns[j]
        expected = 0.0
        for i in range(n):
            expected += moments[submodel, i] * column[i]
            weighted[0, i] = moments[2 + submodel, i] * column[i]
            weighted[1, i] = moments[3 + submodel, i] * column[i]
        score[j] -= expected
        for k in range(j + 1):
            entry, other = 0.0, int(k >= split)
            for i in range(n):
                entry += weighted[other, i] * subjects.columns[k, i]
            information[j, k] = information[k, j] = entry
    return score, information
