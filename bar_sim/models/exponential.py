"""An exponential and a logarithm for the inner loops of the likelihoods."""

import math

import numpy as np

from bar_sim._numeric import inline_kernel

_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ODD_RECIPROCALS = tuple(1 / k for k in range(21, 0, -2))
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline_kernel
def quick_exp(x: float) -> float:
    """e^x to about 1e-14, with x held within ±300. Unlike the C library's, it vectorises."""
    x = -300.0 if x < -300.0 else 300.0 if x > 300.0 else x
    twos = np.floor(x * (1 / math.log(2)) + 0.5)
    rest, series = x - twos * math.log(2), 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * np.int64(np.int64(np.int32(twos) + 1023) << 52).view(np.float64)


@inline_kernel
def quick_log(x: float) -> float:
    """log x of a positive, normal number, to about 1e-16. It vectorises too."""
    # Split x into 2^twos times a number between √½ and √2, whose series is short.
    bits = np.float64(x).view(np.int64)
    twos = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _ODD_RECIPROCALS:
        series = series * ratio * ratio + coefficient
    return 2 * ratio * series + np.int32(twos) * math.log(2)
