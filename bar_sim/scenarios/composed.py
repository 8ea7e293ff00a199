"""A scenario that is put together from covariates, coefficients, an outcome and censoring."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_choice, check_count, check_flag, check_number
from bar_sim.scenarios.parts import (
    Censoring,
    Coefficients,
    Contamination,
    Covariates,
    Frailty,
    Missingness,
    OutcomeModel,
)
from bar_sim.scenarios.parts.base import block_labels
from bar_sim.scenarios.parts.censoring import NoCensoring
from bar_sim.scenarios.parts.coefficients import coefficients_of
from bar_sim.scenarios.parts.covariates import SideBySide
from bar_sim.scenarios.parts.laws import Law
from bar_sim.scenarios.parts.subjects import Subjects
from bar_sim.scenarios.parts.visits import VisitCensoring
from bar_sim.scenarios.sample import Sample

#: With more columns than this, the covariance matrix is computed only where it is needed.
_MOST_DENSE = 500
_MOST_REDRAWS = 1000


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
        "linear", "logistic", "poisson", "cox", "aft", "additive", "competing_risks" or "recurrent".
    censoring : part
        "none", "uniform", "exponential", "lognormal", "administrative", "coin" or "visits".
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
    test_censored : bool, optional
        Whether they are censored too. By default they are, except by visits.
    validation_size : int, optional
        The number of further subjects on whom a method with `tuning="validation"` chooses λ.
    frailty : part, optional
        "normal", "gamma" or "law": a random term of the linear predictor.
    entry : law, optional
        That of the time of late entry. Censoring is then counted from the entry.
    contamination : part or list of parts, optional
        "times", "response" or "covariates". The test set is left clean.
    missing : part or list of parts, optional
        "completely_at_random", "at_random" or "not_at_random". The other sets are left complete.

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
        test_censored: bool | None = None,
        validation_size: int | None = None,
        *,
        frailty: Frailty | Mapping[str, Any] | str | None = None,
        entry: Mapping[str, Any] | str | None = None,
        contamination: Contamination | Mapping[str, Any] | Sequence[Any] | None = None,
        missing: Missingness | Mapping[str, Any] | Sequence[Any] | None = None,
    ) -> None:
        for name, size in (("test_size", test_size), ("validation_size", validation_size)):
            if size is not None:
                check_count(name, size, least=2)
        check_count("n", n, least=2)
        check_number("signal", signal)
        check_choice("standardize", standardize, (False, "sample", "population"))
        check_flag("test_censored", test_censored is None or test_censored)
        self.n, self.signal, self.standardize = n, signal, standardize
        self.test_size, self.validation_size = test_size, validation_size
        self.covariates = SideBySide(covariates)
        self.coefficients = coefficients_of("coefficients", coefficients, self.covariates.names)
        self.outcome = OutcomeModel.of("outcome", outcome)
        self.censoring = Censoring.of("censoring", censoring or "none")
        if not (self.outcome.is_time or isinstance(self.censoring, NoCensoring)):
            raise InputError("censoring needs an outcome that is a time, such as cox or aft")
        has_visits = isinstance(self.censoring, VisitCensoring)
        self.test_censored = not has_visits if test_censored is None else test_censored
        if not self.test_censored and not self.outcome.is_time:
            raise InputError("test_censored has no effect: the outcome is no time")
        self.frailty = None if frailty in (None, "none") else Frailty.of("frailty", frailty)
        self.entry = None if entry in (None, "none") else Law("entry", entry)
        self.contamination = Contamination.several("contamination", contamination)
        self.missing = Missingness.several("missing", missing)
        self._check_parts()
        p = self.covariates.size
        self._groups = (
            self.covariates.terms if groups is None else block_labels("groups", groups, p)
        )
        self._labels = self._groups.tolist() if groups or self._groups.max() < p - 1 else None

        rng = np.random.default_rng(0)
        unused, coef = rng.bit_generator.state, self._coef(rng)
        self._is_random = rng.bit_generator.state != unused
        self._first_truth = self._truth(rng, coef)  # So that an impossible share is refused now.

    def _check_parts(self) -> None:
        is_clustered = self.frailty is not None and self.frailty.cluster_size > 1
        if self.entry and not (self.outcome._has_one_event and not is_clustered):
            raise InputError("entry needs a time to one kind of event, and no clusters")
        if self.entry and self.entry.draw(np.random.default_rng(0), 10_000).min() < 0:
            raise InputError("entry is a time, so its law must not be negative")
        if self.frailty and getattr(self.outcome, "average", None) is not None:
            raise InputError("average does not allow for a frailty: give the intercept")
        for part in (self.outcome, self.censoring, *self.contamination, *self.missing):
            part._check(self)

    def __call__(self, rng: np.random.Generator) -> Sample:
        truth = self._truth(rng, self._coef(rng)) if self._is_random else self._first_truth
        sample, others = self._flawed(rng, self._sample(rng, self.n, truth)), dict[str, Any]()
        if self.validation_size:
            others["validation"] = self._sample(rng, self.validation_size, truth)
        is_flawed = bool(self.contamination or self.missing)
        if self.test_size or self._is_random or is_flawed or not self.test_censored:
            own = (
                truth if self.test_censored else replace(truth, censoring=truth.censoring._lifted())
            )
            others["test"] = self._sample(
                rng, self.test_size or self.n, replace(own, contamination=())
            )
        return replace(sample, **others)

    def _coef(self, rng: np.random.Generator) -> Floats:
        coef = np.asarray(self.coefficients.draw(rng, self.covariates.names, self._groups), float)
        if coef.shape != self._groups.shape:
            raise InputError(f"there are {coef.size} coefficients for {len(self._groups)} columns")
        others = self.outcome._other_coefficients(rng, self.covariates.names, self._groups)
        return self.signal * np.append(coef, others) + 0.0  # No −0.0.

    def _truth(self, rng: np.random.Generator, coef: Floats) -> _Truth:
        population = _Population(self, rng, coef)
        outcome = self.outcome.calibrated(population)
        censoring = self.censoring.calibrated(lambda: population.times(outcome))
        nuisance = outcome.nuisance | {"signal_variance": population.variance} | censoring._nuisance
        nuisance |= self.frailty.nuisance if self.frailty else {}
        return _Truth(coef, outcome, censoring, nuisance, self.contamination)

    def _sample(self, rng: np.random.Generator, n: int, truth: _Truth) -> Sample:
        for redraws in range(_MOST_REDRAWS):  # noqa: B007
            subjects = self._subjects(rng, n, truth)
            is_time = truth.outcome.is_time
            y = truth.censoring._observe(rng, subjects, truth.outcome) if is_time else subjects.y
            if y is not None:
                break
        else:
            raise InputError("max_events is too low: every sample exceeds it")
        x, covariance, labels = subjects.x, self._covariance, self._labels
        for part in truth.contamination:
            x = part.of_covariates(rng, x)
        if len(truth.coef) > x.shape[1]:  # There are two linear predictors.
            covariance = None
            labels = labels and [*labels, *(max(labels) + 1 + label for label in labels)]
        extras: dict[str, Any] = {
            "mean": None if self.frailty else truth.outcome.mean(subjects.eta),
            "frailty": self.frailty and self.frailty._fitted_as,
            "model": truth.outcome._model,
        }
        extras |= {} if subjects.cluster is None else {"cluster": subjects.cluster}
        return Sample(x, y, truth.coef, covariance, truth.nuisance, labels, extras, redraws)

    def _flawed(self, rng: np.random.Generator, sample: Sample) -> Sample:
        """With its missing values."""
        if not self.missing:
            return sample
        gaps = np.any([np.isnan(part.apply(rng, sample.X, sample.y)) for part in self.missing], 0)
        extras = {**sample.extras, "complete": sample.X}
        return replace(sample, X=np.where(gaps, np.nan, sample.X), extras=extras)

    def _subjects(self, rng: np.random.Generator, n: int, truth: _Truth) -> Subjects:
        """Whoever has the event before their entry is never seen, and others take their place."""
        batches, count = list[Subjects](), 0
        while count < n:
            if len(batches) == _MOST_REDRAWS:
                raise InputError(
                    "hardly any subject is possible: nearly all have the event before their "
                    "entry, or a negative hazard"
                )
            x = self._draw_covariates(rng, n, self.standardize)
            batch = self._with_outcome(rng, x, truth.coef, truth.outcome, truth.contamination)
            if not batches and not (truth.outcome.is_time and not batch.is_seen.all()):
                return batch
            cluster = None if batch.cluster is None else batch.cluster + n * len(batches)
            batches.append(replace(batch, cluster=cluster).take(batch.is_seen))
            count += len(batches[-1].y)
        return Subjects.joined(batches).take(slice(n))

    def _with_outcome(
        self,
        rng: np.random.Generator,
        x: Floats,
        coef: Floats,
        outcome: OutcomeModel,
        contamination: Sequence[Contamination],
    ) -> Subjects:
        eta, frailty, cluster = x @ coef[: x.shape[1]], None, None
        if self.frailty:
            u, shared = self.frailty.draw(rng, len(x))
            frailty, cluster = (
                self.frailty.effect * u,
                shared if self.frailty.cluster_size > 1 else None,
            )
        drawn = outcome._draw_with(rng, x, eta, 0.0 if frailty is None else frailty)
        y, cause = drawn if outcome.is_time else (drawn, None)
        for part in contamination:
            y = part.of_outcome(rng, y)
        entry = self.entry.draw(rng, len(x)) if self.entry else None
        return Subjects(x, eta, y, cause, frailty, cluster, entry)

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
    contamination: Sequence[Contamination]


@dataclass(frozen=True)
class _Population:
    """Many subjects, who stand for all. Random coefficients get fewer, anew for each sample."""

    scenario: ComposedScenario
    rng: np.random.Generator
    all_coef: Floats

    @property
    def coef(self) -> Floats:
        """Those of the first linear predictor."""
        return self.all_coef[: self.scenario.covariates.size]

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
        flaws, censoring = self.scenario.contamination, self.scenario.censoring
        each = (
            self.scenario._with_outcome(self.rng, x, self.coef, outcome, flaws)
            for x in self._chunks()
        )
        times, predictors = np.hstack(
            [
                np.array([one.time_on_study, censoring._predictor(one)])[:, one.is_seen]
                for one in each
            ]
        )
        if len(times) < 100:
            raise InputError("censoring: too few subjects are possible to meet a share")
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
