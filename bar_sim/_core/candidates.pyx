"""The columns outside a working set, and which of them would enter it.

By Cauchy and Schwarz, a column's gradient changes by at most its length times the change of the
gradient in η. So a column that was far from entering need not be read again for a while.
"""

from libc.math cimport fabs, sqrt

from bar_sim._core.arrays cimport (
    add,
    block_widths,
    data,
    floats,
    index_zeros,
    indexes,
    places,
    total,
    wide_double,
    zeros,
)

import numpy as np

#: The slack of a gradient that has not been measured.
cdef double UNKNOWN = 1e100


cdef class Candidates:
    """Gradients are of the loss over n."""

    def __cinit__(
        self,
        Predictor model not None,
        Penalty penalty not None,
        double n,
        columns,
        weights,
        widths,
        signs=None,
    ):
        self.model, self.penalty, self.n = model, penalty, n
        self.columns = indexes(columns, model.columns.n_columns)
        cdef Index p = self.columns.shape[0]
        if p > model.columns.n_columns:
            raise ValueError("a column is a candidate more than once")
        self.weights, self.widths = floats(weights, p), block_widths(widths, p)
        self.signs = zeros(p) if signs is None else floats(signs, p)
        if not np.all(self.weights.base >= 0):
            raise ValueError("a weight is negative or NaN")
        self.is_member, self.entering = index_zeros(p), index_zeros(p)
        self.gradient, self.slack, self.strength = zeros(p), np.full(p, UNKNOWN), zeros(p)
        squares = model.columns.weighted_squares(columns, np.ones(model.loss.n_rows))
        self._lengths, self._reference = np.sqrt(np.abs(squares)), zeros(model.loss.n_rows)
        self._unknown, self._unknown_columns = index_zeros(p), index_zeros(p)

    cdef int find_entering(self, double lam) except -1:
        """List the blocks that would leave 0, at the point that the model was last evaluated at."""
        cdef const double* slope = data(self.model.local._gradient)
        cdef Index n_rows = self._reference.shape[0], count = 0, first
        cdef double drift = _move_to(data(self._reference), slope, n_rows), curvature = 1.0
        add(data(self.slack), drift / self.n, data(self._lengths), self.slack.shape[0])
        if not self.model.loss.quadratic:
            # Whether a concave penalty lets one jump depends on its curvature. This guesses low.
            curvature = max(total(data(self.model.local._diagonal), n_rows) / self.n / 3, 1e-9)

        self._list_possible(lam, curvature)
        for k in range(self.n_entering):
            first = self.entering[k]
            for place in range(first, first + self.widths[first]):
                self._unknown[count], self._unknown_columns[count] = place, self.columns[place]
                count += self.slack[place] != 0.0
        if count:
            self.model.fill_gradient(places(self._unknown_columns), count, data(self.strength))
            for k in range(count):
                self.gradient[self._unknown[k]] = self.strength[k] / self.n
                self.slack[self._unknown[k]] = 0.0
            self._list_possible(lam, curvature)
        return 0

    cdef Index pop_strongest(self) noexcept:
        cdef Index best = 0
        for k in range(self.n_entering):
            best = k if self.strength[k] > self.strength[best] else best
        self.strength[best] = -1.0
        return self.entering[best]

    cdef void release(self, Index place) noexcept:
        self.is_member[place], self.slack[place] = False, UNKNOWN

    cdef inline double _pull(self, Index place, double corner) noexcept:
        """The most that the gradient may draw a coefficient from 0, beyond a lasso's corner."""
        cdef double gradient = self.gradient[place], sign = self.signs[place]
        return max((-sign * gradient if sign else fabs(gradient)) + self.slack[place] - corner, 0.0)

    cdef int _list_possible(self, double lam, double curvature) except -1:
        """Those that would enter with the largest gradients that the slack allows."""
        # Under one weight, only a size between these two needs the penalty's threshold.
        cdef double weight = -1.0, stays_out = 0.0, enters = UNKNOWN, size, own, corner
        cdef double within = self.penalty.within
        self.n_entering = 0
        for first in range(self.columns.shape[0]):
            if not self.widths[first] or self.is_member[first]:
                continue
            own, size = self.weights[first], self._pull(first, 0.0)
            if self.widths[first] > 1:
                corner = lam * own * within / sqrt(self.widths[first]) if within else 0.0
                own, size = own * (1 - within), 0.0
                for j in range(first, first + self.widths[first]):
                    size += self._pull(j, corner) ** 2
                size = sqrt(size)
            if own != weight:
                weight, stays_out, enters = own, 0.0, UNKNOWN / 2
            if stays_out < size < enters:
                if self.penalty.threshold(size / curvature, curvature, lam * weight) == 0.0:
                    stays_out = size
                else:
                    enters = size
            if size >= enters:
                self.entering[self.n_entering] = first
                self.strength[self.n_entering] = size / self.weights[first]
                self.n_entering += 1
        return 0


cdef wide_double _move_to(double* old, const double* new, Index size) noexcept:
    """Return how far that is."""
    cdef double square = 0.0
    for i in range(size):
        square += (new[i] - old[i]) * (new[i] - old[i])
        old[i] = new[i]
    return sqrt(square)
