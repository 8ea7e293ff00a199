"""Arrays on their way in from Python, and the loops over vectors that every module needs."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

ctypedef Py_ssize_t Index

cdef extern from "wide.h":
    # A function with one of these for its result uses the processor's wide vectors.
    ctypedef void wide_void "WIDE void"
    ctypedef double wide_double "WIDE double"
    ctypedef void widest_void "WIDEST void"
    ctypedef double widest_double "WIDEST double"
    ctypedef double Four

cdef object zeros(Index size)
cdef object index_zeros(Index size)
cdef object table(Index n_rows, Index n_columns)
cdef object floats(object values, Index size=*)
cdef object matrix(object values, Index n_rows=*, Index n_columns=*)
cdef object indexes(object values, Index bound, Index size=*)
cdef object block_widths(object widths, Index size)
cdef object copied(const double* values, Index size)


cdef inline int stop_if_interrupted() except -1:
    """Python itself notices Ctrl-C only between its own instructions."""
    return PyErr_CheckSignals()


cdef inline double* data(const double[::1] values) noexcept:
    """Where it starts. This and the next two may be asked of an empty array."""
    with cython.boundscheck(False):
        return <double*> &values[0]


cdef inline Index* places(const Index[::1] values) noexcept:
    with cython.boundscheck(False):
        return <Index*> &values[0]


cdef inline double* row_of(const double[:, ::1] values, Index row) noexcept:
    with cython.boundscheck(False):
        return <double*> &values[row, 0]


cdef inline void fill(double* out, double value, Index size) noexcept:
    for i in range(size):
        out[i] = value


cdef inline void copy(double* out, const double* values, Index size) noexcept:
    for i in range(size):
        out[i] = values[i]


cdef inline double total(const double* values, Index size) noexcept:
    cdef double found = 0.0
    for i in range(size):
        found += values[i]
    return found


cdef inline double short_dot(const double* a, const double* b, Index size) noexcept:
    """This and `short_add` are copied into their caller, and so are as wide as that is."""
    cdef double found = 0.0
    for i in range(size):
        found += a[i] * b[i]
    return found


cdef inline void short_add(double* out, double factor, const double* a, Index size) noexcept:
    for i in range(size):
        out[i] += factor * a[i]


cdef inline double norm(const double* values, Index size) noexcept:
    return sqrt(short_dot(values, values, size))


cdef wide_double dot(const double* a, const double* b, Index size) noexcept
cdef wide_void add(double* out, double factor, const double* a, Index size) noexcept
cdef wide_void combine_rows(
    const double[:, ::1] rows,
    const Index* chosen,
    const double* factors,
    Index count,
    double* out,
    Index size,
) noexcept
