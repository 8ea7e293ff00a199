"""Covariates with correlation ρ^|j−k|, and sparse coefficients for them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_count, check_number


class NormalDesign:
    """The base of the scenarios with such covariates.

    Parameters
    ----------
    n : int
        The number of subjects.
    p : int
        The number of covariates, which are standard normal.
    coefficients : list of float
        The first coefficients of β. Zeros follow.
    rho : float
        Covariates j and k have the correlation ρ^|j−k|.
    """

    def __init__(self, n: int, p: int, rho: float) -> None:
        check_count("n", n, least=2)
        check_count("p", p)
        check_number("rho", rho, low=-1, high=1)
        self.n, self.p, self.rho = n, p, rho


def correlation(p: int, rho: float) -> Floats:
    return toeplitz(float(rho) ** np.arange(p))


def normal(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    """Standard normal columns, as an autoregression across them."""
    columns = rng.standard_normal((p, n))
    innovation = np.sqrt(1 - rho**2)
    for j in range(1, p if rho else 0):
        columns[j] = rho * columns[j - 1] + innovation * columns[j]
    return np.ascontiguousarray(columns.T)


def binary(rng: np.random.Generator, n: int, p: int, rho: float) -> Floats:
    """Fair coins, as a Markov chain that keeps its value with probability (1 + ρ)/2."""
    switch = rng.random((n, p)) < np.where(np.arange(p) == 0, 0.5, (1 - rho) / 2)
    return np.cumsum(switch, axis=1) % 2 * 1.0


def padded(name: str, first: Any, last: Any, size_name: str, size: int) -> Floats:
    """`first`, then zeros, then `last`."""
    for values in (first, last):
        if isinstance(values, str) or not isinstance(values, Sequence | np.ndarray):
            raise InputError(f"{name}={values} is impossible: it must be a list of numbers")
        for value in values:
            check_number(name, value)
    if len(first) + len(last) > size:
        raise InputError(
            f"{size_name}={size} is impossible: there are {len(first) + len(last)} {name}"
        )
    return np.concatenate([first, np.zeros(size - len(first) - len(last)), last])
