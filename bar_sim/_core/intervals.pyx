"""The likelihood of interval-censored times, whose baseline is a sum of curves."""

from libc.math cimport exp, expm1, log, log1p

from bar_sim._core.arrays cimport (
    Index,
    data,
    floats,
    indexes,
    matrix,
    row_of,
    short_add,
    short_dot,
    table,
    wide_double,
    zeros,
)


cpdef enum:
    CENSORED
    INTERVAL
    EXACT


cdef struct Local:
    # A subject's loss, and its derivatives in a and g.
    double value, by_a, by_g, by_aa, by_ag, by_gg


cdef inline Local _proportional(double a, double g, Index kind) noexcept:
    cdef double chance, slope
    if kind == INTERVAL:
        chance = -expm1(-g)
        slope = (chance - 1) / chance
        return Local(a - log(chance), 1.0, slope, 0.0, 0.0, -slope / chance)
    if kind == EXACT:
        return Local(a - log(g), 1.0, -1 / g, 0.0, 0.0, 1 / (g * g))
    return Local(a, 1.0, 0.0, 0.0, 0.0, 0.0)


cdef inline Local _transformed(double a, double g, Index kind, double r) noexcept:
    """The cumulative hazard is log(1 + ra)/r, with the slope u at a, and v at a + g."""
    cdef double u = 1 / (1 + r * a), v = 1 / (1 + r * (a + g)), value = log1p(r * a) / r
    if kind == CENSORED:
        return Local(value, u, 0.0, -r * u * u, 0.0, 0.0)
    if kind == EXACT:
        value, u, v = (1 + r) * value - log(g), (1 + r) * u, -r * (1 + r) * u * u
        return Local(value, u, -1 / g, v, 0.0, 1 / (g * g))
    cdef Local f = _proportional(0.0, log1p(r * g * u) / r, kind)
    cdef double gap = -r * g * u * v
    return Local(
        value + f.value,
        u + f.by_g * gap,
        f.by_g * v,
        f.by_gg * gap * gap - r * u * u - r * f.by_g * gap * (u + v),
        (f.by_gg * gap - r * f.by_g * v) * v,
        (f.by_gg - r * f.by_g) * v * v,
    )


cdef class IntervalLikelihood:
    """A subject's loss is a function of a = Λ₀(left)·e^η and g = (Λ₀(right) − Λ₀(left))·e^η.

    For an exact time, g has the slope of Λ₀ instead. `before` and `during` have each curve's part
    of those two values of Λ₀.
    """

    cdef const double[:, ::1] before, during
    cdef const Index[::1] kind
    cdef double transformation

    def __cinit__(self, before, during, kind, double transformation=0.0):
        self.kind, self.before = indexes(kind, 3), matrix(before, len(kind))
        self.during = matrix(during, len(kind), self.before.shape[1])
        self.transformation = transformation

    def __reduce__(self):
        return type(self), (self.before.base, self.during.base, self.kind.base, self.transformation)

    def evaluate(self, columns, params, int order):
        """The loss, its gradient and its Hessian. Those above `order` are left empty."""
        cdef const double[:, ::1] z = matrix(columns, self.kind.shape[0])
        cdef Index p = z.shape[1], size = p + self.before.shape[1], curved = size * (order > 1)
        cdef const double[::1] own = floats(params, size)
        gradient, hessian = zeros(size * (order > 0)), table(curved, curved)
        weighted = table(z.shape[0], curved)
        value = self.add_up(z, data(own), gradient, hessian, weighted)
        if curved:
            hessian[:p] = z.base.T @ weighted
            hessian[p:, :p] = hessian[:p, p:].T
        return value, gradient, hessian

    cdef wide_double add_up(
        self,
        const double[:, ::1] z,
        const double* params,
        double[::1] gradient,
        double[:, ::1] hessian,
        double[:, ::1] weighted,
    ) noexcept:
        """The Hessian's rows of the coefficients are left as Z′·weighted."""
        cdef Index p = z.shape[1], m = self.before.shape[1]
        cdef double total = 0.0, r = self.transformation, risk, a, g, along_a, along_g
        cdef double* before
        cdef double* during
        cdef Local f
        for i in range(z.shape[0]):
            before, during = row_of(self.before, i), row_of(self.during, i)
            risk = exp(short_dot(row_of(z, i), params, p))
            a, g = risk * short_dot(before, params + p, m), risk * short_dot(during, params + p, m)
            f = _transformed(a, g, self.kind[i], r) if r else _proportional(a, g, self.kind[i])
            total += f.value
            if gradient.shape[0]:
                short_add(data(gradient), f.by_a * a + f.by_g * g, row_of(z, i), p)
                for k in range(m):
                    gradient[p + k] += risk * (f.by_a * before[k] + f.by_g * during[k])
            if not hessian.shape[0]:
                continue
            along_a = f.by_a + f.by_aa * a + f.by_ag * g
            along_g = f.by_g + f.by_ag * a + f.by_gg * g
            short_add(row_of(weighted, i), along_a * a + along_g * g, row_of(z, i), p)
            for k in range(m):
                weighted[i, p + k] = risk * (along_a * before[k] + along_g * during[k])
                a, g = risk * risk * before[k], risk * risk * during[k]
                short_add(&hessian[p + k, p], f.by_ag * a + f.by_gg * g, during, m)
                if r:
                    short_add(&hessian[p + k, p], f.by_aa * a + f.by_ag * g, before, m)
        return total
