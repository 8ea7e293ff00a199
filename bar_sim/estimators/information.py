"""Covariances from the observed information."""

import numpy as np

from bar_sim._util.numeric import Floats


def inverse(information: Floats) -> Floats:
    """NaN everywhere unless the matrix is positive definite."""
    if information.size and np.isfinite(information).all():
        values, vectors = np.linalg.eigh(information)
        if values[0] > 1e-13 * values[-1]:
            return vectors / values @ vectors.T
    return np.full(information.shape, np.nan)
