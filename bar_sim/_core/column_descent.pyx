"""The descent by blocks where the columns outnumber the rows.

G = scale·Z′HZ is then larger than Z, and slower to multiply by. So only its diagonal blocks are
formed, and each product goes through the columns. `gram` is a band about the diagonal.
"""

from bar_sim._core.arrays cimport add, copy, data, fill, index_zeros, places, table, zeros


cdef class ColumnDescent(BlockDescent):
    def __cinit__(self, penalty, Index capacity, band, Predictor model, anchor, columns, scale):
        self.model, self.anchor, self.columns, self.scale = model, anchor, columns, scale
        self.extra, self._values = zeros(capacity), zeros(capacity)
        self._active_columns = index_zeros(capacity)

    cdef int extend(self, Index first) except -1:
        """Form the diagonal blocks from this place on."""
        cdef Index widest = self.gram.shape[1] // 2 + 1, width
        self._eta, self._curved, self._moved = table(3, self.model.loss.n_rows)
        cdef double[:, ::1] block = table(widest, widest)
        for j in range(first, self.size):
            width, self.extra[j] = self.widths[j], 0.0
            self.model.fill_gram(self.anchor, &self.columns[j], 0, width, self.scale, block)
            for k in range(width):
                copy(self.gram_row(j + k) + j, &block[k, 0], width)
        return 0

    cdef double* gram_row(self, Index j) noexcept:
        """It may be read only within j's block."""
        return &self.gram[j, self.gram.shape[1] // 2] - j

    cdef void add_to_diagonal(self, Index j, double extra) noexcept:
        self.gram_row(j)[j] += extra
        self.extra[j] += extra

    cdef void _curve(self, const Index* columns, const double* coef, Index count) noexcept:
        """Put HZβ in `_curved`."""
        self.model.columns.combine(columns, coef, count, data(self._eta))
        self.model.loss.hessian_times(self.anchor, data(self._eta), data(self._curved))

    cdef void multiply(self, const double* vector, double* out) noexcept:
        self._curve(places(self.columns), vector, self.size)
        self.model.columns.project(places(self.columns), self.size, data(self._curved), out)
        for j in range(self.size):
            out[j] = self.scale * out[j] + self.extra[j] * vector[j]

    cdef void multiply_active(self, const double* vector, double* out) noexcept:
        cdef Index count = 0
        for j in range(self.size):
            self._active_columns[count] = self.columns[j]
            count += self.is_active[j] != 0.0
        self._curve(places(self.columns), vector, self.size)
        self.model.columns.project(
            places(self._active_columns), count, data(self._curved), data(self._values)
        )
        count = 0
        for j in range(self.size):
            out[j] = 0.0
            if self.is_active[j]:
                out[j] = self.scale * self._values[count] + self.extra[j] * vector[j]
                count = count + 1

    cdef double sweep(self, double inflation) except? -1:
        """A block's residual is brought up to date when its turn comes, and all at the end."""
        cdef Index width, n_rows = self._moved.shape[0]
        cdef double largest = 0.0, change
        cdef double* seen = data(self._values)
        fill(data(self._moved), 0.0, n_rows)
        for first in range(self.size):
            width = self.widths[first]
            if not width:
                continue
            self.model.columns.project(&self.columns[first], width, data(self._moved), seen + first)
            for j in range(first, first + width):
                self.residual[j] -= self.scale * seen[j]
            change = self.step_in_block(first, inflation)
            if change:
                self._curve(&self.columns[first], &self.step[first], width)
                add(data(self._moved), 1.0, data(self._curved), n_rows)
                largest = max(largest, change)
        self.model.columns.project(
            places(self.columns), self.size, data(self._moved), data(self.product)
        )
        for j in range(self.size):
            self.residual[j] -= (
                self.scale * (self.product[j] - seen[j]) + self.extra[j] * self.step[j]
            )
        return largest
