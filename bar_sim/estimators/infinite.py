"""Fits in which some estimates are infinite. The others still have limits, and standard errors."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.solvers import Problem


class Limit(NamedTuple):
    """`params` lie so far out along the infinite estimates that the others no longer move."""

    params: Floats
    infinite: Bools
    #: Of the finite estimates, in which the infinite directions count as known.
    inverse_information: Floats


def limit_of(problem: Problem, params: Floats) -> Limit | None:
    """From where the unpenalised search gave up. None unless some estimates can be saved."""
    model = problem.model
    among = np.intersect1d(problem.unpenalised_places, np.flatnonzero(params > model.lower))
    block, coefs = np.ix_(among, among), among[among < model.n_coef]
    information = model.derivatives(params)[2][block]
    if not (coefs.size and np.isfinite(information).all()):
        return None
    # The directions along which the information has all but vanished since the start.
    values, vectors = np.linalg.eigh(information)
    initial = np.einsum("ij,ik,kj->j", vectors, model.derivatives(model.start)[2][block], vectors)
    flat = vectors[:, (np.abs(values) < 1e-3 * initial) & (np.abs(values) < 1e-4 * model.n)]
    infinite = np.zeros(len(params), dtype=bool)
    infinite[among] = np.linalg.norm(flat, axis=1) > 1e-3
    if not infinite[coefs].any():
        return None
    others, params = null_space(flat.T), params.copy()
    for _ in range(20):
        _, gradient, hessian = model.derivatives(params)
        try:
            inverse = others @ np.linalg.solve(others.T @ hessian[block] @ others, others.T)
        except np.linalg.LinAlgError:
            return None
        step = inverse @ gradient[among]
        if np.abs(step).max() < 1e-6:
            return Limit(params, infinite, _spread(inverse, among, len(params)))
        params[among] -= step
        if not np.all(params >= model.lower):
            return None
    return None


def _spread(block: Floats, among: Ints, size: int) -> Floats:
    whole = np.zeros((size, size))
    whole[np.ix_(among, among)] = block
    return whole
