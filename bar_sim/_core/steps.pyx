"""One step of Newton's method under each kind of penalty.

A step minimises a quadratic approximation of the loss, plus the penalty. It works on the scale of
the loss, D/2, and serves one fit.
"""

from libc.math cimport fabs

from bar_sim._core.arrays cimport (
    block_widths,
    copy,
    data,
    dot,
    fill,
    floats,
    places,
    row_of,
    zeros,
)
from bar_sim._core.cholesky cimport ShiftedSystem
from bar_sim._core.descent cimport Descent
from bar_sim._core.penalties cimport Penalty
from bar_sim._core.quadratic cimport new_descent
from bar_sim._core.reweighting cimport INDEFINITE, SETTLED, Reweighting

import numpy as np


cdef class Step:
    """`lam` has a λ for each coefficient."""

    def __cinit__(self, lam, *others):
        self.size, self.max_iter = len(lam), 100
        self.old, self.new = zeros(self.size), zeros(self.size)

    cdef int propose(self, Profile profile) except -1:
        """Set `new` and `increase`. Say if that is the minimum, or only a step towards it."""
        raise NotImplementedError

    cdef bint drop_zeros(self, Index* penalised) noexcept:
        """Take those that stay 0 for good out of the step, and this list. Say if there were any."""
        return False


cdef class RidgeStep(Step):
    cdef const double[::1] ridges
    cdef const Index[::1] every
    cdef ShiftedSystem system

    def __cinit__(self, ridges):
        self.ridges, self.every = floats(ridges, self.size), np.arange(self.size)
        self.system = ShiftedSystem(self.size)

    cdef int propose(self, Profile profile) except -1:
        copy(data(self.new), data(profile.linear), self.size)
        if not self.system.solve(
            profile.gram, places(self.every), self.size, data(self.ridges), data(self.new)
        ):
            return NO_MINIMUM
        self.increase = 0.0
        for j in range(self.size):
            self.increase += (
                self.ridges[j] * (self.new[j] - self.old[j]) * (self.new[j] + self.old[j]) / 2
            )
        return FINAL


cdef class BarStep(Step):
    """Reweights from β̃ = `anchor`, for as long as the approximation holds."""

    cdef Reweighting bar
    cdef double radius

    def __cinit__(self, lam, widths, stopping, anchor, double n):
        self.bar, self.max_iter = Reweighting(self.size, widths, stopping), 500
        self.bar.lam = floats(lam, self.size).copy()
        self.bar.anchor = floats(anchor, self.size).copy()
        self.radius = 0.005 * n  # About 0.07 in the linear predictor, root mean square.

    cdef int propose(self, Profile profile) except -1:
        cdef Reweighting bar = self.bar
        ending = bar.iterate(profile.gram, data(profile.linear), data(self.old), self.radius)
        cdef double ridge
        copy(data(self.new), data(bar.coef), self.size)
        bar.measure(data(bar.anchor))
        self.increase = 0.0
        for j in range(self.size):
            ridge = bar.lam[j] / max(bar.sizes[j] * bar.sizes[j], 1e-100)
            self.increase += ridge * (self.new[j] - self.old[j]) * (self.new[j] + self.old[j]) / 2
        return NO_MINIMUM if ending == INDEFINITE else FINAL if ending == SETTLED else PROVISIONAL

    cdef bint drop_zeros(self, Index* penalised) noexcept:
        cdef Reweighting bar = self.bar
        cdef Index kept = 0, before = self.size
        cdef bint stays = True
        for j in range(before):
            if bar.widths[j]:
                stays = False
                for k in range(j, j + bar.widths[j]):
                    stays = stays or bar.anchor[k] != 0.0 or self.old[k] != 0.0
            if stays:
                penalised[kept] = penalised[j]
                self.old[kept] = self.old[j]
                bar.anchor[kept] = bar.anchor[j]
                bar.lam[kept], bar.widths[kept], kept = bar.lam[j], bar.widths[j], kept + 1
        self.size = bar.size = kept
        return kept < before


cdef class SeparableStep(Step):
    """With `widths`, it works by blocks. The penalty is n·Σ p."""

    cdef Descent descent
    cdef const double[::1] lam
    cdef double n
    cdef bint by_blocks
    #: The coefficients that the descent is in, and its v and start.
    cdef Index[::1] some
    cdef double[::1] linear, start

    def __cinit__(self, lam, widths, Penalty penalty not None, double n, signs=None):
        self.lam, self.n, self.by_blocks = floats(lam, self.size), n, widths is not None
        self.descent = new_descent(penalty, self.size, self.by_blocks)
        self.descent.widths = block_widths(widths, self.size)
        if signs is not None:
            self.descent.signs = floats(signs, self.size).copy()
        self.some = np.arange(self.size)
        self.linear = zeros(self.size)
        self.start = zeros(self.size)

    cdef int propose(self, Profile profile) except -1:
        cdef Index count = 0
        cdef double gradient
        for j in range(self.size):
            self.some[j] = j
        if self.descend(profile, self.size):
            return FINAL
        if self.by_blocks:
            return NO_MINIMUM
        # Far from the unpenalised fit, a likelihood can be concave along coefficients that have
        # no reason to leave 0. Without them there may be a minimum, and no need to damp.
        for j in range(self.size):
            gradient = profile.linear[j] - dot(row_of(profile.gram, j), data(self.old), self.size)
            self.some[count] = j
            count += (
                self.old[j] != 0
                or fabs(gradient) / self.n > self.descent.penalty.at(0.0, self.lam[j]).slope
            )
        return FINAL if self.descend(profile, count) else NO_MINIMUM

    cdef bint descend(self, Profile profile, Index count) except -1:
        cdef Descent descent = self.descent
        cdef double largest = 0.0, share = 1 / self.n
        cdef Index j
        for row in range(count):
            j = self.some[row]
            self.linear[row] = profile.linear[j] * share
            self.start[row] = self.old[j]
            descent.lam[row] = self.lam[j]
            largest = max(largest, fabs(self.linear[row]))
            for column in range(count):
                descent.gram[row, column] = profile.gram[j, self.some[column]] * share
        descent.size = count
        descent.gram_has_changed()
        descent.start_from(data(self.start), data(self.linear))
        if not descent.settle(1e-10 * largest, 50, 1.5 ** min(self.rejections, 20)):
            return False
        fill(data(self.new), 0.0, self.size)
        for row in range(count):
            self.new[self.some[row]] = descent.coef[row]
        self.increase = self.n * descent.penalty_increase(data(self.start), data(descent.coef))
        return True
