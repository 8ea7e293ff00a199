"""Least squares with far more columns than rows, where the whole Gram matrix is out of reach."""

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.penalties import LASSO
from bar_sim.solvers.coordinate import descend


def wide_lasso(z: Floats, y: Floats, lambdas: Floats) -> Floats:
    """The lasso path for centred y, on a working set that grows until no column is missed."""
    n, p = z.shape
    path, coef = np.zeros((len(lambdas), p)), np.zeros(p)
    terms, pull = LASSO().compiled, np.abs(y @ z) / n
    for rows in np.array_split(np.arange(len(lambdas)), -(-len(lambdas) // 8)):
        working = coef != 0
        working[np.argsort(-pull)[: working.sum() + n // 2]] = True
        while True:
            part = z[:, working]
            quadratic = part.T @ part / n, y @ part / n, coef[working]
            weights = np.ones(part.shape[1])
            fits, _ = descend(terms, 0.0, *quadratic, lambdas[rows], weights, 1000, 1.0)
            pulls = np.abs((y - fits @ part.T) @ z) / n
            missed = (pulls > lambdas[rows, None] * (1 + 1e-9)).any(axis=0) & ~working
            if not missed.any():
                break
            working |= missed
        path[np.ix_(rows, working)] = fits
        coef, pull = path[rows[-1]], pulls[-1]
    return path
