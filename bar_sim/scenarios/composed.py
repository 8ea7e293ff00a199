"""A scenario that is put together from covariates, coefficients, an outcome and censoring."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import CompetingRisks, RightCensored
from bar_sim.errors import InputError, check_choice, check_count, check_flag, check_number
from bar_sim.scenarios.parts import Censoring, Coefficients, Covariates, OutcomeModel
from bar_sim.scenarios.parts.base import block_labels
from bar_sim.scenarios.parts.censoring import NoCensoring
from bar_sim.scenarios.parts.coefficients import coefficients_of
from bar_sim.scenarios.parts.covariates import SideBySide
from bar_sim.scenarios.sample import Sample

#: With more columns than this, the covariance matrix is computed only where it is needed.
_MOST_DENSE = 500


class ComposedScenario:
    """Simulated data from parts, any with any. In a study, it is a scenario without `_target_`.

    A part is written as its name, as {name: settings}, or as an object of your own.

    Parameters
    ----------
    n : int
        The number of subjects.
    covariates : part or list of parts
        "normal", "binary", "categorical", "uniform" or "rows_of". Several stand side by side.
    coefficients : part or list of float
        The first coefficients; those of a file's columns, by name; or "list", "runs", "at",
        "equal", "spaced", "decaying", "random" or "grouped".
    outcome : part
        "linear", "logistic", "poisson", "cox", "aft" or "competing_risks".
    censoring : part
        "none", "uniform", "exponential", "lognormal", "administrative" or "coin".
    signal : float
        It multiplies all the coefficients.
    standardize : {False, "sample", "population"}
        Whether the columns get mean 0 and variance 1 before the outcome is drawn, and by whose
        moments. A test or validation set is scaled by its own.
    groups : int or list of int, optional
        The size of each group of columns, or those of the first groups. By default, a factor's
        dummies are a group.
    test_size : int, optional
        The number of subjects on whom scores are computed. By default, n.
    test_censored : bool
        Whether they are censored too.
    validation_size : int, optional
        The number of further subjects on whom a method with `tuning="validation"` chooses λ.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = ComposedScenario(
    ...     n=200,
    ...     covariates=[{"normal": {"p": 3, "rho": 0.5}}, {"binary": {"p": 1}}],
    ...     coefficients=[1, 0, -1],
    ...     outcome={"cox": {"baseline": "weibull", "shape": 1.5}},
    ...     censoring={"uniform": {"share": 0.3}},
    ... )
    >>> scenario(np.random.default_rng(1)).coef
    array([ 1.,  0., -1.,  0.])
    """

    def __init__(
        self,
        n: int,
        covariates: Covariates | Mapping[str, Any] | Sequence[Any],
        coefficients: Coefficients | Mapping[str, Any] | Sequence[float],
        outcome: OutcomeModel | Mapping[str, Any] | str,
        censoring: Censoring | Mapping[str, Any] | str | None = "none",
        signal: float = 1.0,
        standardize: bool | str = False,
        groups: int | Sequence[int] | None = None,
        test_size: int | None = None,
        test_censored: bool = True,
        validation_size: int | None = None,
    ) -> None:
        for name, size in (("test_size", test_size), ("validation_size", validation_size)):
            if size is not None:
                check_count(name, size, least=2)
        check_count("n", n, least=2)
        check_number("signal", signal)
        check_choice("standardize", standardize, (False, "sample", "population"))
        check_flag("test_censored", test_censored)
        self.n, self.signal, self.standardize = n, signal, standardize
        self.test_size, self.validation_size = test_size, validation_size
        self.test_censored = test_censored
        self.covariates = SideBySide(covariates)
        self.coefficients = coefficients_of("coefficients", coefficients, self.covariates.names)
        self.outcome = OutcomeModel.of("outcome", outcome)
        self.censoring = Censoring.of("censoring", censoring or "none")
        if not (self.outcome.is_time or isinstance(self.censoring, NoCensoring)):
            raise InputError("censoring needs an outcome that is a time: cox, aft, competing_risks")
        if not test_censored and not self.outcome.is_time:
            raise InputError("test_censored has no effect: the outcome is no time")
        p = self.covariates.size
        self._groups = (
            self.covariates.terms if groups is None else block_labels("groups", groups, p)
        )
        self._labels = self._groups.tolist() if groups or self._groups.max() < p - 1 else None

        rng = np.random.default_rng(0)
        unused, coef = rng.bit_generator.state, self._coef(rng)
        self._is_random = rng.bit_generator.state != unused
        self._first_truth = self._truth(rng, coef)  # So that an impossible share is refused now.

    def __call__(self, rng: np.random.Generator) -> Sample:
        truth = self._truth(rng, self._coef(rng)) if self._is_random else self._first_truth
        sample, others = self._sample(rng, self.n, truth), dict[str, Any]()
        if self.validation_size:
            others["validation"] = self._sample(rng, self.validation_size, truth)
        if self.test_size or self._is_random or not self.test_censored:
            own = truth if self.test_censored else replace(truth, censoring=NoCensoring())
            others["test"] = self._sample(rng, self.test_size or self.n, own)
        return replace(sample, **others)

    def _coef(self, rng: np.random.Generator) -> Floats:
        coef = np.asarray(self.coefficients.draw(rng, self.covariates.names, self._groups), float)
        if coef.shape != self._groups.shape:
            raise InputError(f"there are {coef.size} coefficients for {len(self._groups)} columns")
        return self.signal * coef + 0.0  # No −0.0.

    def _truth(self, rng: np.random.Generator, coef: Floats) -> _Truth:
        population = _Population(self, rng, coef)
        outcome = self.outcome.calibrated(population)
        censoring = self.censoring.calibrated(lambda: population.times(outcome))
        nuisance = outcome.nuisance | {"signal_variance": population.variance}
        return _Truth(coef, outcome, censoring, nuisance)

    def _sample(self, rng: np.random.Generator, n: int, truth: _Truth) -> Sample:
        x = self._draw_covariates(rng, n, self.standardize)
        eta = x @ truth.coef
        y = truth.outcome.draw(rng, x, eta)
        if truth.outcome.is_time:
            times, censored = truth.censoring.apply(rng, y[0], eta)
            kind = CompetingRisks if truth.outcome.n_causes > 1 else RightCensored
            y = kind(times, np.where(censored, 0, y[1]))
        extras = {"mean": truth.outcome.mean(eta), "model": truth.outcome._model}
        return Sample(x, y, truth.coef, self._covariance, truth.nuisance, self._labels, extras)

    def _draw_covariates(self, rng: np.random.Generator, n: int, standardize: Any) -> Floats:
        x = self.covariates.draw(rng, n)
        if standardize == "sample":
            return (x - x.mean(axis=0)) / _positive(x.std(axis=0))
        return (x - self.covariates.means) / self._sd if standardize else x

    @cached_property
    def _sd(self) -> Floats:
        """What each column's law is divided by."""
        is_scaled, size = bool(self.standardize), self.covariates.size
        return _positive(np.sqrt(self.covariates.variances)) if is_scaled else np.ones(size)

    @cached_property
    def _covariance(self) -> Any:
        lazy = LazyCovariance(self.covariates, self._sd)
        return lazy.columns(np.arange(len(self._sd))) if len(self._sd) <= _MOST_DENSE else lazy

    def _fingerprint(self) -> dict[str, str]:
        return self.covariates._fingerprint()


