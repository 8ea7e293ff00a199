"""Array aliases, and a safe exponential."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def finite_exp(x: Floats) -> Floats:
    """Capped far below overflow, so that a product with 0 is still 0."""
    return np.exp(np.minimum(x, 300.0))
