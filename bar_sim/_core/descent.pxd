from bar_sim._core.arrays cimport Index
from bar_sim._core.penalties cimport Penalty


cdef class Descent:
    cdef Penalty penalty
    #: The arrays have room for more. `widths` has each block's at its first place, and else 0.
    cdef Index size
    cdef double[:, ::1] gram
    cdef double[::1] coef, residual, lam
    cdef Index[::1] widths
    #: 1 for a coefficient that may not be negative, and −1 for the reverse. Only blocks heed them.
    cdef double[::1] signs

    cdef bint settle(self, double tol, Index max_sweeps, double inflation) except -1
    cdef void gram_has_changed(self) noexcept
    cdef double* gram_row(self, Index j) noexcept
    cdef void add_to_diagonal(self, Index j, double extra) noexcept
    cdef void multiply(self, const double* vector, double* out) noexcept
    cdef void start_from(self, const double* coef, const double* linear) noexcept
    cdef double block_lambda(self, Index first) noexcept
    cdef double corner(self, Index first) noexcept
    cdef double penalty_increase(self, const double* old, const double* new) except? -1
