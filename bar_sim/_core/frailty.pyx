"""The joint frailty likelihood by adaptive Gauss–Hermite quadrature.

The frailty is u = a·w and the terminal hazard's is γu = b·w, where w has unit scale. In (a, b)
the likelihood stays smooth as the frailty vanishes, which it does not in (γ, φ).

A subject with k recurrences, death indicator δ and cumulative hazards A and B at w = 0 has the
log integrand (ka + δb)w − A·e^{aw} − B·e^{bw} − w²·q(aw). The last term is the log density of w:
q = 1/2 for a normal frailty, and q(x) = (e^x − 1 − x)/x² for a log-gamma one.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, log, sqrt
from libc.string cimport memset

from bar_sim._core.arrays cimport (
    Index,
    copy,
    data,
    floats,
    indexes,
    matrix,
    row_of,
    short_add,
    short_dot,
    table,
    total,
    wide_void,
    widest_void,
    zeros,
)
from bar_sim._core.exponential cimport quick_exp

import numpy as np


cdef struct Excess:
    double q
    double slope
    double curvature


cdef inline Excess excess(double x, double exp_x) noexcept:
    """q(x) and two derivatives; by their series where the formula cancels."""
    cdef bint is_near = fabs(x) < 0.02
    cdef double inverse = 1 / (1.0 if is_near else x), q = (exp_x - 1 - x) * inverse * inverse
    cdef double slope = ((exp_x - 1) * inverse - 2 * q) * inverse
    cdef double curvature = (exp_x - 2 * q - 4 * x * slope) * inverse * inverse
    if is_near:
        q = 0.5 + x * (1 / 6.0 + x * (1 / 24.0 + x * (1 / 120.0 + x * (1 / 720.0))))
        slope = 1 / 6.0 + x * (1 / 12.0 + x * (1 / 40.0 + x * (1 / 180.0)))
        curvature = 1 / 12.0 + x * (1 / 20.0 + x * (1 / 60.0 + x * (1 / 252.0)))
    return Excess(q, slope, curvature)


cdef Peak peak_of(Integrand f) noexcept:
    """That of the concave log integrand, by bounded Newton steps."""
    cdef double w = 0.0, curvature = 1.0, low = -INFINITY, high = INFINITY
    cdef double reach = 1.5 / max(fabs(f.a), fabs(f.b), 1e-3)
    cdef double grown, recurrent, terminal, prior_slope, prior_curvature, step
    for _ in range(200):
        grown = exp(f.a * w)
        recurrent, terminal = f.recurrent * grown, f.terminal * exp(f.b * w)
        prior_slope, prior_curvature = w, 1.0
        if f.log_gamma and f.a != 0.0:
            prior_slope, prior_curvature = expm1(f.a * w) / f.a, grown
        curvature = f.a * f.a * recurrent + f.b * f.b * terminal + prior_curvature
        step = (f.drift - f.a * recurrent - f.b * terminal - prior_slope) / curvature
        step = min(max(step, -reach), reach)
        if not fabs(step) > 1e-4:
            return Peak(w + step, curvature)
        low, high = w if step > 0 else low, high if step > 0 else w
        w = w + step if low < w + step < high else (low + high) / 2
    return Peak(w, curvature)


cdef enum:
    BATCH = 16


cdef struct Batch:
    # Subjects that are integrated side by side, in vector registers.
    double count[BATCH]
    double died[BATCH]
    double recurrent[BATCH]
    double terminal[BATCH]
    # The rule's centre and width, and the log integrand at that centre.
    double centre[BATCH]
    double width[BATCH]
    double top[BATCH]
    # Over e^top: the integrals of 1, of the score s, and of the lower triangle of ss′ + ∂s.
    double integral[BATCH]
    double first[4][BATCH]
    double second[4][4][BATCH]


cdef widest_void _integrate(
    Batch* batch, Integrand f, const double* nodes, const double* log_weights, Index n_nodes
) noexcept:
    cdef Peak peak
    cdef double w, grown, q
    for k in range(BATCH):
        f.drift = batch.count[k] * f.a + batch.died[k] * f.b
        f.recurrent, f.terminal = batch.recurrent[k], batch.terminal[k]
        peak = peak_of(f)
        w, grown = peak.at, exp(f.a * peak.at)
        q = excess(f.a * w, grown).q if f.log_gamma else 0.5
        batch.centre[k], batch.width[k] = w, 1 / sqrt(peak.curvature)
        batch.top[k] = (f.drift - w * q) * w - f.recurrent * grown - f.terminal * exp(f.b * w)
    memset(batch.integral, 0, sizeof(batch.integral))
    memset(batch.first, 0, sizeof(batch.first))
    memset(batch.second, 0, sizeof(batch.second))
    for node in range(n_nodes):
        # With the flag a constant, each call compiles to a loop without a branch.
        if f.log_gamma:
            _add_node(batch, f.a, f.b, True, nodes[node], log_weights[node])
        else:
            _add_node(batch, f.a, f.b, False, nodes[node], log_weights[node])


cdef inline void _add_node(
    Batch* batch, double a, double b, bint log_gamma, double node, double log_weight
) noexcept:
    cdef Excess prior
    cdef double w, grown, drift, mass, s0, s1, s2, s3
    for k in range(BATCH):
        w = batch.centre[k] + batch.width[k] * node
        grown, drift = quick_exp(a * w), batch.count[k] * a + batch.died[k] * b
        prior = excess(a * w, grown) if log_gamma else Excess(0.5, 0.0, 0.0)
        s0, s1 = -batch.recurrent[k] * grown, -batch.terminal[k] * quick_exp(b * w)
        s2, s3 = w * (batch.count[k] + s0 - w * w * prior.slope), w * (batch.died[k] + s1)
        mass = quick_exp(log_weight + (drift - w * prior.q) * w + s0 + s1 - batch.top[k])
        batch.integral[k] += mass
        batch.first[0][k] += mass * s0
        batch.first[1][k] += mass * s1
        batch.first[2][k] += mass * s2
        batch.first[3][k] += mass * s3
        batch.second[0][0][k] += mass * s0 * (s0 + 1)
        batch.second[1][0][k] += mass * s1 * s0
        batch.second[1][1][k] += mass * s1 * (s1 + 1)
        batch.second[2][0][k] += mass * s0 * (s2 + w)
        batch.second[2][1][k] += mass * s2 * s1
        batch.second[2][2][k] += mass * (s2 * s2 + (s0 - w * w * prior.curvature) * w * w)
        batch.second[3][0][k] += mass * s3 * s0
        batch.second[3][1][k] += mass * s1 * (s3 + w)
        batch.second[3][2][k] += mass * s3 * s2
        batch.second[3][3][k] += mass * (s3 * s3 + s1 * w * w)


cdef class Submodel:
    """One of the two hazards. `places` are those of its coefficients, and then of its log rates."""

    cdef const double[:, ::1] z, exposure
    cdef const double[::1] counts
    cdef const Index[::1] places
    cdef Index n, p, n_pieces, n_params

    def __cinit__(self, z, exposure, counts, places, Index n_params):
        self.counts, self.n, self.n_params = floats(counts), len(counts), n_params
        self.z, self.exposure = matrix(z, self.n), matrix(exposure, self.n)
        self.p, self.n_pieces = self.z.shape[1], self.exposure.shape[1]
        self.places = indexes(places, n_params - 2, self.p + self.n_pieces)

    def __reduce__(self):
        own = self.z.base, self.exposure.base, self.counts.base, self.places.base
        return type(self), (*own, self.n_params)

    cdef wide_void accumulate(
        self, const double[::1] params, double[::1] own, double[::1] hazard, double[:, ::1] jacobian
    ) noexcept:
        """The cumulative hazards at w = 0, and the gradient of their logs."""
        cdef double baseline
        for k in range(self.p + self.n_pieces):
            own[k] = params[self.places[k]] if k < self.p else exp(params[self.places[k]])
        cdef double* rates = data(own) + self.p
        for i in range(self.n):
            baseline = short_dot(row_of(self.exposure, i), rates, self.n_pieces)
            hazard[i] = baseline * exp(short_dot(row_of(self.z, i), data(own), self.p))
            copy(row_of(jacobian, i), row_of(self.z, i), self.p)
            baseline = 1 / max(baseline, 1e-300)
            for q in range(self.n_pieces):
                jacobian[i, self.p + q] = self.exposure[i, q] * rates[q] * baseline


cdef class Integrals:
    """Σ log ∫ at these parameters, whose last two are a and b."""

    cdef readonly double value
    cdef tuple submodels, jacobians
    #: Of each subject's log integral, in (log A, log B, a, b), with the subjects last.
    cdef double[:, ::1] gradients
    cdef double[:, :, ::1] hessians

    def __cinit__(
        self, Submodel recurrent not None, Submodel terminal not None, params, rule, bint log_gamma
    ):
        cdef Index n = recurrent.n
        if terminal.n != n or terminal.n_params != recurrent.n_params or recurrent.n_params < 2:
            raise ValueError("the submodels must have the same subjects and parameters")
        cdef const double[::1] own = floats(params, recurrent.n_params)
        cdef const double[::1] nodes = floats(rule[0]), log_weights = floats(rule[1], len(rule[0]))
        self.submodels = recurrent, terminal
        self.jacobians = np.empty((n, len(recurrent.places))), np.empty((n, len(terminal.places)))
        self.gradients, self.hessians = np.empty((4, n)), np.empty((4, 4, n))
        cdef double[::1] big_a = zeros(n), big_b = zeros(n)
        recurrent.accumulate(own, zeros(len(recurrent.places)), big_a, self.jacobians[0])
        terminal.accumulate(own, zeros(len(terminal.places)), big_b, self.jacobians[1])
        cdef Integrand f = Integrand(0, 0, 0, own[len(own) - 2], own[len(own) - 1], log_gamma)
        cdef Batch batch
        cdef Index top, i
        for number in range((n + BATCH - 1) // BATCH):
            top = number * BATCH
            for k in range(BATCH):  # The last batch repeats its last subject.
                i = min(top + k, n - 1)
                batch.count[k], batch.died[k] = recurrent.counts[i], terminal.counts[i]
                batch.recurrent[k], batch.terminal[k] = big_a[i], big_b[i]
            _integrate(&batch, f, data(nodes), data(log_weights), nodes.shape[0])
            for k in range(min(BATCH, n - top)):
                self.keep(&batch, k, top + k)

    cdef void keep(self, const Batch* batch, Index k, Index i) noexcept:
        """The gradient is the posterior mean of s. The Hessian is that of ∂s, plus Var s."""
        cdef double share = 1 / batch.integral[k], covariance
        self.value += batch.top[k] + log(batch.integral[k] * batch.width[k])
        for r in range(4):
            self.gradients[r, i] = batch.first[r][k] * share
            for c in range(r + 1):
                covariance = batch.second[r][c][k] * share
                covariance -= self.gradients[r, i] * self.gradients[c, i]
                self.hessians[r, c, i] = self.hessians[c, r, i] = covariance

    def derivatives(self, bint curved):
        """The gradient in the parameters, and the Hessian, which is left at 0 unless `curved`."""
        cdef Submodel own, other
        cdef Index size = (<Submodel> self.submodels[0]).n_params, n = self.gradients.shape[1]
        cdef double[::1] gradient = zeros(size)
        cdef double[:, ::1] hessian = table(size, size)
        cdef const double[:, ::1] jacobian, block
        for m in range(2):
            own, jacobian = self.submodels[m], self.jacobians[m]
            _add_sums(data(gradient), own.places, jacobian, row_of(self.gradients, m))
            gradient[size - 2 + m] = total(row_of(self.gradients, 2 + m), n)
            if not curved:
                continue
            for before in range(m + 1):
                other = self.submodels[before]
                block = jacobian.base.T @ _weighted(
                    self.jacobians[before], self.hessians[m, before]
                )
                for j in range(own.places.shape[0]):
                    for k in range(other.places.shape[0]):
                        hessian[own.places[j], other.places[k]] = block[j, k]
                        hessian[other.places[k], own.places[j]] = block[j, k]
            for row in range(size - 2, size):
                _add_sums(
                    row_of(hessian, row),
                    own.places,
                    jacobian,
                    data(self.hessians[m, row - size + 4]),
                )
                for j in range(own.places.shape[0]):
                    hessian[own.places[j], row] = hessian[row, own.places[j]]
                hessian[size - 2 + m, row] = total(data(self.hessians[2 + m, row - size + 4]), n)
            # The log of a sum of rates is itself curved in the log rates.
            shares = matrix(jacobian.base[:, own.p :])
            block = shares.T @ _weighted(shares, self.gradients[m])
            for q in range(own.n_pieces):
                row = own.places[own.p + q]
                hessian[row, row] += gradient[row]
                for r in range(own.n_pieces):
                    hessian[row, own.places[own.p + r]] -= block[q, r]
        return gradient.base, hessian.base


cdef int _add_sums(
    double* out, const Index[::1] places, const double[:, ::1] rows, const double* weights
) except -1:
    """out[places] += weights′·rows."""
    cdef double[::1] sums = zeros(places.shape[0])
    for i in range(rows.shape[0]):
        short_add(data(sums), weights[i], row_of(rows, i), places.shape[0])
    for k in range(places.shape[0]):
        out[places[k]] += sums[k]
    return 0


cdef object _weighted(const double[:, ::1] rows, const double[::1] weights):
    cdef double[:, ::1] out = np.empty((rows.shape[0], rows.shape[1]))
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            out[i, j] = weights[i] * rows[i, j]
    return out.base
