from bar_sim._core.arrays cimport Index
from bar_sim._core.descent cimport Descent


cdef class BlockDescent(Descent):
    #: Of each non-zero block: its direction, the penalty's curvature along and across that, and
    #: its size.
    cdef double[::1] unit, along, across, size_of
    #: Whether Newton's method moves each coefficient.
    cdef double[::1] is_active
    cdef double[::1] step, unsolved, direction, product, scaled, trial

    cdef double sweep(self, double inflation) except? -1
    cdef double step_in_block(self, Index first, double inflation) except? -1
    cdef void multiply_active(self, const double* vector, double* out) noexcept
    cdef int solve_newtons_equations(self, double tol) except -1
    cdef int take_step(self) except -1
