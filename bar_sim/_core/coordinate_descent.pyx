"""The descent for single coefficients, under a linear or concave penalty."""

from libc.math cimport INFINITY, copysign, fabs, isfinite

from bar_sim._core.arrays cimport (
    add,
    combine_rows,
    data,
    places,
    row_of,
    stop_if_interrupted,
    table,
)
from bar_sim._core.penalties cimport Terms


cdef class CoordinateDescent(Descent):
    def __cinit__(self, penalty, Index capacity, *others):
        self.factor = GrowingFactor(capacity)
        self.step, self.curvatures, self.response = table(3, capacity)

    cdef void gram_has_changed(self) noexcept:
        self.factor.forget()

    cdef bint settle(self, double tol, Index max_sweeps, double inflation) except -1:
        cdef double change
        for _ in range(max_sweeps):
            for _ in range(self.size + 20):
                stop_if_interrupted()
                if not self.newton_step(tol):
                    break
            change = self.sweep(tol, inflation)
            if not tol < change < 1e20 * tol:
                return change <= tol
        return False

    cdef double sweep(self, double tol, double inflation) except? -1:
        """Minimise over each coefficient in turn. Return the largest change, as a gradient."""
        cdef double largest = 0.0, own, curvature, new, change
        for j in range(self.size):
            own = self.gram[j, j]
            # Where the loss is nearly flat, a multiple of its curvature would not damp anything.
            curvature = own + (inflation - 1) * 1e-3 if 0.0 < own < 1e-3 else inflation * own
            if not (curvature > 0.0 and isfinite(self.residual[j])):
                if self.coef[j] == 0.0 and fabs(self.residual[j]) <= tol:
                    continue  # A combination of columns that are not penalised.
                return INFINITY
            new = self.coef[j] + self.residual[j] / curvature
            new = self.penalty.threshold(new, curvature, self.lam[j])
            change = curvature * fabs(new - self.coef[j])
            # Rounding must not activate a duplicate column.
            if change > tol or (new == 0.0 and self.coef[j] != 0.0):
                add(data(self.residual), self.coef[j] - new, row_of(self.gram, j), self.size)
                self.coef[j], largest = new, max(largest, change)
        return largest

    cdef bint newton_step(self, double tol) except -1:
        """Step in the non-zero coefficients, at most to the first zero. Return whether it moved."""
        self.factor.match(data(self.coef), self.size)
        cdef Index n_active = self.factor.size, blocking = -1, j
        cdef Index* active = places(self.factor.order)
        cdef double* step = data(self.step)
        cdef double before = 0.0, steepest = 0.0, length = 1.0, gain = 0.0, curved = 0.0, after
        cdef Terms p
        for row in range(n_active):
            j = active[row]
            p = self.penalty.at(fabs(self.coef[j]), self.lam[j])
            step[row] = self.residual[j] - copysign(p.slope, self.coef[j])
            self.curvatures[row] = p.curvature
            before, steepest = before + p.value, max(steepest, fabs(step[row]))
        if not steepest > tol / 2:
            return False

        self.factor.solve(self.gram, data(self.curvatures), step)
        combine_rows(self.gram, active, step, n_active, data(self.response), self.size)
        for row in range(n_active):
            j = active[row]
            gain = gain + step[row] * self.residual[j]
            curved = curved + step[row] * self.response[j]
            if self.coef[j] * step[row] < 0 and -self.coef[j] / step[row] <= length:
                length, blocking = -self.coef[j] / step[row], j

        for _ in range(20):
            after = length * (length * curved / 2 - gain)
            for row in range(n_active):
                j = active[row]
                after += self.penalty.at(fabs(self.coef[j] + length * step[row]), self.lam[j]).value
            if after <= before * (1 + 1e-14):
                for row in range(n_active):
                    self.coef[active[row]] += length * step[row]
                add(data(self.residual), -length, data(self.response), self.size)
                if blocking >= 0:
                    self.coef[blocking] = 0.0
                return True
            length, blocking = length / 2, -1
        return False
