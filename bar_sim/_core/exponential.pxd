"""An exponential and a logarithm for the inner loops. Unlike the C library's, they vectorise."""

from libc.math cimport M_LN2, M_LOG2E
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy


cdef inline double held_within(double x, double bound) noexcept:
    x = -bound if x < -bound else x
    return bound if x > bound else x


cdef inline double quick_exp(double x) noexcept:
    """e^x to about 1e-14, with x held within ±300."""
    x = held_within(x, 300.0)
    cdef int exponent = <int> (x * M_LOG2E + 1023.5)
    cdef double r = x - (exponent - 1023) * M_LN2, power_of_two
    cdef uint64_t bits = (<uint64_t> exponent) << 52
    memcpy(&power_of_two, &bits, 8)
    # The even and the odd terms of the series are two chains, which the processor runs at once.
    cdef double s = r * r, even = 1 / 40320.0 + s * (1 / 3628800.0 + s * (1 / 479001600.0))
    cdef double odd = 1 / 5040.0 + s * (1 / 362880.0 + s * (1 / 39916800.0))
    even = 1 + s * (0.5 + s * (1 / 24.0 + s * (1 / 720.0 + s * even)))
    odd = 1 + s * (1 / 6.0 + s * (1 / 120.0 + s * odd))
    return power_of_two * (even + r * odd)


cdef inline double quick_log(double x) noexcept:
    """log x of a positive, normal number, to about 1e-16."""
    # Split x into 2^twos times a number between √½ and √2, whose series is short.
    cdef uint64_t bits, root_half = 0x3FE6A09E667F3BCD
    cdef double mantissa
    memcpy(&bits, &x, 8)
    cdef int twos = (<int> ((bits - root_half) >> 32)) >> 20
    bits -= (<uint64_t> <int64_t> twos) << 52
    memcpy(&mantissa, &bits, 8)
    cdef double ratio = (mantissa - 1) / (mantissa + 1), s = ratio * ratio
    cdef double tail = 1 / 13.0 + s * (1 / 15.0 + s * (1 / 17.0 + s * (1 / 19.0 + s * (1 / 21.0))))
    tail = 1 / 5.0 + s * (1 / 7.0 + s * (1 / 9.0 + s * (1 / 11.0 + s * tail)))
    return 2 * ratio * (1 + s * (1 / 3.0 + s * tail)) + twos * M_LN2
