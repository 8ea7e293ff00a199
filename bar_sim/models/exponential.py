"""An exponential for the inner loops of the likelihoods."""

import math

import numpy as np

from bar_sim._numeric import inline_kernel

_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@inline_kernel
def quick_exp(x: float) -> float:
    """e^x to about 1e-14, with x held within ±300. Unlike the C library's, it vectorises."""
    x = -300.0 if x < -300.0 else 300.0 if x > 300.0 else x
    twos = np.floor(x * (1 / math.log(2)) + 0.5)
    rest, series = x - twos * math.log(2), 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * np.int64(np.int64(np.int32(twos) + 1023) << 52).view(np.float64)
