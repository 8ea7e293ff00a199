"""The scaled columns z of a design, dense or sparse, and products with them."""

from libc.math cimport fabs

from bar_sim._core.arrays cimport data, floats, indexes, places, row_of, table, total, zeros

import numpy as np

#: A column whose spread is below this share of its mean is constant but for rounding.
cdef double CONSTANT = 1e-14


cdef class Columns:
    """Each product takes the `count` columns that are `chosen`."""

    cdef void combine(
        self, const Index* chosen, const double* coef, Index count, double* out
    ) noexcept:
        """out = Σ coef[k]·z[chosen[k]]."""

    cdef void project(
        self, const Index* chosen, Index count, const double* vector, double* out
    ) noexcept:
        """out[k] = z[chosen[k]]′·vector."""

    cdef void project_four(
        self, const Index* chosen, Index count, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept:
        """The same for the four rows of `vectors`, into those of `out`."""
        for row in range(4):
            self.project(chosen, count, row_of(vectors, row), row_of(out, row))

    cdef void read(self, Index j, double* out) noexcept:
        cdef double one = 1.0
        self.combine(&j, &one, 1, out)

    cdef double weighted_square(self, Index j, const double* weights, double sum_of_all) noexcept:
        return 0.0

    cdef double stored(self, const Index* chosen, Index count) noexcept:
        return self.n_rows * count

    cdef Moments moments(self, Index j, const double* shares, Index n_counted) noexcept:
        """Of a column, where `n_counted` of the shares are not 0."""
        return Moments(0.0, 0.0)

    cdef void rescale_column(self, Index j, double centre, double factor) noexcept:
        """Subtract the centre, and multiply by the factor."""

    def entries(self, chosen):
        """How many numbers a product with these columns reads."""
        cdef const Index[::1] own = indexes(chosen, self.n_columns)
        return self.stored(places(own), own.shape[0])

    def times(self, coef):
        """Zβ."""
        cdef const Index[::1] every = np.arange(self.n_columns)
        cdef const double[::1] own = floats(coef, self.n_columns)
        out = zeros(self.n_rows)
        self.combine(places(every), data(own), self.n_columns, data(out))
        return out

    def projected(self, vector):
        """Z′·vector."""
        cdef const Index[::1] every = np.arange(self.n_columns)
        cdef const double[::1] own = floats(vector, self.n_rows)
        out = zeros(self.n_columns)
        self.project(places(every), self.n_columns, data(own), data(out))
        return out

    def taken(self, chosen):
        """A row for each of these columns."""
        cdef const Index[::1] own = indexes(chosen, self.n_columns)
        out = table(own.shape[0], self.n_rows)
        cdef double[:, ::1] rows = out
        for k in range(own.shape[0]):
            self.read(own[k], row_of(rows, k))
        return out

    def weighted_squares(self, chosen, weights):
        """Σ_i weights[i]·z[i]² for each of these columns."""
        cdef const Index[::1] own = indexes(chosen, self.n_columns)
        cdef const double[::1] by_row = floats(weights, self.n_rows)
        cdef double sum_of_all = total(data(by_row), self.n_rows)
        out = zeros(own.shape[0])
        cdef double[::1] squares = out
        for k in range(own.shape[0]):
            squares[k] = self.weighted_square(own[k], data(by_row), sum_of_all)
        return out

    def rescale(self, centres, factors):
        """Subtract the centres from the first columns, and multiply by the factors, in place."""
        cdef const double[::1] centre = floats(centres), factor = floats(factors, len(centres))
        self._check_first(len(centres))
        for j in range(centre.shape[0]):
            self.rescale_column(j, centre[j], factor[j])

    def standardise(self, Index p, shares, bint to_unit_variance):
        """Centre and scale the first p columns, in place.

        Return their centres, their scales, and which of them vary.
        """
        cdef const double[::1] share = floats(shares, self.n_rows)
        cdef Index n_counted = np.count_nonzero(shares)
        self._check_first(p)
        if not n_counted:
            raise ValueError("no row has any weight")
        centres, scales, varying = zeros(p), zeros(p), np.zeros(p, bool)
        cdef double[::1] centre = centres, scale = scales
        cdef unsigned char[::1] varies = varying.view(np.uint8)
        cdef Moments own
        for j in range(p):
            own = self.moments(j, data(share), n_counted)
            centre[j], varies[j] = own.mean, own.spread > CONSTANT * fabs(own.mean)
            scale[j] = own.spread if varies[j] and to_unit_variance else 1.0
            self.rescale_column(j, centre[j], varies[j] / scale[j])
        return centres, scales, varying

    def _check_first(self, Index p):
        if not 0 <= p <= self.n_columns:
            raise ValueError(f"there are {self.n_columns} columns, and not {p}")
