from bar_sim._core.arrays cimport Index
from bar_sim._core.predictor cimport Predictor
from bar_sim._core.penalties cimport Penalty


cdef class Candidates:
    cdef Predictor model
    cdef Penalty penalty
    cdef double n
    #: The columns that may move, with each group's side by side. The next two run along them.
    cdef const Index[::1] columns, widths
    #: What multiplies λ: 0 for a parameter without a penalty.
    cdef const double[::1] weights
    #: As in a `Descent`.
    cdef const double[::1] signs
    cdef Index[::1] is_member
    #: Each one's gradient when it was last measured, and the most that it can have changed since.
    cdef double[::1] gradient, slack
    #: The first places of the blocks that would enter, and how strongly.
    cdef Index n_entering
    cdef Index[::1] entering
    cdef double[::1] strength
    cdef double[::1] _lengths, _reference
    cdef Index[::1] _unknown, _unknown_columns

    cdef int find_entering(self, double lam) except -1
    cdef Index pop_strongest(self) noexcept
    cdef void release(self, Index place) noexcept
    cdef inline double _pull(self, Index place, double corner) noexcept
    cdef int _list_possible(self, double lam, double curvature) except -1
