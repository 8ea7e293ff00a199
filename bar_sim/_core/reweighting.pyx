"""The broken adaptive ridge iteration on a quadratic loss β′Gβ/2 − v′β.

A step solves (G + λ·diag(1/β̃²))β = v in the coefficients that are not zero, so steps get cheaper
as they go. Likelihoods use the same iteration on their quadratic approximations.
"""

from libc.math cimport INFINITY, fabs

from bar_sim._core.arrays cimport (
    block_widths,
    copy,
    data,
    dot,
    fill,
    floats,
    index_zeros,
    matrix,
    norm,
    places,
    row_of,
    stop_if_interrupted,
    table,
    zeros,
)

import numpy as np


cdef class Reweighting:
    """`stopping` is BAR's `zero`, `tol` and `max_iter`."""

    def __cinit__(self, Index size, widths, stopping):
        self.zero, self.tol, self.max_iter = stopping
        self.size = size
        self.has_groups = widths is not None
        self.widths = block_widths(widths, size)
        self.anchor, self.coef, self.lam, self.sizes = table(4, size)
        self._shift, self._solution, self._trial = zeros(size), zeros(size), zeros(size)
        self._active, self._system = index_zeros(size), ShiftedSystem(size)

    cdef int iterate(
        self, const double[:, ::1] gram, const double* linear, const double* centre, double radius
    ) except -1:
        """Move the anchor while (β − centre)′G(β − centre) stays within `radius`. Say how it ended.

        A step that leaves the region is put in `coef` but not taken, so that the caller can repeat
        it with a better approximation.
        """
        cdef double patience = 0.05, moved, relative
        cdef Index size, j
        cdef bint settled
        for _ in range(self.max_iter):
            stop_if_interrupted()
            self.measure(data(self.anchor))
            fill(data(self.coef), 0.0, self.size)
            size = 0
            for j in range(self.size):
                if self.sizes[j] > 1e-100:
                    self._active[size], self._solution[size] = j, linear[j]
                    self._shift[size] = self.lam[j] / (self.sizes[j] * self.sizes[j])
                    size += 1
            self._n_active = size
            if not self._system.solve(
                gram, places(self._active), size, data(self._shift), data(self._solution)
            ):
                return INDEFINITE
            for row in range(size):
                self.coef[self._active[row]] = self._solution[row]
            self.measure(data(self.coef))
            moved = relative = 0.0
            for row in range(size):
                j = self._active[row]
                self.coef[j] = self.coef[j] if self.sizes[j] >= self.zero else 0.0
                moved = max(moved, fabs(self.coef[j] - self.anchor[j]))
                relative = max(relative, fabs(self.coef[j] / self.anchor[j] - 1))
            if radius < INFINITY and self._distance(gram, centre) > radius:
                return LEFT_REGION
            settled = moved < self.tol
            if not (self.has_groups or settled) and relative < patience:
                settled, patience = self._finish(gram, linear), relative / 3
            elif relative == 1.0:  # A coefficient became 0, so Newton's method may now converge.
                patience = 0.05
            for row in range(size):
                self.anchor[self._active[row]] = self.coef[self._active[row]]
            if settled:
                return SETTLED
        return EXHAUSTED

    cdef void measure(self, const double* coef) noexcept:
        """Put each coefficient's absolute value, or its group's norm, in `sizes`."""
        if self.has_groups:
            for j in range(self.size):
                fill(&self.sizes[j], norm(coef + j, self.widths[j]), self.widths[j])
        else:
            for j in range(self.size):
                self.sizes[j] = fabs(coef[j])

    cdef bint _finish(self, const double[:, ::1] gram, const double* linear) except -1:
        """Go straight to the limit, if it is near: Newton's method on Gβ + λ/β = v.

        G − λ·diag(1/β²) is positive definite just where a fixed point attracts the iteration.
        Unless that holds all the way, within 15% of every coefficient, `coef` stays as it was.
        """
        cdef Index size = self._n_active
        cdef Index* active = places(self._active)
        cdef double* trial = data(self._trial)
        cdef double* solution = data(self._solution)
        cdef double error
        for row in range(size):
            trial[row] = self.coef[active[row]]
        for _ in range(8):
            for row in range(size):
                self._shift[row] = -self.lam[active[row]] / (trial[row] * trial[row])
                solution[row] = linear[active[row]] - 2 * self.lam[active[row]] / trial[row]
            if not self._system.solve(gram, active, size, data(self._shift), solution):
                return False
            error = 0.0
            for row in range(size):
                if fabs(solution[row] / self.coef[active[row]] - 1) > 0.15:
                    return False
                error = max(error, (solution[row] - trial[row]) ** 2 / fabs(trial[row]))
                trial[row] = solution[row]
            if error < self.tol / 100:  # Convergence is quadratic: this is the next step's size.
                for row in range(size):
                    self.coef[active[row]] = trial[row]
                return True
        return False

    cdef double _distance(self, const double[:, ::1] gram, const double* centre) noexcept:
        cdef double found = 0.0
        for j in range(self.size):
            self._trial[j] = self.coef[j] - centre[j]
        for j in range(self.size):
            if self._trial[j] != 0.0:
                found += self._trial[j] * dot(row_of(gram, j), data(self._trial), self.size)
        return fabs(found)


def limits(gram, linear, starts, lambdas, weights, widths, stopping):
    """The limit at each λ from each start, the start changing fastest; and which settled."""
    cdef const double[::1] v = floats(linear), grid = floats(lambdas)
    cdef Index p = v.shape[0]
    cdef const double[::1] weight = floats(weights, p)
    cdef const double[:, ::1] whole = matrix(gram, p, p), start = matrix(starts, -1, p)
    cdef Index n_starts = start.shape[0], n_fits = grid.shape[0] * n_starts
    cdef Reweighting bar = Reweighting(p, widths, stopping)
    coefs, converged = table(n_fits, p), np.zeros(n_fits, bool)
    cdef double[:, ::1] rows = coefs
    cdef unsigned char[::1] done = converged.view(np.uint8)
    for row in range(n_fits):
        for j in range(p):
            bar.anchor[j], bar.lam[j] = start[row % n_starts, j], grid[row // n_starts] * weight[j]
        done[row] = bar.iterate(whole, data(v), NULL, INFINITY) == SETTLED
        copy(row_of(rows, row), data(bar.coef), p)
    return coefs, converged


def limits_of_each(gram, linears, starts, lambdas, weights, widths, stopping):
    """The same for several responses, each with its row of `linears`, its start and its λ."""
    cdef const double[::1] grid = floats(lambdas), weight = floats(weights)
    cdef Index p = weight.shape[0], n_fits = grid.shape[0]
    cdef const double[:, ::1] whole = matrix(gram, p, p), v = matrix(linears, n_fits, p)
    cdef const double[:, ::1] start = matrix(starts, n_fits, p)
    cdef Reweighting bar = Reweighting(p, widths, stopping)
    coefs, converged = table(n_fits, p), np.zeros(n_fits, bool)
    cdef double[:, ::1] rows = coefs
    cdef unsigned char[::1] done = converged.view(np.uint8)
    for row in range(n_fits):
        for j in range(p):
            bar.anchor[j], bar.lam[j] = start[row, j], grid[row] * weight[j]
        done[row] = bar.iterate(whole, row_of(v, row), NULL, INFINITY) == SETTLED
        copy(row_of(rows, row), data(bar.coef), p)
    return coefs, converged
