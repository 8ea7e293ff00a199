from bar_sim._core.arrays cimport Index
from bar_sim._core.cholesky cimport GrowingFactor
from bar_sim._core.descent cimport Descent


cdef class CoordinateDescent(Descent):
    cdef GrowingFactor factor
    cdef double[::1] step, curvatures, response

    cdef double sweep(self, double tol, double inflation) except? -1
    cdef bint newton_step(self, double tol) except -1
