cdef struct Terms:
    double value
    double slope
    double curvature


cdef class Penalty:
    #: Its parameter, if it has one.
    cdef readonly double shape
    #: In a block of several coefficients: the share of λ that is a lasso on each of them.
    cdef public double within

    cdef Terms at(self, double t, double lam) except *
    cpdef double threshold(self, double z, double curvature, double lam) except? -1
