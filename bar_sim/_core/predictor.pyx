"""A loss of η = Zβ, as a function of β."""

from libc.math cimport NAN, isfinite

from bar_sim._core.arrays cimport (
    data,
    fill,
    floats,
    matrix,
    places,
    row_of,
    stop_if_interrupted,
    table,
    total,
    zeros,
)

import numpy as np


cdef class Predictor:
    """A loss as a function of the coefficients of some columns, with room to work in."""

    def __cinit__(self, Columns columns not None, Loss loss not None):
        if columns.n_rows != loss.n_rows:
            raise ValueError(f"the columns have {columns.n_rows} rows, the loss {loss.n_rows}")
        self.columns, self.loss, self.local = columns, loss, Local(loss)
        self.eta, self._column = zeros(loss.n_rows), zeros(loss.n_rows)
        self._curved, self._block = table(4, loss.n_rows), table(4, columns.n_columns)

    cdef double evaluate(self, const Index* chosen, const double* coef, Index count) except? -1:
        self.columns.combine(chosen, coef, count, data(self.eta))
        return self.loss.evaluate(data(self.eta), self.local)

    cdef void fill_gradient(self, const Index* chosen, Index count, double* out) noexcept:
        """The gradient in the coefficients."""
        self.columns.project(chosen, count, data(self.local._gradient), out)

    cdef int fill_gram(
        self,
        Local local,
        const Index* chosen,
        Index first,
        Index count,
        double scale,
        double[:, ::1] gram,
    ) except -1:
        """`scale` times the Hessian in the coefficients, from its row `first` on."""
        cdef Index top, end
        for top in range(first, count, 4):
            stop_if_interrupted()
            end = min(top + 4, count)
            for row in range(top, end):
                self.columns.read(chosen[row], data(self._column))
                self.loss.hessian_times(local, data(self._column), row_of(self._curved, row - top))
            self.columns.project_four(chosen, end, self._curved, self._block)
            for other in range(end):
                for row in range(max(top, other), end):
                    gram[row, other] = gram[other, row] = scale * self._block[row - top, other]
        return 0

    def at(self, params):
        """The loss, and its derivatives in η."""
        cdef Index p = self.columns.n_columns
        cdef const Index[::1] every = np.arange(p)
        cdef const double[::1] coef = floats(params, p)
        return self.evaluate(places(every), data(coef), p), self.local

    def derivatives(self, params):
        """The loss, its gradient and its Hessian."""
        cdef Index p = self.columns.n_columns
        cdef const Index[::1] every = np.arange(p)
        value, gradient, hessian = self.at(params)[0], zeros(p), table(p, p)
        self.fill_gradient(places(every), p, data(gradient))
        self.fill_gram(self.local, places(every), 0, p, 1.0, hessian)
        return value, gradient, hessian

    def along(self, path):
        """The loss at each row of parameters, or NaN for a row that is not finite."""
        cdef Index p = self.columns.n_columns
        cdef const Index[::1] every = np.arange(p)
        cdef const double[:, ::1] rows = matrix(path, -1, p)
        out = zeros(rows.shape[0])
        cdef double[::1] values = out
        fill(data(values), NAN, values.shape[0])
        for k in range(rows.shape[0]):
            stop_if_interrupted()
            if isfinite(total(row_of(rows, k), p)):
                self.columns.combine(places(every), row_of(rows, k), p, data(self.eta))
                values[k] = self.loss.value(data(self.eta), self.local)
        return out
