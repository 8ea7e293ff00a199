"""A separable penalty on a quadratic loss: the minimum of β′Gβ/2 − v′β + Σ p(‖β_b‖).

Sweeps decide which coefficients, or blocks b of them, are not zero. Between sweeps, Newton's method
settles those, which sweeps alone do slowly when G is ill-conditioned. `residual` is v − Gβ.
"""

from libc.math cimport fabs, sqrt

from bar_sim._core.arrays cimport (
    block_widths,
    copy,
    data,
    fill,
    norm,
    row_of,
    short_dot,
    table,
    wide_void,
    zeros,
)


cdef class Descent:
    """For up to `capacity` coefficients. `gram` has that many rows, of `length` numbers."""

    def __cinit__(self, Penalty penalty not None, Index capacity, Index length, *others):
        self.penalty, self.gram = penalty, table(capacity, length)
        self.coef, self.residual, self.lam = zeros(capacity), zeros(capacity), zeros(capacity)
        self.widths, self.signs = block_widths(None, capacity), zeros(capacity)

    cdef bint settle(self, double tol, Index max_sweeps, double inflation) except -1:
        """Solve in place, until no gradient is out by `tol`. Return whether that was reached.

        An `inflation` above 1 overstates the curvature in sweeps, so that a coefficient jumps
        between 0 and a distant minimum only for a clear gain. The stationary points stay the same.
        """
        raise NotImplementedError

    cdef void gram_has_changed(self) noexcept:
        pass

    cdef double* gram_row(self, Index j) noexcept:
        return row_of(self.gram, j)

    cdef void add_to_diagonal(self, Index j, double extra) noexcept:
        self.gram_row(j)[j] += extra

    cdef void multiply(self, const double* vector, double* out) noexcept:
        """out = G·vector."""
        _symmetric_product(self.gram, vector, self.size, out)

    cdef void start_from(self, const double* coef, const double* linear) noexcept:
        copy(data(self.coef), coef, self.size)
        self.multiply(coef, data(self.residual))
        for j in range(self.size):
            self.residual[j] = linear[j] - self.residual[j]

    cdef double block_lambda(self, Index first) noexcept:
        """The λ of the penalty on the size of this block."""
        return self.lam[first] * (1 - self.penalty.within * (self.widths[first] > 1))

    cdef double corner(self, Index first) noexcept:
        """The λ of the lasso on each of its coefficients. `lam` holds a factor of √width."""
        if self.penalty.within == 0.0 or self.widths[first] < 2:
            return 0.0
        return self.lam[first] * self.penalty.within / sqrt(self.widths[first])

    cdef double penalty_increase(self, const double* old, const double* new) except? -1:
        cdef double found = 0.0, lam, corner
        for j in range(self.size):
            if self.widths[j] and (old[j] != new[j] or self.widths[j] > 1):
                lam, corner = self.block_lambda(j), self.corner(j)
                found += self.penalty.at(_size(new + j, self.widths[j]), lam).value
                found -= self.penalty.at(_size(old + j, self.widths[j]), lam).value
                for k in range(j, j + self.widths[j] * (corner > 0)):
                    found += corner * (fabs(new[k]) - fabs(old[k]))
        return found


cdef inline double _size(const double* block, Index width) noexcept:
    return fabs(block[0]) if width == 1 else norm(block, width)


cdef wide_void _symmetric_product(
    const double[:, ::1] gram, const double* vector, Index size, double* out
) noexcept:
    """The time goes in reading the matrix, so each entry below the diagonal serves twice."""
    cdef Index top, row, end
    cdef const double* g[4]
    cdef double v[4]
    cdef double by_0, by_1, by_2, by_3
    fill(out, 0.0, size)
    for top in range(0, size, 4):
        end = min(top + 4, size)
        for row in range(4):
            g[row] = row_of(gram, min(top + row, end - 1))
            v[row] = vector[top + row] if top + row < end else 0.0
        by_0 = by_1 = by_2 = by_3 = 0.0
        for j in range(top):
            by_0, by_1 = by_0 + g[0][j] * vector[j], by_1 + g[1][j] * vector[j]
            by_2, by_3 = by_2 + g[2][j] * vector[j], by_3 + g[3][j] * vector[j]
            out[j] += v[0] * g[0][j] + v[1] * g[1][j] + v[2] * g[2][j] + v[3] * g[3][j]
        v[0], v[1], v[2], v[3] = by_0, by_1, by_2, by_3
        for row in range(end - top):
            out[top + row] = v[row] + short_dot(g[row] + top, vector + top, end - top)