@dataclass(frozen=True)
class LazyCovariance:
    """A covariance matrix that can only multiply a vector, which is quick if that is sparse."""

    covariates: Covariates
    sd: Floats

    def columns(self, chosen: Ints) -> Floats:
        every = np.arange(len(self.sd))
        return self.covariates.covariance(every, chosen) / np.outer(self.sd, self.sd[chosen])

    def __matmul__(self, vector: Floats) -> Floats:
        chosen = np.flatnonzero(vector)
        chunks = np.array_split(chosen, 1 + len(chosen) * len(vector) // 10**6)
        return np.sum([self.columns(own) @ vector[own] for own in chunks], axis=0)


@dataclass(frozen=True)
class _Truth:
    """The coefficients, and the parts as they are calibrated to them."""

    coef: Floats
    outcome: OutcomeModel
    censoring: Censoring
    nuisance: dict[str, float]


@dataclass(frozen=True)
class _Population:
    """Many subjects, who stand for all. Random coefficients get fewer, anew for each sample."""

    scenario: ComposedScenario
    rng: np.random.Generator
    coef: Floats

    @property
    def variance(self) -> float:
        return float(self.coef @ (self.scenario._covariance @ self.coef))

    @property
    def predictors(self) -> Floats:
        return np.concatenate([x @ self.coef for x in self._chunks()])

    @property
    def log_mean_exp(self) -> float:
        covariates, slopes = self.scenario.covariates, self.coef / self.scenario._sd
        centre = float(covariates.means @ slopes) if self.scenario.standardize else 0.0
        return covariates._log_mean_exp(slopes) - centre

    def times(self, outcome: OutcomeModel) -> tuple[Floats, Floats]:
        drawn = [(outcome.draw(self.rng, x, eta := x @ self.coef)[0], eta) for x in self._chunks()]
        times, predictors = np.hstack(drawn)
        return times, predictors

    def _chunks(self) -> Iterator[Floats]:
        scenario, p = self.scenario, len(self.coef)
        cells, least, most = (200_000, 500, 4000) if scenario._is_random else (10**7, 10**4, 10**5)
        n = int(np.clip(cells // p, least, most))
        for rows in np.array_split(np.arange(n), 1 + n * p // 2_000_000):
            yield scenario._draw_covariates(self.rng, len(rows), bool(scenario.standardize))


def _positive(sd: Floats) -> Floats:
    """A constant column is left at 0."""
    return np.where(sd > 1e-12, sd, 1.0)
