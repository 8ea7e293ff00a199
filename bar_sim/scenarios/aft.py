"""Right-censored data from a linear model of the log time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from bar_sim._util.docstrings import inherit_docs
from bar_sim.data import RightCensored
from bar_sim.errors import check_choice, check_number
from bar_sim.scenarios import ar1
from bar_sim.scenarios.sample import Sample

_GUMBEL_SCALE = math.sqrt(6) / math.pi
ERRORS: dict[str, Any] = {
    "normal": stats.norm(),
    # Mean 0 and variance 1; the times are then Weibull.
    "extreme-value": stats.gumbel_l(np.euler_gamma * _GUMBEL_SCALE, _GUMBEL_SCALE),
    "t3": stats.t(3),
}


@inherit_docs
class AFTScenario(ar1.NormalDesign):
    """Right-censored times with log T = xβ + error, as in Sun et al. (2022).

    Parameters
    ----------
    censoring : float
        The share of the subjects who are censored. The log censoring time is normal, and its mean
        is set to give this share.
    censoring_sd : float
        The standard deviation of the log censoring time.
    errors : {"normal", "extreme-value", "t3"}
        The distribution of the error. The first two have variance 1.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = AFTScenario(n=100, p=4, coefficients=[3, -2])
    >>> sample = scenario(np.random.default_rng(1))
    >>> sample.coef
    array([ 3., -2.,  0.,  0.])
    """

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        rho: float = 0.0,
        censoring: float = 0.2,
        censoring_sd: float = 2.0,
        errors: str = "normal",
    ) -> None:
        super().__init__(n, p, rho)
        check_number("censoring", censoring, low=0, high=1, closed=True)
        check_number("censoring_sd", censoring_sd, low=0)
        check_choice("errors", errors, ERRORS)
        self.censoring_sd = censoring_sd
        self.errors = errors
        self.coef = ar1.padded("coefficients", coefficients, (), "p", p)
        self.covariance = ar1.correlation(p, rho)
        self.censoring_mean = self._censoring_mean(censoring) if censoring else math.inf

    def _censoring_mean(self, share: float) -> float:
        """log T − log C is the error plus one normal variable."""
        variance = self.coef @ self.covariance @ self.coef + self.censoring_sd**2
        if self.errors == "normal":
            return -special.ndtri(share) * math.sqrt(variance + 1)
        errors = ERRORS[self.errors].ppf((np.arange(2000) + 0.5) / 2000)
        sd = math.sqrt(variance)
        reach = 10 * sd + np.abs(errors).max()
        return optimize.brentq(
            lambda c: special.ndtr((errors - c) / sd).mean() - share, -reach, reach
        )

    def __call__(self, rng: np.random.Generator) -> Sample:
        x = ar1.normal(rng, self.n, self.p, self.rho)
        log_time = x @ self.coef + ERRORS[self.errors].rvs(self.n, random_state=rng)
        log_censoring = self.censoring_mean + self.censoring_sd * rng.standard_normal(self.n)
        y = RightCensored(np.exp(np.minimum(log_time, log_censoring)), log_time <= log_censoring)
        return Sample(x, y, self.coef, self.covariance, extras={"model": "aft"})
