"""Case K interval-censored data with informative visits."""

from collections.abc import Sequence

import numpy as np

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import Visits
from bar_sim.errors import check_choice, check_number
from bar_sim.scenarios import ar1
from bar_sim.scenarios.sample import Sample


@inherit_docs
class VisitScenario(ar1.NormalDesign):
    """Events that are seen only at visits, by the design of Du, Zhao and Sun (2021).

    The cumulative hazard is t^power·exp(xβ + latent_effect·u), where e^u is Gamma(shape 2,
    scale 2). Until a follow-up of U(3, 4), visits come at the rate exp(alpha·Σx + u)/4.

    Parameters
    ----------
    last_coefficients : list of float
        Its last coefficients.
    latent_effect : float
        The effect of the propensity to visit on the log hazard. At 0, visits are not informative.
    alpha : float
        The effect of each covariate on the log rate of visits.
    power : float
        The power of t in the baseline cumulative hazard.
    visits : {"poisson", "renewal"}
        Whether visits are a Poisson process, or a renewal process with uniform gaps.
    transformation : float
        With r above 0, the survival is (1 + r·H)^(−1/r), where H is that cumulative hazard.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = VisitScenario(n=100, p=4, coefficients=[1], last_coefficients=[-1])
    >>> sample = scenario(np.random.default_rng(1))
    >>> sample.coef
    array([ 1.,  0.,  0., -1.])
    """

    def __init__(
        self,
        n: int,
        p: int,
        coefficients: Sequence[float],
        last_coefficients: Sequence[float] = (),
        rho: float = 0.5,
        latent_effect: float = 0.2,
        alpha: float = 0.1,
        power: float = 1.0,
        visits: str = "poisson",
        transformation: float = 0.0,
    ) -> None:
        super().__init__(n, p, rho)
        check_number("latent_effect", latent_effect)
        check_number("alpha", alpha)
        check_number("power", power, low=0)
        check_choice("visits", visits, ("poisson", "renewal"))
        check_number("transformation", transformation, low=0, closed=True)
        self.latent_effect, self.transformation = latent_effect, transformation
        self.alpha, self.power, self.visits = alpha, power, visits
        self.coef = ar1.padded("coefficients", coefficients, last_coefficients, "p", p)
        self.covariance = ar1.correlation(p, rho)

    def __call__(self, rng: np.random.Generator) -> Sample:
        x, onset, follow_up, rate = self._subjects(rng)
        return self._sample(x, onset, follow_up, *self._visits(rng, rate, follow_up))

    def _subjects(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
        """The covariates, the event times, the ends of follow-up and the rates of visits."""
        x = ar1.normal(rng, self.n, self.p, self.rho)
        u = np.log(rng.gamma(2.0, 2.0, self.n))
        risk = np.exp(x @ self.coef + self.latent_effect * u)
        hazard, r = rng.exponential(size=self.n), self.transformation
        onset = ((np.expm1(r * hazard) / r if r else hazard) / risk) ** (1 / self.power)
        return x, onset, rng.uniform(3, 4, self.n), np.exp(self.alpha * x.sum(axis=1) + u) / 4

    def _visits(
        self, rng: np.random.Generator, rate: Floats, follow_up: Floats
    ) -> tuple[Ints, Floats]:
        """Each visit's subject and time."""
        return (_poisson if self.visits == "poisson" else _renewal)(rng, rate, follow_up)

    def _sample(
        self, x: Floats, onset: Floats, follow_up: Floats, owner: Ints, times: Floats
    ) -> Sample:
        # A row at time 0 for everyone keeps the subjects in order, with or without visits.
        owner, times = np.append(np.arange(self.n), owner), np.append(np.zeros(self.n), times)
        y = Visits.from_rows(owner + 1, times, times >= onset[owner], follow_up[owner])
        return Sample(x, y, self.coef, self.covariance, {"latent": self.latent_effect})


def _poisson(rng: np.random.Generator, rate: Floats, follow_up: Floats) -> tuple[Ints, Floats]:
    owner = np.repeat(np.arange(len(rate)), rng.poisson(rate * follow_up))
    return owner, rng.uniform(0, follow_up[owner])


def _renewal(rng: np.random.Generator, rate: Floats, follow_up: Floats) -> tuple[Ints, Floats]:
    owners, times = [np.empty(0, dtype=int)], [np.empty(0)]
    waiting, clock = np.arange(len(rate)), np.zeros(len(rate))
    while waiting.size:
        clock[waiting] += rng.uniform(0, 2, waiting.size) / rate[waiting]
        waiting = waiting[clock[waiting] <= follow_up[waiting]]
        owners.append(waiting)
        times.append(clock[waiting])
    return np.concatenate(owners), np.concatenate(times)
