"""Covariances from the observed information."""

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.solvers.working_set import MAX_GRAM
from bar_sim.tuning import Tuned


def inverse(information: Floats) -> Floats:
    """NaN everywhere unless the matrix is positive definite."""
    if information.size and np.isfinite(information).all():
        values, vectors = np.linalg.eigh(information)
        if values[0] > 1e-13 * values[-1]:
            return vectors / values @ vectors.T
    return np.full(information.shape, np.nan)


def covariance_of_selected(tuned: Tuned) -> Floats:
    """Of the non-zero coefficients and then the nuisance parameters, on the scale of the fit.

    It is empty if there are too many of them.
    """
    selected = tuned.params[: tuned.problem.model.n_coef] != 0
    if selected.sum() > MAX_GRAM:
        return np.empty((0, 0))
    smaller, places = tuned.problem.within(selected)
    params = tuned.params[places]
    among = (params != 0) | (np.arange(len(params)) >= smaller.model.n_coef)
    return inverse(smaller.model.derivatives(params)[2][np.ix_(among, among)])
