"""Columns of which only the entries that are not 0 are stored."""

from libc.math cimport sqrt
from libc.stdint cimport uint32_t

from bar_sim._core.arrays cimport Index, fill, floats, index_zeros, indexes, total
from bar_sim._core.columns cimport Columns, Moments

import numpy as np


cdef class SparseColumns(Columns):
    """z = x·factor − shift, where x is in the arrays of SciPy's CSC format.

    A column is never made dense: its shift is applied to the sum of the vector that it meets. If
    every stored value is 1, `values` is empty, which halves what a product has to read.
    """

    cdef readonly object values, rows, starts, factor, shift
    cdef const double[::1] _value
    cdef double[::1] _factor, _shift
    cdef const uint32_t[::1] _row
    cdef const Index[::1] _start
    cdef bint _are_ones

    def __cinit__(self, Index n_rows, values, rows, starts, factor, shift):
        self._row = self.rows = np.ascontiguousarray(rows, np.uint32)
        self._factor = self.factor = floats(factor).copy()
        self._are_ones = not len(values)
        self._value = self.values = floats(values, 0 if self._are_ones else len(rows))
        self._shift = self.shift = floats(shift, len(factor)).copy()
        self._start = self.starts = indexes(starts, len(rows) + 1, len(factor) + 1)
        if n_rows < 0 or (len(rows) and self.rows.max() >= n_rows):
            raise IndexError(f"a sparse column has an entry beyond its {n_rows} rows")
        if (np.diff(self.starts) < 0).any():
            raise IndexError("a sparse column ends before it starts")
        self.rows.flags.writeable = self.starts.flags.writeable = False  # They have been checked.
        self.n_rows, self.n_columns, self.is_sparse = n_rows, len(factor), True

    def __reduce__(self):
        own = self.values, self.rows, self.starts, self.factor, self.shift
        return type(self), (self.n_rows, *own)

    cdef inline double value(self, Index entry) noexcept:
        return 1.0 if self._are_ones else self._value[entry]

    cdef void combine(
        self, const Index* chosen, const double* coef, Index count, double* out
    ) noexcept:
        cdef double offset = 0.0, weight
        for k in range(count):
            offset -= coef[k] * self._shift[chosen[k]]
        fill(out, offset, self.n_rows)
        for k in range(count):
            j = chosen[k]
            weight = coef[k] * self._factor[j]
            if weight != 0.0:
                for entry in range(self._start[j], self._start[j + 1]):
                    out[self._row[entry]] += weight * self.value(entry)

    cdef void project(
        self, const Index* chosen, Index count, const double* vector, double* out
    ) noexcept:
        cdef double sum_of_all = total(vector, self.n_rows), product
        for k in range(count):
            j, product = chosen[k], 0.0
            for entry in range(self._start[j], self._start[j + 1]):
                product += self.value(entry) * vector[self._row[entry]]
            out[k] = product * self._factor[j] - sum_of_all * self._shift[j]

    cdef double weighted_square(self, Index j, const double* weights, double sum_of_all) noexcept:
        cdef double shift = self._shift[j], square = sum_of_all * shift * shift, x
        for entry in range(self._start[j], self._start[j + 1]):
            x = self._factor[j] * self.value(entry)
            square += weights[self._row[entry]] * x * (x - 2 * shift)
        return square

    cdef double stored(self, const Index* chosen, Index count) noexcept:
        cdef Index found = 0
        for k in range(count):
            found += self._start[chosen[k] + 1] - self._start[chosen[k]]
        return found

    cdef Moments moments(self, Index j, const double* shares, Index n_counted) noexcept:
        cdef double stored = 0.0, mean = 0.0, square = 0.0, share
        cdef Index count = 0
        for entry in range(self._start[j], self._start[j + 1]):
            share = shares[self._row[entry]]
            stored = stored + share
            mean = mean + share * self.value(entry)
            count = count + (share > 0)
        for entry in range(self._start[j], self._start[j + 1]):
            square += shares[self._row[entry]] * (self.value(entry) - mean) ** 2
        square += (1 - stored) * mean * mean * (count < n_counted)
        cdef double spread = sqrt(square) if square > 1e-24 * mean * mean else 0.0
        return Moments(mean * self._factor[j] - self._shift[j], spread * self._factor[j])

    cdef void rescale_column(self, Index j, double centre, double factor) noexcept:
        self._factor[j] *= factor
        self._shift[j] = (self._shift[j] + centre) * factor

    def of_rows(self, rows):
        """A copy of distinct rows, in this order."""
        new_row = np.full(self.n_rows, -1, np.int32)
        new_row[indexes(rows, self.n_rows)] = np.arange(len(rows))
        if np.count_nonzero(new_row >= 0) < len(rows):
            raise ValueError("a sparse row can be taken only once")
        values = np.empty(0 if self._are_ones else len(self.rows) + 1)
        kept, starts = np.empty(len(self.rows) + 1, np.uint32), index_zeros(self.n_columns + 1)
        cdef int[::1] place = new_row
        cdef double[::1] value = values
        cdef uint32_t[::1] row = kept
        cdef Index[::1] start = starts
        cdef Index size = 0
        for j in range(self.n_columns):
            for entry in range(self._start[j], self._start[j + 1]):
                row[size] = place[self._row[entry]]
                if not self._are_ones:
                    value[size] = self._value[entry]
                size += place[self._row[entry]] >= 0
            start[j + 1] = size
        return type(self)(len(rows), values[:size], kept[:size], starts, self.factor, self.shift)
