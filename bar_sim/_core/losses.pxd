from bar_sim._core.arrays cimport Index


cdef class Local:
    cdef double[::1] _gradient, _diagonal, _risk, _hazard, by_term, scratch

    cdef void become(self, Local other) noexcept


cdef class Loss:
    cdef readonly Index n_rows, n_terms
    cdef readonly bint quadratic
    #: What is taken off the sum, to make it half a deviance.
    cdef readonly double least

    cdef double evaluate(self, const double* eta, Local local) except? -1
    cdef double value(self, const double* eta, Local local) except? -1
    cdef void hessian_times(self, Local local, const double* vector, double* out) noexcept
