"""Losses that are functions of the linear predictor η = Zβ. Each is half a deviance."""

from libc.math cimport fabs

from bar_sim._core.arrays cimport copy, data, floats, wide_double, wide_void, widest_double, zeros
from bar_sim._core.exponential cimport held_within, quick_exp, quick_log
from bar_sim._core.risk_sets cimport RiskSets

ctypedef double (*CompiledSum)(
    Index, const double*, const double*, const double*, const double*, double*, double*
) noexcept

cdef struct Rows:
    Index n
    const double* eta
    const double* y
    const double* weight
    const double* offset
    double* slope
    double* curvature


cdef class Local:
    """A loss's gradient at one η, and what products with its Hessian there need.

    The Hessian is diag(`diagonal`), less for a partial likelihood R·A′·diag(`by_term`)·A·R, where
    R is diag(`risk`) and A is `gather`. `hazard` is each term's weight over its sum of risks.
    """

    def __cinit__(self, Loss loss not None):
        self._gradient, self._diagonal = zeros(loss.n_rows), zeros(loss.n_rows)
        self._risk, self._hazard = zeros(loss.n_rows), zeros(loss.n_terms)
        self.by_term, self.scratch = zeros(loss.n_terms), zeros(loss.n_terms)

    cdef void become(self, Local other) noexcept:
        """Copy from the other all that the Hessian rests on."""
        copy(data(self._diagonal), data(other._diagonal), self._diagonal.shape[0])
        copy(data(self._risk), data(other._risk), self._risk.shape[0])
        copy(data(self.by_term), data(other.by_term), self.by_term.shape[0])

    @property
    def gradient(self):
        return self._gradient.base

    @property
    def diagonal(self):
        return self._diagonal.base

    @property
    def risk(self):
        return self._risk.base

    @property
    def hazard(self):
        return self._hazard.base


cdef class Loss:
    cdef double evaluate(self, const double* eta, Local local) except? -1:
        """The loss at η. Its derivatives are put in `local`."""
        raise NotImplementedError

    cdef double value(self, const double* eta, Local local) except? -1:
        """The loss alone. `local` is room to work in."""
        return self.evaluate(eta, local)

    cdef void hessian_times(self, Local local, const double* vector, double* out) noexcept:
        _multiply(out, data(local._diagonal), vector, self.n_rows)


cdef class RowLoss(Loss):
    """Σ weight·f(η + offset, y)."""

    cdef const double[::1] y, weight, offset
    cdef tuple _given

    def __cinit__(self, y, weight, offset, double least, *others):
        self._given = (y, weight, offset, least, *others)
        self.y, self.weight, self.offset = floats(y), floats(weight, len(y)), floats(offset, len(y))
        self.n_rows, self.least = len(y), least

    def __reduce__(self):
        return type(self), self._given

    cdef double evaluate(self, const double* eta, Local local) except? -1:
        cdef Rows rows
        rows.n, rows.eta, rows.y = self.n_rows, eta, data(self.y)
        rows.weight, rows.offset = data(self.weight), data(self.offset)
        rows.slope, rows.curvature = data(local._gradient), data(local._diagonal)
        return self.sum_over(rows) - self.least

    cdef double sum_over(self, Rows rows) except? -1:
        """It also fills in each row's slope and curvature."""
        raise NotImplementedError


cdef class Squares(RowLoss):
    def __cinit__(self, *given):
        self.quadratic = True

    cdef double sum_over(self, Rows rows) except? -1:
        return _squares(rows)


cdef class Logistic(RowLoss):
    cdef double sum_over(self, Rows rows) except? -1:
        return _logistic(rows)


cdef class Poisson(RowLoss):
    cdef double sum_over(self, Rows rows) except? -1:
        return _poisson(rows)


cdef class OwnLoss(RowLoss):
    """A user's. Its `formula` gives a row's terms, and may have the `address` of a compiled sum."""

    cdef object formula
    cdef CompiledSum compiled

    def __cinit__(self, y, weight, offset, least, formula):
        self.formula, self.compiled = formula, <CompiledSum> <size_t> formula.address

    cdef double sum_over(self, Rows rows) except? -1:
        if self.compiled:
            return self.compiled(
                rows.n, rows.eta, rows.y, rows.weight, rows.offset, rows.slope, rows.curvature
            )
        cdef double found = 0.0, value, slope, curvature
        for i in range(rows.n):
            value, slope, curvature = self.formula(rows.eta[i] + rows.offset[i], rows.y[i])
            found += rows.weight[i] * value
            rows.slope[i], rows.curvature[i] = rows.weight[i] * slope, rows.weight[i] * curvature
        return found


