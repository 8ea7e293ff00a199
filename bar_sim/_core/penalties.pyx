"""Separable penalties: their values, and their proximal step. `bar_sim.penalties` defines each."""

from libc.math cimport M_LN2, NAN, copysign, fabs, log1p

from bar_sim._core.arrays cimport Index, floats, zeros

ctypedef void (*CompiledTerms)(double, double, double, double*) noexcept


cdef class Penalty:
    def __cinit__(self, double shape, *others):
        self.shape = shape

    cdef Terms at(self, double t, double lam) except *:
        """p_λ(t) and its first two derivatives, at t ≥ 0."""
        raise NotImplementedError

    cpdef double threshold(self, double z, double curvature, double lam) except? -1:
        """Minimise curvature·(β − z)²/2 + p_λ(|β|), convex or not.

        The candidates are 0, and the minima that Newton's method finds from each end of [0, |z|].
        """
        cdef double size = fabs(z), t, low, high, gradient, following, objective
        cdef Terms p = self.at(size, lam)
        if p.value >= p.slope * size * (1 - 1e-12):
            # p lies above its chord, and this is the test for the lasso with the chord's slope.
            if curvature * size * size <= p.value:
                return 0.0
        else:
            p = self.at(0.0, lam)
            if p.curvature >= 0.0 and curvature * size <= p.slope:  # p is convex.
                return 0.0
        cdef double best = 0.0, least = 0.5 * curvature * size * size
        for end in range(2):
            t, low, high = 0.0 if end else size, 0.0, size
            for iteration in range(100):
                p = self.at(t, lam)
                if curvature + p.curvature <= 0.0:
                    break
                gradient = curvature * (t - size) + p.slope
                low, high = low if gradient > 0 else t, t if gradient > 0 else high
                following = min(max(t - gradient / (curvature + p.curvature), 0.0), size)
                if iteration >= 30:  # Newton's method is cycling at a kink of p′.
                    following = (low + high) / 2
                if fabs(following - t) <= 1e-14 * size:
                    objective = 0.5 * curvature * (t - size) ** 2 + p.value
                    if objective < least:
                        best, least = t, objective
                    break
                t = following
        return copysign(best, z) if best else 0.0

    def terms(self, double t, double lam):
        cdef Terms p = self.at(t, lam)
        return p.value, p.slope, p.curvature

    def change(self, old, new, lam):
        """Σ p(|new_j|) − p(|old_j|), each term with its own lam_j."""
        cdef const double[::1] own = floats(lam)
        cdef const double[::1] before = floats(old, len(own)), after = floats(new, len(own))
        cdef double found = 0.0
        for j in range(own.shape[0]):
            found += self.at(fabs(after[j]), own[j]).value - self.at(fabs(before[j]), own[j]).value
        return found

    def slopes(self, coef, lam):
        cdef const double[::1] own = floats(lam), values = floats(coef, len(own))
        out = zeros(len(own))
        cdef double[::1] slopes = out
        for j in range(own.shape[0]):
            slopes[j] = self.at(fabs(values[j]), own[j]).slope
        return out

    def thresholds(self, z, double curvature, lam):
        cdef const double[::1] own = floats(lam), values = floats(z, len(own))
        out = zeros(len(own))
        cdef double[::1] found = out
        for j in range(own.shape[0]):
            found[j] = self.threshold(values[j], curvature, own[j])
        return out

    def entry_lambda(self, sizes, curvatures, weights):
        """The least λ that thresholds every coefficient to 0, from above, by bisection.

        It is quickest with the strongest coefficient first.
        """
        cdef const double[::1] size = floats(sizes)
        cdef Index p = size.shape[0]
        cdef const double[::1] curvature = floats(curvatures, p), weight = floats(weights, p)
        cdef double low, middle, high = 0.0
        for j in range(p):
            if self.threshold(size[j], curvature[j], high * weight[j]) == 0.0:
                continue
            low, high = high, max(high, size[j] * curvature[j] / weight[j])
            for _ in range(1000):
                if self.threshold(size[j], curvature[j], high * weight[j]) == 0.0:
                    break
                low, high = high, 2.0 * high
            for _ in range(50):
                middle = 0.5 * (low + high)
                if self.threshold(size[j], curvature[j], middle * weight[j]) == 0.0:
                    high = middle
                else:
                    low = middle
        return high * (1.0 + 1e-6)  # Clear of rounding in the null fit that the sizes came from.


cdef class ElasticNet(Penalty):
    """Its shape is the share of the lasso: 1 is the lasso itself, and 0 is ridge.

    `l2` is a further ridge that λ does not multiply. Where λ is 0, there is no penalty at all.
    """

    cdef double l2

    def __cinit__(self, shape, double l2=0.0):
        self.l2 = l2

    cdef inline double ridge(self, double lam) noexcept:
        return lam * (1 - self.shape) + self.l2 * (lam > 0)

    cdef Terms at(self, double t, double lam) except *:
        cdef double corner = lam * self.shape, ridge = self.ridge(lam)
        return Terms((corner + ridge * t / 2) * t, corner + ridge * t, ridge)

    cpdef double threshold(self, double z, double curvature, double lam) except? -1:
        cdef double excess = curvature * fabs(z) - lam * self.shape
        return copysign(excess / (curvature + self.ridge(lam)), z) if excess > 0 else 0.0


cdef class SCAD(Penalty):
    cdef Terms at(self, double t, double lam) except *:
        cdef double a = self.shape, value
        if t <= lam:
            return Terms(lam * t, lam, 0.0)
        if t < a * lam:
            value = (2 * a * lam * t - t * t - lam * lam) / (2 * (a - 1))
            return Terms(value, (a * lam - t) / (a - 1), -1 / (a - 1))
        return Terms((a + 1) * lam * lam / 2, 0.0, 0.0)


cdef class MCP(Penalty):
    """With a shape of 1, it is the hard threshold's."""

    cdef Terms at(self, double t, double lam) except *:
        cdef double gamma = self.shape
        if t < gamma * lam:
            return Terms(lam * t - t * t / (2 * gamma), lam - t / gamma, -1 / gamma)
        return Terms(gamma * lam * lam / 2, 0.0, 0.0)


cdef class SICA(Penalty):
    cdef Terms at(self, double t, double lam) except *:
        cdef double tau = self.shape, height = lam * (tau + 1) / (tau + t)
        cdef double slope = height * tau / (tau + t)
        return Terms(height * t, slope, -2 * slope / (tau + t))


cdef class SELO(Penalty):
    cdef Terms at(self, double t, double lam) except *:
        cdef double height = lam / M_LN2
        cdef double near = 2 / (2 * t + self.shape), far = 1 / (t + self.shape)
        return Terms(height * log1p(t * far), height * (near - far), height * (far**2 - near**2))


cdef class OwnPenalty(Penalty):
    """A user's. Its `formula` gives the terms, and may have the `address` of a compiled copy."""

    cdef object formula
    cdef CompiledTerms compiled

    def __cinit__(self, shape, formula):
        self.formula, self.compiled = formula, <CompiledTerms> <size_t> formula.address

    cdef Terms at(self, double t, double lam) except *:
        cdef Terms found = Terms(NAN, NAN, NAN)
        if self.compiled:
            self.compiled(t, lam, self.shape, <double*> &found)
        else:
            found.value, found.slope, found.curvature = self.formula(t, lam, self.shape)
        return found
