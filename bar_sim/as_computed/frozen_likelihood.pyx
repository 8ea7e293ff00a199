"""The joint frailty likelihood as the program of Chan et al. integrates it.

The parameters are raw, θ = (β₁, β₂, r, h, γ, φ), on covariates that are neither centred nor
scaled. A subject with k recurrences, death indicator δ and cumulative hazards R and H at u = 0 has
the log integrand g(u) = (k + δγ)u − R·e^u − H·e^{γu} − u²/(2φ²) − log(φ√(2π)).

Its Gauss–Hermite rule is centred on a point c that the caller gives, and that need not be the peak
of g. The rule's width σ, with σ⁻² = R·e^c + γ²H·e^{γc} + φ⁻², follows the parameters.

Arrays run over the subjects along their last axis, so that the loops vectorise.
"""

from libc.math cimport INFINITY, M_PI, isfinite, log, sqrt, tanh

from bar_sim._core.arrays cimport (
    Index,
    combine_rows,
    copy,
    data,
    dot,
    fill,
    floats,
    matrix,
    places,
    row_of,
    short_add,
    table,
    total,
    wide_void,
    widest_void,
    zeros,
)
from bar_sim._core.exponential cimport quick_exp
from bar_sim._core.frailty cimport Integrand, peak_of
from bar_sim.as_computed.nlm cimport Function

import numpy as np

from bar_sim.models.frailty import Frailty

cdef enum:
    NODES = 10
    FINE_NODES = 20

cdef const double[:, ::1] RULE = np.array(Frailty(False, NODES).rule)
cdef const double[:, ::1] FINE_RULE = np.array(Frailty(False, FINE_NODES).rule)
GRID = np.linspace(-2.5, 2.5, 201)


