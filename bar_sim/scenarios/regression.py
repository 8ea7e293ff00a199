"""Cox, Fine–Gray, linear and logistic data with normal covariates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Floats
from bar_sim.data import CompetingRisks, RightCensored
from bar_sim.errors import check_number
from bar_sim.scenarios import ar1
from bar_sim.scenarios.sample import Sample


@inherit_docs
class LinearScenario(ar1.NormalDesign):
    """y = xβ + a normal error.

    Parameters
    ----------
    signal : float
        It multiplies all the coefficients.
    noise : float
        The standard deviation of the error.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = LinearScenario(n=100, p=4, coefficients=[2, -1], signal=0.5)
    >>> sample = scenario(np.random.default_rng(1))
    >>> sample.X.shape, sample.coef
    ((100, 4), array([ 1. , -0.5,  0. ,  0. ]))
    """

    _model = "linear"

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        rho: float = 0.0,
        signal: float = 1.0,
        noise: float = 1.0,
    ) -> None:
        super().__init__(n, p, rho)
        check_number("signal", signal, low=0, closed=True)
        check_number("noise", noise, low=0, closed=True)
        self.noise = noise
        self.coef = signal * ar1.padded("coefficients", coefficients, (), "p", p)
        self.covariance = ar1.correlation(p, rho) if rho else None

    def __call__(self, rng: np.random.Generator) -> Sample:
        x = ar1.normal(rng, self.n, self.p, self.rho)
        y = self._outcome(rng, x @ self.coef)
        return Sample(x, y, self.coef, self.covariance, extras={"model": self._model})

    def _outcome(self, rng: np.random.Generator, eta: Floats) -> Any:
        return eta + self.noise * rng.standard_normal(self.n)


@inherit_docs
class LogisticScenario(LinearScenario):
    """y is 1 with the log-odds intercept + xβ, and otherwise 0.

    Parameters
    ----------
    intercept : float
        The log-odds at x = 0.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = LogisticScenario(n=100, p=4, coefficients=[2, -1])
    >>> sample = scenario(np.random.default_rng(1))
    >>> np.unique(sample.y)
    array([0, 1])
    """

    _model = "logistic"

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        rho: float = 0.0,
        signal: float = 1.0,
        intercept: float = 0.0,
    ) -> None:
        super().__init__(n, p, coefficients, rho, signal)
        check_number("intercept", intercept)
        self.intercept = intercept

    def _outcome(self, rng: np.random.Generator, eta: Floats) -> Any:
        return (rng.random(self.n) < special.expit(self.intercept + eta)).astype(int)


@inherit_docs
class CoxScenario(LinearScenario):
    """Right-censored times whose hazard is exp(xβ).

    Parameters
    ----------
    censoring : float
        The share of the subjects who are censored, at exponential times.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = CoxScenario(n=100, p=4, coefficients=[2, -1], censoring=0)
    >>> sample = scenario(np.random.default_rng(1))
    >>> sample.y
    RightCensored(100 subjects, 100 events)
    """

    _model = "cox"

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        rho: float = 0.0,
        signal: float = 1.0,
        censoring: float = 0.3,
    ) -> None:
        super().__init__(n, p, coefficients, rho, signal)
        check_number("censoring", censoring, low=0, high=1, closed=True)
        self.censoring_rate = 0.0
        if censoring:
            # xβ is normal, so these quantiles stand for all subjects.
            variance = self.coef @ (
                self.coef if self.covariance is None else self.covariance @ self.coef
            )
            eta = np.sqrt(variance) * special.ndtri((np.arange(500) + 0.5) / 500)
            log_rate = optimize.brentq(lambda r: self._censored(r, eta) - censoring, -100, 100)
            self.censoring_rate = np.exp(log_rate)

    def _censored(self, log_rate: float, eta: Floats) -> float:
        return float(special.expit(log_rate - eta).mean())

    def _limits(self, rng: np.random.Generator) -> Floats:
        with np.errstate(divide="ignore"):
            return rng.exponential(size=self.n) / self.censoring_rate

    def _outcome(self, rng: np.random.Generator, eta: Floats) -> Any:
        time, limit = rng.exponential(np.exp(-eta)), self._limits(rng)
        return RightCensored(np.minimum(time, limit), time <= limit)


@inherit_docs
class FineGrayScenario(CoxScenario):
    """Competing risks, by the design of Fine and Gray (1999).

    The cause has the cumulative incidence 1 − (1 − incidence·(1 − exp(−t)))^exp(xβ). Those who
    never have it have the competing event, at the rate exp(−xβ).

    Parameters
    ----------
    incidence : float
        The chance of ever having the cause, at x = 0.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = FineGrayScenario(n=100, p=4, coefficients=[2, -1])
    >>> sample = scenario(np.random.default_rng(1))
    >>> len(sample.y)
    100
    """

    _model = "competing_risks"

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        rho: float = 0.0,
        signal: float = 1.0,
        censoring: float = 0.3,
        incidence: float = 0.5,
    ) -> None:
        check_number("incidence", incidence, low=0, high=1)
        self.incidence = incidence
        super().__init__(n, p, coefficients, rho, signal, censoring)

    def _censored(self, log_rate: float, eta: Floats) -> float:
        times = time_of_cause(self.incidence, eta[:, None], (np.arange(100) + 0.5) / 100)
        before_cause = -np.expm1(-np.exp(log_rate) * times).mean(axis=1)
        chance = chance_of_cause(self.incidence, eta)
        return float(np.mean(chance * before_cause + (1 - chance) * special.expit(log_rate + eta)))

    def _outcome(self, rng: np.random.Generator, eta: Floats) -> Any:
        has_cause = rng.random(self.n) < chance_of_cause(self.incidence, eta)
        cause = time_of_cause(self.incidence, eta, rng.random(self.n))
        competing = rng.exponential(np.exp(eta))
        time, limit = np.where(has_cause, cause, competing), self._limits(rng)
        return CompetingRisks(np.minimum(time, limit), np.where(time > limit, 0, 2 - has_cause))


def chance_of_cause(incidence: float, eta: Floats) -> Floats:
    """In Fine and Gray's design, that of ever having the cause."""
    return -np.expm1(np.exp(eta) * np.log1p(-incidence))


def time_of_cause(incidence: float, eta: Floats, quantile: Floats) -> Floats:
    """This quantile of its time, among those who have it."""
    reached = -np.expm1(np.log1p(-quantile * chance_of_cause(incidence, eta)) * np.exp(-eta))
    return -np.log1p(-np.minimum(reached / incidence, 1 - 1e-16))
