"""Columns that are stored whole."""

from libc.math cimport sqrt

from bar_sim._core.arrays cimport (
    Index,
    combine_rows,
    copy,
    indexes,
    matrix,
    row_of,
    short_dot,
    wide_double,
    wide_void,
)
from bar_sim._core.columns cimport Columns, Moments

import numpy as np


cdef class DenseColumns(Columns):
    """`dense` has a row for each column."""

    cdef readonly object dense
    cdef const double[:, ::1] z

    def __cinit__(self, dense):
        self.z = self.dense = matrix(dense)
        self.n_columns, self.n_rows = self.z.shape[0], self.z.shape[1]

    def __reduce__(self):
        return type(self), (self.dense,)

    cdef void combine(
        self, const Index* chosen, const double* coef, Index count, double* out
    ) noexcept:
        combine_rows(self.z, chosen, coef, count, out, self.n_rows)

    cdef void project(
        self, const Index* chosen, Index count, const double* vector, double* out
    ) noexcept:
        _project(self.z, chosen, count, vector, out)

    cdef void project_four(
        self, const Index* chosen, Index count, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept:
        _project_four(self.z, chosen, count, vectors, out)

    cdef void read(self, Index j, double* out) noexcept:
        copy(out, row_of(self.z, j), self.n_rows)

    cdef double weighted_square(self, Index j, const double* weights, double sum_of_all) noexcept:
        return _squares_about(row_of(self.z, j), 0.0, weights, self.n_rows)

    cdef Moments moments(self, Index j, const double* shares, Index n_counted) noexcept:
        cdef Index counted = 0
        while shares[counted] == 0:
            counted += 1
        cdef double mean = _mean(row_of(self.z, j), self.z[j, counted], shares, self.n_rows)
        return Moments(mean, sqrt(_squares_about(row_of(self.z, j), mean, shares, self.n_rows)))

    cdef void rescale_column(self, Index j, double centre, double factor) noexcept:
        _rescale(row_of(self.z, j), centre, factor, self.n_rows)

    def _check_first(self, Index p):
        super()._check_first(p)
        if not self.dense.flags.writeable:
            raise ValueError("the columns are read-only")

    def of_rows(self, rows):
        """A copy of these rows."""
        cdef const Index[::1] own = indexes(rows, self.n_rows)
        out = np.empty((self.n_columns, own.shape[0]))
        cdef double[:, ::1] z = out
        for j in range(self.n_columns):
            for i in range(own.shape[0]):
                z[j, i] = self.z[j, own[i]]
        return type(self)(out)


cdef wide_void _project(
    const double[:, ::1] z, const Index* chosen, Index count, const double* vector, double* out
) noexcept:
    cdef Index k, k1, k2, k3
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef const double* d
    cdef double by_a, by_b, by_c, by_d
    for k in range(count - count % 4, count):
        out[k] = short_dot(row_of(z, chosen[k]), vector, z.shape[1])
    for k in range(0, count - 3, 4):  # Four at a time, so that the vector is read less often.
        k1, k2, k3 = k + 1, k + 2, k + 3
        a, b = row_of(z, chosen[k]), row_of(z, chosen[k1])
        c, d = row_of(z, chosen[k2]), row_of(z, chosen[k3])
        by_a = by_b = by_c = by_d = 0.0
        for i in range(z.shape[1]):
            by_a, by_b = by_a + a[i] * vector[i], by_b + b[i] * vector[i]
            by_c, by_d = by_c + c[i] * vector[i], by_d + d[i] * vector[i]
        out[k], out[k1], out[k2], out[k3] = by_a, by_b, by_c, by_d


cdef wide_void _project_four(
    const double[:, ::1] z,
    const Index* chosen,
    Index count,
    const double[:, ::1] vectors,
    double[:, ::1] out,
) noexcept:
    """Three columns against four vectors fill the processor's registers."""
    cdef Index k, k1, k2
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef double v, a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3
    for k in range(0, count, 3):
        k1, k2 = min(k + 1, count - 1), min(k + 2, count - 1)
        a, b, c = row_of(z, chosen[k]), row_of(z, chosen[k1]), row_of(z, chosen[k2])
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = 0.0
        for i in range(z.shape[1]):
            v = vectors[0, i]
            a0, b0, c0 = a0 + a[i] * v, b0 + b[i] * v, c0 + c[i] * v
            v = vectors[1, i]
            a1, b1, c1 = a1 + a[i] * v, b1 + b[i] * v, c1 + c[i] * v
            v = vectors[2, i]
            a2, b2, c2 = a2 + a[i] * v, b2 + b[i] * v, c2 + c[i] * v
            v = vectors[3, i]
            a3, b3, c3 = a3 + a[i] * v, b3 + b[i] * v, c3 + c[i] * v
        out[0, k], out[1, k], out[2, k], out[3, k] = a0, a1, a2, a3
        out[0, k1], out[1, k1], out[2, k1], out[3, k1] = b0, b1, b2, b3
        out[0, k2], out[1, k2], out[2, k2], out[3, k2] = c0, c1, c2, c3


cdef wide_double _mean(const double* x, double origin, const double* shares, Index n) noexcept:
    """Measured from one of its own values, a constant is all zeros."""
    cdef double mean = 0.0
    for i in range(n):
        mean += shares[i] * (x[i] - origin)
    return origin + mean


cdef wide_double _squares_about(
    const double* x, double centre, const double* weights, Index n
) noexcept:
    cdef double square = 0.0
    for i in range(n):
        square += weights[i] * (x[i] - centre) * (x[i] - centre)
    return square


cdef wide_void _rescale(double* x, double centre, double factor, Index n) noexcept:
    for i in range(n):
        x[i] = (x[i] - centre) * factor


def transposed(x, rows, Index n_ones):
    """A row for each column of x[rows], and then so many rows of ones."""
    cdef const double[:, ::1] given = matrix(x)
    cdef const Index[::1] own = indexes(rows, given.shape[0])
    cdef Index n = own.shape[0], p = given.shape[1], top
    out = np.empty((p + max(n_ones, 0), n))
    cdef double[:, ::1] z = out
    for top in range(0, n, 64):  # So that both what is read and what is written stay in the cache.
        for j in range(p):
            for i in range(top, min(top + 64, n)):
                z[j, i] = given[own[i], j]
    out[p:] = 1.0
    return out
