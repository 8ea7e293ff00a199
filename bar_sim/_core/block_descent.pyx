"""The descent for groups, and for penalties of any shape.

Their curvature changes at every step, so a Cholesky factor would not last: Newton's equations are
solved by conjugate gradients.
"""

from libc.math cimport INFINITY, copysign, fabs, isfinite

from bar_sim._core.arrays cimport (
    add,
    copy,
    data,
    dot,
    fill,
    norm,
    row_of,
    stop_if_interrupted,
    table,
)
from bar_sim._core.penalties cimport Terms


cdef class BlockDescent(Descent):
    def __cinit__(self, penalty, Index capacity, *others):
        (
            self.unit, self.along, self.across, self.size_of, self.is_active, self.step,
            self.unsolved, self.direction, self.product, self.scaled, self.trial,
        ) = table(11, capacity)

    cdef bint settle(self, double tol, Index max_sweeps, double inflation) except -1:
        cdef double change
        for _ in range(max_sweeps):
            stop_if_interrupted()
            change = self.sweep(inflation)
            if not tol < change < 1e20 * tol:
                return change <= tol
            self.solve_newtons_equations(tol)
            self.take_step()
        return False

    cdef double sweep(self, double inflation) except? -1:
        """A proximal step on each block in turn. Return the largest change, as a gradient."""
        cdef double largest = 0.0
        for first in range(self.size):
            if self.widths[first]:
                largest = max(largest, self.step_in_block(first, inflation))
                for j in range(first, first + self.widths[first]):
                    if self.step[j] != 0.0:
                        add(data(self.residual), -self.step[j], row_of(self.gram, j), self.size)
        return largest

    cdef double step_in_block(self, Index first, double inflation) except? -1:
        """Move `coef` by `step`, and leave `residual` to the caller. Return the change."""
        cdef Index width = self.widths[first]
        cdef double curvature = 0.0, largest = 0.0, row_sum, size, shrinkage, z
        cdef double corner = self.corner(first), lam = self.block_lambda(first)
        fill(&self.step[first], 0.0, width)
        # Gershgorin's bound, which is exact for orthonormal columns.
        for j in range(first, first + width):
            row_sum = 0.0
            for k in range(first, first + width):
                row_sum += fabs(self.gram_row(j)[k])
            curvature = max(curvature, inflation * row_sum)
        if not curvature > 0.0:
            return 0.0
        for j in range(first, first + width):
            z = self.coef[j] + self.residual[j] / curvature
            if z * self.signs[j] < 0 or fabs(z) * curvature < corner:
                self.trial[j] = 0.0
            else:
                self.trial[j] = z - copysign(corner / curvature, z)
        size = norm(&self.trial[first], width)
        if not isfinite(size):
            return INFINITY
        shrinkage = self.penalty.threshold(size, curvature, lam) / size if size else 0.0
        for j in range(first, first + width):
            self.step[j] = shrinkage * self.trial[j] - self.coef[j]
            self.coef[j], largest = shrinkage * self.trial[j], max(largest, fabs(self.step[j]))
        return curvature * largest

    cdef void multiply_active(self, const double* vector, double* out) noexcept:
        """`multiply`, where only the rows of the non-zero blocks are wanted."""
        self.multiply(vector, out)

    cdef int solve_newtons_equations(self, double tol) except -1:
        """In the non-zero blocks, roughly. The solution is `step`."""
        cdef Index p = self.size
        cdef double steepest = 0.0, size, own, now, before = INFINITY, length, corner
        cdef Terms terms
        for first in range(p):
            size = norm(&self.coef[first], self.widths[first])
            terms, corner, self.size_of[first] = Terms(0.0, 0.0, 0.0), self.corner(first), size
            if size:
                terms = self.penalty.at(size, self.block_lambda(first))
            self.along[first] = terms.curvature
            self.across[first] = terms.slope / size if size else 0.0
            for j in range(first, first + self.widths[first]):
                self.unit[j] = self.coef[j] / size if size else 0.0
                self.is_active[j] = self.coef[j] != 0.0 if corner or self.signs[j] else size > 0
                self.unsolved[j] = self.is_active[j] * (
                    self.residual[j] - terms.slope * self.unit[j] - copysign(corner, self.coef[j])
                )
                self.step[j], self.direction[j] = 0.0, 0.0
                steepest = max(steepest, fabs(self.unsolved[j]))

        cdef double goal = max(0.05 * steepest, tol / 2)
        for _ in range(p + 20):
            if steepest <= goal:
                break
            fill(data(self.scaled), 0.0, p)
            for first in range(p):
                own = self.gram_row(first)[first]
                if self.size_of[first] and own > 0:
                    _add_block_product(
                        self,
                        first,
                        1 / max(own + self.along[first], own / 10),
                        1 / (own + self.across[first]),
                        data(self.unsolved),
                        data(self.scaled),
                    )
            now = dot(data(self.unsolved), data(self.scaled), p)
            for j in range(p):
                self.direction[j] = self.scaled[j] + now / before * self.direction[j]
            self.multiply_active(data(self.direction), data(self.product))
            for first in range(p):
                _add_block_product(
                    self,
                    first,
                    self.along[first],
                    self.across[first],
                    data(self.direction),
                    data(self.product),
                )
            own = dot(data(self.direction), data(self.product), p)
            if not own > 0.0:
                break
            length, before, steepest = now / own, now, 0.0
            for j in range(p):
                self.step[j] += length * self.direction[j]
                self.unsolved[j] -= length * self.product[j] * self.is_active[j]
                steepest = max(steepest, fabs(self.unsolved[j]))
        return 0

    cdef int take_step(self) except -1:
        """As much of it as lowers the objective."""
        cdef Index p = self.size
        cdef double length = 1.0, forward, rise, rounding
        for _ in range(10):
            for first in range(p):
                forward = 0.0
                for j in range(first, first + self.widths[first]):
                    self.trial[j] = self.coef[j] + length * self.step[j]
                    forward += self.trial[j] * self.unit[j]
                for j in range(first, first + self.widths[first]):
                    if not (forward > 0 or self.lam[first] == 0):  # It would pass through 0.
                        self.trial[j] = 0.0
                    elif self.trial[j] * self.coef[j] < 0 and (self.signs[j] or self.corner(first)):
                        self.trial[j] = 0.0
                    self.direction[j] = self.trial[j] - self.coef[j]
            self.multiply(data(self.direction), data(self.product))
            rise, rounding = self.penalty_increase(data(self.coef), data(self.trial)), 0.0
            for j in range(p):
                rise += self.direction[j] * (self.product[j] / 2 - self.residual[j])
                rounding += 1e-15 * fabs(self.coef[j] * self.residual[j])
            if rise <= rounding:
                copy(data(self.coef), data(self.trial), p)
                add(data(self.residual), -1.0, data(self.product), p)
                break
            length /= 2
        return 0


cdef inline void _add_block_product(
    BlockDescent descent,
    Index first,
    double along,
    double across,
    const double* vector,
    double* out,
) noexcept:
    """One block of out += M·vector, where M is `along` in the block's direction, else `across`."""
    cdef double* unit = data(descent.unit)
    cdef double part = 0.0
    for j in range(first, first + descent.widths[first]):
        part += unit[j] * vector[j]
    for j in range(first, first + descent.widths[first]):
        out[j] += across * vector[j] + (along - across) * part * unit[j]
