"""Array aliases, a quantile, and a safe exponential."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
#: A 95% Wald interval reaches this many standard errors to each side.
Z_95 = 1.959964


def finite_exp(x: Floats) -> Floats:
    """Capped far below overflow, so that a product with 0 is still 0."""
    return np.exp(np.minimum(x, 300.0))
