from bar_sim._core.arrays cimport Index
from bar_sim._core.block_descent cimport BlockDescent
from bar_sim._core.losses cimport Local
from bar_sim._core.predictor cimport Predictor


cdef class ColumnDescent(BlockDescent):
    cdef Predictor model
    #: The derivatives that H is made from, the columns of Z, and the scale.
    cdef Local anchor
    cdef const Index[::1] columns
    cdef double scale
    #: What has been added to G's diagonal.
    cdef double[::1] extra
    cdef double[::1] _eta, _curved, _moved, _values
    cdef Index[::1] _active_columns

    cdef int extend(self, Index first) except -1
    cdef void _curve(self, const Index* columns, const double* coef, Index count) noexcept
