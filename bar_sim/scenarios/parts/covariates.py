"""Laws of the covariates. Each of ours transforms correlated standard normal variables."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count, check_number
from bar_sim.scenarios.parts.base import Part, Spec, for_each, number_list
from bar_sim.scenarios.parts.correlation import Independent, correlation_of

MAX_COLUMNS = 1_000_000


class Covariates(Part, ABC):
    """The law of some columns of X. A subclass needs only `size` and `draw`."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of columns."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        """n rows."""

    @property
    def means(self) -> Floats:
        """Each column's mean. By default, that of 100,000 rows."""
        return self._reference.mean(axis=0)

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        """That part of the covariance matrix. By default, from the same 100,000 rows."""
        first, second = (self._reference[:, own] - self.means[own] for own in (rows, columns))
        return first.T @ second / len(first)

    @property
    def terms(self) -> Ints:
        """For each column, the variable that it belongs to. A factor has several columns."""
        return np.arange(self.size)

    @property
    def names(self) -> Sequence[str]:
        """The names of the columns, if they have any."""
        return [""] * self.size

    def _log_mean_exp(self, coef: Floats) -> float:
        """log E exp(x·coef)."""
        return _sample_log_mean_exp(self._reference @ coef)

    @cached_property
    def _reference(self) -> Floats:
        return self.draw(np.random.default_rng(0), min(100_000, max(10**7 // self.size, 2000)))

    def _fingerprint(self) -> dict[str, str]:
        """A hash of each file that it reads."""
        return {}


def _sample_log_mean_exp(values: Floats) -> float:
    return float(logsumexp(values) - np.log(len(values)))


@dataclass
class _Latent(Covariates):
    """`correlation` and `rho` are those of the normal variables behind the p covariates."""

    p: int
    correlation: Spec = None
    rho: float | None = None

    def __post_init__(self) -> None:
        check_count("p", self.p, most=MAX_COLUMNS)
        self._structure = correlation_of(self.correlation, self.rho, self.p)

    @property
    def size(self) -> int:
        return self.p

    def _latent_correlation(self, rows: Ints, columns: Ints) -> Floats:
        j, k = self.terms[rows][:, None], self.terms[columns][None]
        return np.where(j == k, 1.0, self._structure.between(j, k))

    def _log_mean_exp(self, coef: Floats) -> float:
        """Independent variables are averaged one by one, which is far more precise."""
        if not isinstance(self._structure, Independent):
            return super()._log_mean_exp(coef)
        each = (self.terms == term for term in np.unique(self.terms[coef != 0]))
        return sum(_sample_log_mean_exp(self._reference[:, own] @ coef[own]) for own in each)


@dataclass
class Normal(_Latent, name="normal"):
    """The columns in `dichotomise`, counted from 1, are 1 above their mean and otherwise 0."""

    mean: Any = 0.0
    sd: Any = 1.0
    dichotomise: Sequence[int] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._mean, self._sd = for_each("mean", self.mean, self.p), for_each("sd", self.sd, self.p)
        check_number("sd", self._sd.min(), low=0)
        for column in (cut := np.ravel(self.dichotomise).tolist()):
            check_count("dichotomise", column, most=self.p)
        self._is_cut = np.isin(np.arange(self.p) + 1, cut)
        if self._is_cut.all() and (self._mean.any() or (self._sd != 1).any()):
            raise InputError("mean and sd have no effect: every column is in dichotomise")

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        x = self._structure.draw(rng, n)
        above = x[:, self._is_cut] > 0
        x *= self._sd
        x += self._mean
        x[:, self._is_cut] = above
        return x

    @property
    def means(self) -> Floats:
        return np.where(self._is_cut, 0.5, self._mean)

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        r = self._latent_correlation(rows, columns)
        # A step's covariance with its normal variable is the density at the cut.
        slope = np.where(self._is_cut, 1 / np.sqrt(2 * np.pi), self._sd)
        both = np.outer(self._is_cut[rows], self._is_cut[columns])
        r[both] = np.arcsin(r[both])
        return r * np.outer(slope[rows], slope[columns])

    def _log_mean_exp(self, coef: Floats) -> float:
        """Exact for the normal columns. Weighting by their part shifts the ones that are cut."""
        whole, cut = (np.flatnonzero((coef != 0) & own) for own in (~self._is_cut, self._is_cut))
        slopes = (coef * self._sd)[whole]
        variance = slopes @ self._latent_correlation(whole, whole) @ slopes
        found = float(coef[whole] @ self._mean[whole] + variance / 2)
        if not cut.size:
            return found
        values, vectors = np.linalg.eigh(self._latent_correlation(cut, cut))
        z = np.random.default_rng(0).standard_normal((10**6 // len(cut) + 1, len(cut)))
        z = z * np.sqrt(values.clip(0)) @ vectors.T + self._latent_correlation(cut, whole) @ slopes
        return found + _sample_log_mean_exp((z > 0) @ coef[cut])


@dataclass
class Uniform(_Latent, name="uniform"):
    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("low", self.low)
        check_number("high", self.high, low=self.low)

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        return self.low + (self.high - self.low) * ndtr(self._structure.draw(rng, n))

    @property
    def means(self) -> Floats:
        return np.full(self.p, (self.low + self.high) / 2)

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        r = self._latent_correlation(rows, columns)
        return (self.high - self.low) ** 2 * np.arcsin(r / 2) / (2 * np.pi)


class _Indicators(_Latent):
    """Each column is 1 if its normal variable lies between two cuts."""

    _low: Floats
    _high: Floats

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        z = self._structure.draw(rng, n)[:, self.terms]
        return 1.0 * ((self._low < z) & (z <= self._high))

    @property
    def means(self) -> Floats:
        return ndtr(self._high) - ndtr(self._low)

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        r, ends = self._latent_correlation(rows, columns), ((1, self._low), (-1, self._high))
        found, (j, k) = np.zeros(r.shape), r.nonzero()
        for sign, first in ends:
            for other_sign, second in ends:
                steps = _covariance_of_steps(first[rows[j]], second[columns[k]], r[j, k])
                found[j, k] += sign * other_sign * steps
        return found


def _covariance_of_steps(a: Floats, b: Floats, r: Floats) -> Floats:
    """Of 1(Z₁ > a) and 1(Z₂ > b): the bivariate density integrated over r (Plackett 1954)."""
    same, total = r >= 1, np.zeros(len(r))
    a, b, reach = a.clip(-30, 30), b.clip(-30, 30), np.arcsin(np.where(same, 0.0, r))
    for node, weight in zip(*np.polynomial.legendre.leggauss(24), strict=True):
        angle = reach * (node + 1) / 2
        exponent = (a * a - 2 * a * b * np.sin(angle) + b * b) / (2 * np.cos(angle) ** 2)
        total += weight * np.exp(-exponent)
    exact = ndtr(-np.maximum(a, b)) - ndtr(-a) * ndtr(-b)
    return np.where(same, exact, total * reach / (4 * np.pi))


@dataclass
class Binary(_Indicators, name="binary"):
    """1 with this probability, and otherwise 0."""

    probability: Any = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        chances = for_each("probability", self.probability, self.p)
        for chance in (chances.min(), chances.max()):
            check_number("probability", chance, low=0, high=1)
        self._low, self._high = -ndtri(chances), np.full(self.p, np.inf)


@dataclass
class Categorical(_Indicators, name="categorical"):
    """Factors, each as a dummy for every level but the first.

    `levels` is their number if they are equally likely, and otherwise their probabilities.
    """

    levels: Any = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.levels) == 0:
            check_count("levels", self.levels, least=2, most=1000)
            chances = np.full(self.levels, 1 / self.levels)
        else:
            chances = number_list("levels", self.levels)
        if len(chances) < 2 or chances.min() <= 0 or abs(chances.sum() - 1) > 1e-6:
            raise InputError(f"levels={self.levels} is impossible: probabilities add up to 1")
        cuts = np.append(ndtri(np.cumsum(chances[:-1])), np.inf)
        self._low, self._high = np.tile(cuts[:-1], self.p), np.tile(cuts[1:], self.p)

    @property
    def size(self) -> int:
        return len(self._low)

    @property
    def terms(self) -> Ints:
        return np.repeat(np.arange(self.p), self.size // self.p)


class SideBySide(Covariates):
    """Several kinds of covariate, independent of one another."""

    def __init__(self, specs: Spec) -> None:
        if isinstance(specs, Mapping):
            specs = [{name: settings} for name, settings in specs.items()]
        if not (specs := specs if isinstance(specs, list | tuple) else [specs]):
            raise InputError("covariates is empty")
        self._parts = [Covariates.of("covariates", spec) for spec in specs]
        self._edges = np.cumsum([0, *(part.size for part in self._parts)])

    @property
    def size(self) -> int:
        return int(self._edges[-1])

    def draw(self, rng: np.random.Generator, n: int) -> Floats:
        blocks = [np.asarray(part.draw(rng, n), dtype=float) for part in self._parts]
        for part, block in zip(self._parts, blocks, strict=True):
            if block.shape != (n, part.size):
                name = type(part).__name__
                raise InputError(f"{name} drew the shape {block.shape}, not {(n, part.size)}")
        return np.hstack(blocks) if blocks[1:] else blocks[0]

    @cached_property
    def means(self) -> Floats:
        return np.concatenate([part.means for part in self._parts])

    def covariance(self, rows: Ints, columns: Ints) -> Floats:
        found = np.zeros((len(rows), len(columns)))
        for part, first in zip(self._parts, self._edges, strict=False):
            j, k = ((first <= own) & (own < first + part.size) for own in (rows, columns))
            found[np.ix_(j, k)] = part.covariance(rows[j] - first, columns[k] - first)
        return found

    def _log_mean_exp(self, coef: Floats) -> float:
        own = np.split(coef, self._edges[1:-1])
        return sum(part._log_mean_exp(one) for part, one in zip(self._parts, own, strict=True))

    @cached_property
    def variances(self) -> Floats:
        chunks = np.array_split(np.arange(self.size), -(-self.size // 100))
        return np.concatenate([self.covariance(own, own).diagonal() for own in chunks])

    @cached_property
    def terms(self) -> Ints:
        shifted = [
            part.terms + first for part, first in zip(self._parts, self._edges, strict=False)
        ]
        return np.unique(np.concatenate(shifted), return_inverse=True)[1]

    @cached_property
    def names(self) -> Sequence[str]:
        return [name for part in self._parts for name in part.names]

    def _fingerprint(self) -> dict[str, str]:
        return {name: text for part in self._parts for name, text in part._fingerprint().items()}


def places_of(setting: str, columns: Any, covariates: Any) -> Ints:
    """Columns are counted from 1, or named. None is all. A factor's dummies go together."""
    if columns is None:
        return np.arange(covariates.size)
    places = []
    for column in columns if isinstance(columns, list) else [columns]:
        if isinstance(column, str) and any(covariates.names):
            check_choice(setting, column, list(filter(None, covariates.names)))
            column = list(covariates.names).index(column) + 1
        check_count(setting, column, most=covariates.size)
        places.append(column - 1)
    return np.flatnonzero(np.isin(covariates.terms, covariates.terms[places]))
