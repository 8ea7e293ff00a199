"""Correlation structures of standard normal variables. Only a given matrix is ever held whole."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count, check_number
from bar_sim.scenarios import ar1
from bar_sim.scenarios.parts.base import Part, Spec, at_most_one, block_labels, number_list

MAX_GIVEN = 5000


class Correlation(Part, ABC):
    p: int

    def set_size(self, p: int) -> None:
        self.p = p

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Floats: ...

    @abstractmethod
    def between(self, j: Ints, k: Ints) -> Any:
        """The correlations of different variables, where j is a column and k a row."""


def correlation_of(spec: Spec, rho: float | None, p: int) -> Correlation:
    """`rho` alone is AR(1), and a list is a given matrix."""
    if isinstance(spec, list | np.ndarray):
        spec = {"given": spec}
    if spec is None:
        spec = "independent" if rho is None else "ar1"
    if rho is not None:
        name, own = next(iter(spec.items())) if isinstance(spec, dict) else (spec, None)
        if not isinstance(own, dict | None) or "rho" in (own or {}):
            raise InputError("rho has no effect beside a correlation that sets its own")
        spec = {name: (own or {}) | {"rho": rho}}
    structure = Correlation.of("correlation", spec)
    structure.set_size(p)
    return structure


@dataclass
class Independent(Correlation, name="independent"):
    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.standard_normal((n, self.p))

    def between(self, j: Ints, k: Ints) -> Any:
        return 0.0


@dataclass
class AR1(Correlation, name="ar1"):
    """ρ^|j−k|."""

    rho: float

    def __post_init__(self) -> None:
        check_number("rho", self.rho, low=-1, high=1)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return ar1.normal(rng, n, self.p, self.rho)

    def between(self, j: Ints, k: Ints) -> Any:
        return float(self.rho) ** np.abs(j - k)


@dataclass
class Exchangeable(Correlation, name="exchangeable"):
    """ρ between any two."""

    rho: float

    def set_size(self, p: int) -> None:
        check_number("rho", self.rho, low=-1 / max(p - 1, 1), high=1)
        self.p = p

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        z = rng.standard_normal((n, self.p))
        mean = z.mean(axis=1, keepdims=True)
        return np.sqrt(1 - self.rho) * (z - mean) + np.sqrt(1 + (self.p - 1) * self.rho) * mean

    def between(self, j: Ints, k: Ints) -> Any:
        return self.rho


@dataclass
class Blocks(Correlation, name="block"):
    """Blocks of one `size`, or of these sizes. Exchangeable ones may be correlated `across`."""

    size: Any
    rho: float
    within: str = "exchangeable"
    across: float = 0.0

    def set_size(self, p: int) -> None:
        check_choice("within", self.within, ("exchangeable", "ar1"))
        check_number("rho", self.rho, low=-1, high=1)
        check_number("across", self.across, low=0, high=1, closed=True)
        if self.across and (self.within == "ar1" or self.across > self.rho):
            raise InputError("across needs exchangeable blocks whose rho is at least as large")
        self.p, self._labels = p, block_labels("size", self.size, p)
        rest = (self.rho - self.across) / (1 - self.across)
        self._blocks = [correlation_of(self.within, rest, m) for m in np.bincount(self._labels)]

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        own = np.hstack([block.draw(rng, n) for block in self._blocks])
        return np.sqrt(1 - self.across) * own + np.sqrt(self.across) * rng.standard_normal((n, 1))

    def between(self, j: Ints, k: Ints) -> Any:
        inside = float(self.rho) ** (np.abs(j - k) if self.within == "ar1" else 1)
        return np.where(self._labels[j] == self._labels[k], inside, self.across)


@dataclass
class FactorModel(Correlation, name="factor"):
    """Each variable is its loadings times normal factors, plus `noise`, scaled to variance 1.

    Give a row of `loadings` for each variable, or a number of `factors`. Their loadings are then
    standard normal, and the same in every sample.
    """

    factors: int | None = None
    loadings: Any = None
    noise: float = 1.0

    def set_size(self, p: int) -> None:
        at_most_one(factors=self.factors, loadings=self.loadings)
        check_number("noise", self.noise, low=0)
        loadings: Floats
        if self.loadings is None:
            check_count("factors", self.factors, most=1000)
            loadings = np.random.default_rng(0).standard_normal((p, self.factors or 1))
        elif len(loadings := _matrix("loadings", self.loadings)) != p:
            raise InputError(f"loadings has {len(loadings)} rows for {p} variables")
        sd = np.sqrt((loadings**2).sum(axis=1) + self.noise**2)
        self.p, self._loadings, self._noise = p, loadings / sd[:, None], self.noise / sd

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        factors = rng.standard_normal((n, self._loadings.shape[1]))
        return factors @ self._loadings.T + self._noise * rng.standard_normal((n, self.p))

    def between(self, j: Ints, k: Ints) -> Any:
        return self._loadings[j.ravel()] @ self._loadings[k.ravel()].T


@dataclass
class Given(Correlation, name="given"):
    """The `matrix` of the first variables, or the correlations at `lags` 1, 2, … of them all."""

    matrix: Any = None
    lags: Any = None

    def set_size(self, p: int) -> None:
        at_most_one(matrix=self.matrix, lags=self.lags)
        if self.lags is None:
            matrix = _matrix("matrix", self.matrix)
        else:
            check_count("p", p, most=MAX_GIVEN)
            matrix = toeplitz(np.concatenate([[1], number_list("lags", self.lags), [0] * p])[:p])
        if not (matrix.shape[1] == len(matrix) <= p and np.allclose(matrix, matrix.T)):
            raise InputError(f"the correlation must be a symmetric matrix of up to {p} rows")
        if not np.allclose(matrix.diagonal(), 1):
            raise InputError("the correlation's diagonal must be 1: give the spreads as sd")
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -1e-10:
            raise InputError("no variables have these correlations: an eigenvalue is negative")
        self.p, self._matrix = p, np.pad(matrix, (0, 1))
        self._root = vectors * np.sqrt(values.clip(0)) @ vectors.T

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        z, size = rng.standard_normal((n, self.p)), len(self._root)
        z[:, :size] = z[:, :size] @ self._root
        return z

    def between(self, j: Ints, k: Ints) -> Any:
        return self._matrix[np.minimum(j, len(self._root)), np.minimum(k, len(self._root))]


def _matrix(name: str, rows: Any) -> Floats:
    found = [number_list(name, row) for row in rows] if np.iterable(rows) else []
    if len(set(map(len, found))) != 1:
        raise InputError(f"{name} must be a list of rows, all of one length")
    return np.array(found)