cdef class Subjects:
    """Pairs are in the order (recurrent, terminal). Time at risk is counted from `origin`."""

    cdef readonly Index n, n_coef, n_params
    #: A row for each of β₁, β₂, r and h: a covariate, or the time spent in a piece.
    cdef const double[:, ::1] columns
    #: The first rows of those four blocks, and the end.
    cdef Index[5] edges
    cdef const Index[::1] every
    #: For a covariate, its sum over the submodel's events; for a piece, the events in it.
    cdef const double[::1] events, counts, died

    # The rest is at the parameters that were set last.
    cdef double gamma, phi
    #: Pairs of rows: exp(xβ); R and H; and those at the centre, R·e^c and H·e^{γc}.
    cdef double[:, ::1] risks, hazards, at_centre
    #: c, σ, g(c) without its constant, and the integral over σ·e^{g(c)}.
    cdef double[::1] centres, widths, height, integrals
    #: A row for each node: R·e^u, H·e^{γu}, and the weighted integrand over e^{g(c)}.
    cdef double[:, ::1] recurrent, terminal, mass
    #: The derivatives of each log integral in log R, log H, γ and φ.
    cdef double[:, ::1] scores
    cdef double[::1] stretch

    def __cinit__(self, covariates, history, pieces, origin=0.0):
        cdef Index n = len(history)
        self.counts, self.died = floats(history.counts, n), floats(history.event, n)
        at_risk = [p.exposure(history.follow_up) - p.exposure(np.array([origin])) for p in pieces]
        blocks = [*covariates, *at_risk]
        self.columns = matrix(np.hstack(blocks).T, -1, n)
        self.edges = [0, *np.cumsum([block.shape[1] for block in blocks])]
        events = [
            self.counts.base @ covariates[0],
            self.died.base @ covariates[1],
            pieces[0].events(history.times),
            pieces[1].events(history.follow_up[history.event]),
        ]
        self.events = floats(np.concatenate(events), self.edges[4])
        self.every = np.arange(self.edges[4])
        self.n, self.n_coef, self.n_params = n, self.edges[2], self.edges[4] + 2
        self.risks = table(2, n)
        self.hazards = table(2, n)
        self.at_centre = table(2, n)
        self.scores = table(4, n)
        self.centres, self.widths, self.height, self.integrals, self.stretch = table(5, n)
        self.recurrent, self.terminal, self.mass = np.zeros((3, FINE_NODES, n))

    def modes(self, theta):
        """The peak of each subject's integrand, on which an adaptive rule is centred."""
        theta = floats(theta, self.n_params)
        self.set_parameters(data(theta))
        self.centre_on_peaks()
        return np.array(self.centres)

    def grid_centres(self, theta):
        """Each subject's best point of the grid −2.5, −2.475, …, 2.5.

        g is concave, so that is one of the two points beside its peak.
        """
        above = np.searchsorted(GRID, self.modes(theta)).clip(1, len(GRID) - 1)
        u, (recurrent, terminal) = GRID[np.array([above - 1, above])], self.hazards.base
        drift = self.counts.base + self.died.base * self.gamma
        height = drift * u - recurrent * np.exp(u) - terminal * np.exp(self.gamma * u)
        height -= (u / self.phi) ** 2 / 2
        return np.where(height[1] > height[0], u[1], u[0])

    def rule_widths(self, centres, theta):
        """Each subject's σ."""
        np.asarray(self.centres)[:] = floats(centres, self.n)
        theta = floats(theta, self.n_params)
        self.set_parameters(data(theta))
        self.measure_at_centres()
        return np.array(self.widths)

    def score_and_information(self, centres, widths, theta):
        """Those of β alone, as posterior moments on twenty nodes with these centres and widths."""
        self.rule_widths(centres, theta)
        np.asarray(self.widths)[:] = floats(widths, self.n)
        self.measure_at_nodes(FINE_RULE)
        cdef Index n = self.n, size = self.n_coef, split = self.edges[1]
        cdef double[:, ::1] moments = table(5, n), weighted = table(2, n)
        cdef double[:, ::1] information = table(size, size)
        cdef double[::1] score = self.events.base[:size].copy()
        self.posterior_moments(moments)
        for j in range(size):
            submodel = <Index> (j >= split)
            score[j] -= dot(row_of(moments, submodel), row_of(self.columns, j), n)
            for i in range(n):
                weighted[0, i] = moments[2 + submodel, i] * self.columns[j, i]
                weighted[1, i] = moments[3 + submodel, i] * self.columns[j, i]
            for k in range(j + 1):
                information[j, k] = dot(row_of(weighted, k >= split), row_of(self.columns, k), n)
                information[k, j] = information[j, k]
        return score.base, information.base

    cdef wide_void set_parameters(self, const double* theta) noexcept:
        cdef Index first
        self.gamma, self.phi = theta[self.n_params - 2], theta[self.n_params - 1]
        for block in range(4):
            first = self.edges[block]
            combine_rows(
                self.columns,
                places(self.every) + first,
                theta + first,
                self.edges[block + 1] - first,
                row_of(self.risks, block) if block < 2 else row_of(self.hazards, block - 2),
                self.n,
            )
        for submodel in range(2):
            for i in range(self.n):
                self.risks[submodel, i] = quick_exp(self.risks[submodel, i])
                self.hazards[submodel, i] *= self.risks[submodel, i]

    cdef inline double drift(self, Index i) noexcept:
        return self.counts[i] + self.died[i] * self.gamma

    cdef void centre_on_peaks(self) noexcept:
        cdef Integrand f = Integrand(0, 0, 0, self.phi, self.gamma * self.phi, False)
        for i in range(self.n):
            f.drift = self.phi * self.drift(i)
            f.recurrent = self.hazards[0, i]
            f.terminal = self.hazards[1, i]
            self.centres[i] = self.phi * peak_of(f).at

    cdef widest_void measure_at_centres(self) noexcept:
        cdef double gamma = self.gamma, precision = 1 / (self.phi * self.phi), c
        for submodel in range(2):
            c = gamma if submodel else 1.0
            for i in range(self.n):
                self.at_centre[submodel, i] = self.hazards[submodel, i] * quick_exp(
                    c * self.centres[i]
                )
        for i in range(self.n):
            self.widths[i] = 1 / sqrt(
                self.at_centre[0, i] + gamma * gamma * self.at_centre[1, i] + precision
            )
        for i in range(self.n):
            c = self.centres[i]
            self.height[i] = (
                (self.counts[i] + self.died[i] * gamma - precision * c / 2) * c
                - self.at_centre[0, i]
                - self.at_centre[1, i]
            )

    cdef widest_void measure_at_nodes(self, const double[:, ::1] rule) noexcept:
        cdef Index n_nodes = rule.shape[1], n = self.n
        cdef double gamma = self.gamma, precision = 1 / (self.phi * self.phi)
        cdef double node, log_weight, factor, u, height
        cdef double* below
        cdef double* above
        for k in range(n_nodes // 2):  # The nodes come in pairs ±x, which share an exponential.
            for submodel in range(2):
                node = rule[0, k] * (gamma if submodel else 1.0)
                below = row_of(self.terminal, k) if submodel else row_of(self.recurrent, k)
                above = below + (n_nodes - 1 - 2 * k) * n
                for i in range(n):
                    factor = quick_exp(node * self.widths[i])
                    below[i] = self.at_centre[submodel, i] * factor
                    above[i] = self.at_centre[submodel, i] / factor
        fill(data(self.integrals), 0.0, n)
        for k in range(n_nodes):
            node, log_weight = rule[0, k], rule[1, k]
            for i in range(n):
                u = self.centres[i] + node * self.widths[i]
                height = (self.counts[i] + self.died[i] * gamma - precision * u / 2) * u
                height -= self.recurrent[k, i] + self.terminal[k, i] + self.height[i]
                self.mass[k, i] = quick_exp(log_weight + height)
            short_add(data(self.integrals), 1.0, row_of(self.mass, k), n)

    cdef double loss(self, const double* theta, const double* centres) noexcept:
        """−ℓ on ten nodes. Without `centres`, the rule follows the integrand's peak."""
        cdef Index n_rows = self.edges[4]
        for j in range(self.n_coef, self.n_params):
            if not (theta[j] > 0.0 or j == n_rows):
                return INFINITY
        self.set_parameters(theta)
        if centres:
            copy(data(self.centres), centres, self.n)
        else:
            self.centre_on_peaks()
        self.measure_at_centres()
        self.measure_at_nodes(RULE)
        cdef double found = -self.n * log(self.phi * sqrt(2 * M_PI))
        for i in range(self.n):
            found += self.height[i] + log(self.integrals[i] * self.widths[i])
        for j in range(n_rows):
            found += self.events[j] * (theta[j] if j < self.n_coef else log(theta[j]))
        return -found if isfinite(found) else INFINITY

    cdef void differentiate(self, const double* theta, const double* wanted, double* out) noexcept:
        """The gradient of the last `loss`, in the `wanted` parameters."""
        cdef Index n = self.n, n_rows = self.edges[4], submodel
        self.find_scores()
        for block in range(4):
            submodel = block % 2
            if block >= 2:  # A rate enters log R through the baseline, which is R over exp(xβ).
                for i in range(n):
                    self.scores[submodel, i] *= self.risks[submodel, i] / max(
                        self.hazards[submodel, i], 1e-300
                    )
            for j in range(self.edges[block], self.edges[block + 1]):
                if wanted[j]:
                    out[j] = -(self.events[j] if block < 2 else self.events[j] / theta[j])
                    out[j] -= dot(row_of(self.scores, submodel), row_of(self.columns, j), n)
        for k in range(2):
            out[n_rows + k] = -total(row_of(self.scores, 2 + k), n) * wanted[n_rows + k]

    cdef widest_void find_scores(self) noexcept:
        """Each is a posterior mean, plus what comes through σ, since the nodes move with it."""
        cdef double gamma = self.gamma, phi = self.phi, precision = 1 / (phi * phi)
        cdef double u, slope, share, by_precision, through_h
        cdef double* by_r = row_of(self.scores, 0)
        cdef double* by_h = row_of(self.scores, 1)
        cdef double* by_gamma = row_of(self.scores, 2)
        cdef double* square = row_of(self.scores, 3)
        cdef double* stretch = data(self.stretch)
        fill(by_r, 0.0, 4 * self.n)
        fill(stretch, 0.0, self.n)
        for k in range(NODES):
            node, mass = RULE[0, k], row_of(self.mass, k)
            recurrent, terminal = row_of(self.recurrent, k), row_of(self.terminal, k)
            for i in range(self.n):
                by_r[i] += mass[i] * recurrent[i]
                by_h[i] += mass[i] * terminal[i]
            for i in range(self.n):
                u = self.centres[i] + self.widths[i] * node
                by_gamma[i] += mass[i] * u * (self.died[i] - terminal[i])
            for i in range(self.n):
                u = self.centres[i] + self.widths[i] * node
                square[i] += mass[i] * u * u
            for i in range(self.n):
                u = self.centres[i] + self.widths[i] * node
                slope = self.counts[i] + (self.died[i] - terminal[i]) * gamma - recurrent[i]
                stretch[i] += mass[i] * (slope - precision * u) * self.widths[i] * node
        for i in range(self.n):
            share = 1 / self.integrals[i]
            by_precision = -self.widths[i] ** 2 * (1 + stretch[i] * share) / 2  # In σ⁻².
            through_h = by_precision * self.at_centre[1, i] * gamma
            by_r[i] = by_precision * self.at_centre[0, i] - by_r[i] * share
            by_h[i] = through_h * gamma - by_h[i] * share
            by_gamma[i] = through_h * (2 + gamma * self.centres[i]) + by_gamma[i] * share
            square[i] = ((square[i] * share - 2 * by_precision) * precision - 1) / phi

    cdef wide_void posterior_moments(self, double[:, ::1] out) noexcept:
        """The means of R·e^u and H·e^{γu}, and a triangle of the information in their logs."""
        cdef double r, h, rr, rh, hh, weighted_r, weighted_h, share
        for i in range(self.n):
            r = h = rr = rh = hh = 0.0
            for k in range(FINE_NODES):
                weighted_r = self.mass[k, i] * self.recurrent[k, i]
                weighted_h = self.mass[k, i] * self.terminal[k, i]
                r, h = r + weighted_r, h + weighted_h
                rr = rr + weighted_r * self.recurrent[k, i]
                hh = hh + weighted_h * self.terminal[k, i]
                rh += weighted_r * self.terminal[k, i]
            share = 1 / self.integrals[i]
            out[0, i] = r = r * share
            out[1, i] = h = h * share
            # Louis's identity: the mean complete information, less the variance of the score.
            out[2, i], out[3, i] = r - (rr * share - r * r), -(rh * share - r * h)
            out[4, i] = h - (hh * share - h * h)


cdef class Objective(Function):
    """−ℓ in the `moving` parameters. With `centres` of None, the rule follows the integrand's peak.

    With a positive `a` it is MIC's: the coefficients are α, each costs price·tanh(aα²), and the
    value is infinite once any 2aα² is above `wall`.
    """

    cdef readonly Subjects subjects
    cdef readonly object centres
    cdef const double[::1] _centres, moving
    cdef double a, price, wall
    cdef double[::1] theta, gates

    def __cinit__(
        self,
        Subjects subjects not None,
        centres,
        moving,
        double a=0,
        double price=0,
        double wall=INFINITY,
    ):
        self.subjects, self.size, self.centres = subjects, subjects.n_params, centres
        self._centres = zeros(0) if centres is None else floats(centres, subjects.n)
        self.moving, self.a, self.price, self.wall = floats(moving, self.size), a, price, wall
        self.theta, self.gates = zeros(self.size), zeros(subjects.n_coef if a > 0 else 0)

    def __init__(self, *given, **named):
        """In place of that of `Function`, since the subjects have set the size."""

    cdef double evaluate(self, const double* x, double* gradient) except? -1:
        cdef Index n_gated = self.gates.shape[0]
        cdef double* theta = data(self.theta)
        cdef double value, slope
        if gradient:
            fill(gradient, 0.0, self.size)
        copy(theta, x, self.size)
        for j in range(n_gated):
            if 2 * self.a * x[j] * x[j] > self.wall:
                return INFINITY
            self.gates[j] = tanh(self.a * x[j] * x[j])
            theta[j] *= self.gates[j]
        value = self.subjects.loss(theta, NULL if self.centres is None else data(self._centres))
        if gradient and value < INFINITY:
            self.subjects.differentiate(theta, data(self.moving), gradient)
            for j in range(n_gated):
                slope = 2 * self.a * x[j] * (1 - self.gates[j] * self.gates[j])
                gradient[j] = gradient[j] * (self.gates[j] + x[j] * slope) + self.price * slope
        return value + self.price * total(data(self.gates), n_gated)
