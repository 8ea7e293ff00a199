from bar_sim._core.arrays cimport Index


cdef struct Moments:
    double mean, spread


cdef class Columns:
    cdef readonly Index n_rows, n_columns
    cdef readonly bint is_sparse

    cdef void combine(
        self, const Index* chosen, const double* coef, Index count, double* out
    ) noexcept
    cdef void project(
        self, const Index* chosen, Index count, const double* vector, double* out
    ) noexcept
    cdef void project_four(
        self, const Index* chosen, Index count, const double[:, ::1] vectors, double[:, ::1] out
    ) noexcept
    cdef void read(self, Index j, double* out) noexcept
    cdef double weighted_square(self, Index j, const double* weights, double sum_of_all) noexcept
    cdef double stored(self, const Index* chosen, Index count) noexcept
    cdef Moments moments(self, Index j, const double* shares, Index n_counted) noexcept
    cdef void rescale_column(self, Index j, double centre, double factor) noexcept