cdef wide_double _squares(Rows rows) noexcept:
    cdef double found = 0.0, residual
    for i in range(rows.n):
        residual = rows.eta[i] + rows.offset[i] - rows.y[i]
        found += rows.weight[i] * residual * residual
        rows.slope[i] = rows.weight[i] * residual
    copy(rows.curvature, rows.weight, rows.n)
    return found / 2


cdef widest_double _logistic(Rows rows) noexcept:
    cdef double found = 0.0, at, odds, rarer, positive
    for i in range(rows.n):
        at = rows.eta[i] + rows.offset[i]
        # The chance of the less likely response keeps its digits however small it is.
        odds, positive = quick_exp(-fabs(at)), 1.0 if at > 0 else 0.0
        rarer = odds / (1 + odds)
        found += rows.weight[i] * (quick_log(1 + odds) + (positive - rows.y[i]) * at)
        rows.slope[i] = rows.weight[i] * (positive - rows.y[i] + (1 - 2 * positive) * rarer)
        rows.curvature[i] = rows.weight[i] * rarer * (1 - rarer)
    return found


cdef widest_double _poisson(Rows rows) noexcept:
    cdef double found = 0.0, at, mean, weight
    for i in range(rows.n):
        at, weight = rows.eta[i] + rows.offset[i], rows.weight[i]
        mean = quick_exp(at)
        found += weight * (mean - rows.y[i] * (at if at < 300.0 else 300.0))
        rows.slope[i], rows.curvature[i] = weight * (mean - rows.y[i]), weight * mean
    return found


cdef class PartialLikelihood(Loss):
    """`events` has each row's weight if it ends in the event, and `factors` multiply e^η."""

    cdef readonly RiskSets sets
    cdef const double[::1] events, factors

    def __cinit__(self, RiskSets sets not None, events, factors, double least):
        self.sets, self.n_rows, self.n_terms, self.least = sets, sets.n_rows, sets.n_terms, least
        self.events, self.factors = floats(events, sets.n_rows), floats(factors, sets.n_rows)

    def __reduce__(self):
        return type(self), (self.sets, self.events.base, self.factors.base, self.least)

    cdef double evaluate(self, const double* eta, Local local) except? -1:
        cdef double found = self.value(eta, local)
        _partial_derivatives(self, local)
        return found

    cdef double value(self, const double* eta, Local local) except? -1:
        return _partial_likelihood(self, eta, local) - self.least

    cdef void hessian_times(self, Local local, const double* vector, double* out) noexcept:
        _partial_hessian_times(self.sets, local, vector, out)


cdef widest_double _partial_likelihood(
    PartialLikelihood loss, const double* eta, Local local
) noexcept:
    """It leaves each term's sum of risks in `by_term`."""
    cdef RiskSets sets = loss.sets
    cdef double found = 0.0
    for i in range(loss.n_rows):
        # Beyond this, the square of a sum of risks would leave the range of floating point.
        local._risk[i] = held_within(eta[i], 290.0)
        found -= loss.events[i] * local._risk[i]
    for i in range(loss.n_rows):  # As one loop, these two would not vectorise.
        local._risk[i] = loss.factors[i] * quick_exp(local._risk[i])
    sets.gather(data(local._risk), data(local.by_term))
    for k in range(loss.n_terms):
        found += sets.weight[k] * quick_log(local.by_term[k])
    return found


cdef wide_void _partial_derivatives(PartialLikelihood loss, Local local) noexcept:
    cdef RiskSets sets = loss.sets
    cdef double inverse
    for k in range(loss.n_terms):
        inverse = 1 / local.by_term[k]
        local._hazard[k] = sets.weight[k] * inverse
        local.by_term[k] = sets.weight[k] * inverse * inverse
    sets.scatter(data(local._hazard), data(local._diagonal))
    for i in range(loss.n_rows):
        local._diagonal[i] *= local._risk[i]
        local._gradient[i] = local._diagonal[i] - loss.events[i]


cdef wide_void _partial_hessian_times(
    RiskSets sets, Local local, const double* vector, double* out
) noexcept:
    for i in range(sets.n_rows):
        out[i] = local._risk[i] * vector[i]
    sets.gather(out, data(local.scratch))
    for k in range(sets.n_terms):
        local.scratch[k] *= local.by_term[k]
    sets.scatter(data(local.scratch), out)
    for i in range(sets.n_rows):
        out[i] = local._diagonal[i] * vector[i] - local._risk[i] * out[i]


cdef wide_void _multiply(double* out, const double* a, const double* b, Index size) noexcept:
    for i in range(size):
        out[i] = a[i] * b[i]


def exp_and_log(double x):
    """The quick ones, to be tested."""
    return quick_exp(x), quick_log(x)
