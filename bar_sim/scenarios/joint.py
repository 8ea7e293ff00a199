"""Recurrent and terminal events that share a frailty."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data import RecurrentEvents
from bar_sim.errors import InputError, check_choice, check_count, check_number
from bar_sim.models.frailty import FRAILTIES
from bar_sim.scenarios import ar1
from bar_sim.scenarios.sample import Sample

RECURRENT_RATE, TERMINAL_RATE, _SLOPE = 8.0, 5.0, 0.2
_MOST_REDRAWS = 10_000


class JointScenario:
    """Recurrences and death that share a frailty, by the design of Chan et al. (2024).

    The baseline hazards are 8 + 0.2t of recurrence and 5 + 0.2t of death. A sample's `extras` are
    the paper's starting points: "sd0.1", "sd0.25", "sd0.4" and "marginal".

    Parameters
    ----------
    n : int
        The number of subjects.
    recurrent_first : list of float
        The first coefficients in the hazard of recurrence. Zeros follow.
    recurrent_last : list of float
        Its last coefficients.
    terminal_first : list of float
        The first coefficients in the hazard of death.
    terminal_last : list of float
        Its last coefficients.
    d : int, optional
        The number of covariates, which both hazards share. By default, ⌊5·n^0.2⌋. The first ⌈d/2⌉
        are normal, and the rest binary.
    rho : float
        The correlation of neighbouring covariates of one kind.
    groups : list of int, optional
        The sizes of independent groups of covariates. With it, all covariates are normal.
    gamma : float
        The effect of the frailty on the log hazard of death.
    phi : float
        The standard deviation of a normal frailty, or the variance of a gamma one.
    frailty : {"normal", "log-gamma"}
        The distribution of the frailty on the scale of the log hazard.
    censor_by : float
        Censoring is uniform from 0 to this.
    max_events : int, optional
        A data set in which someone has more recurrences than this is drawn again.

    Examples
    --------
    >>> import numpy as np
    >>> scenario = JointScenario(100, [1], [], [], [-1], d=2)
    >>> sample = scenario(np.random.default_rng(1))
    >>> sample.coef, sample.nuisance
    (array([ 1.,  0.,  0., -1.]), {'gamma': 1.0, 'phi': 1.0})
    """

    def __init__(
        self,
        n: int,
        recurrent_first: Sequence[float],
        recurrent_last: Sequence[float],
        terminal_first: Sequence[float],
        terminal_last: Sequence[float],
        d: int | None = None,
        rho: float = 0.25,
        groups: Sequence[int] | None = None,
        gamma: float = 1.0,
        phi: float = 1.0,
        frailty: str = "normal",
        censor_by: float = 2.0,
        max_events: int | None = 100,
    ) -> None:
        check_count("n", n, least=2)
        d = math.floor(5 * n**0.2) if d is None else d
        check_count("d", d)
        check_number("rho", rho, low=-1, high=1)
        check_number("gamma", gamma)
        check_number("phi", phi, low=0, closed=True)
        check_choice("frailty", frailty, FRAILTIES)
        check_number("censor_by", censor_by, low=0)
        if max_events is not None:
            check_count("max_events", max_events)
        if groups is not None and np.sum(groups) != d:
            raise InputError(f"groups={groups} is impossible: the sizes must add up to d={d}")
        self.n, self.d, self.rho, self.groups, self.gamma, self.phi = n, d, rho, groups, gamma, phi
        self.frailty, self.censor_by, self.max_events = frailty, censor_by, max_events or math.inf
        self.recurrent = ar1.padded("coefficients", recurrent_first, recurrent_last, "d", d)
        self.terminal = ar1.padded("coefficients", terminal_first, terminal_last, "d", d)

    @property
    def _nuisance(self) -> dict[str, float]:
        return {"gamma": self.gamma, "phi": self.phi}

    def __call__(self, rng: np.random.Generator) -> Sample:
        for redraws in range(_MOST_REDRAWS):
            if drawn := self._draw(rng):
                coef = np.append(self.recurrent, self.terminal)
                sizes = [*(self.groups or ())] * 2
                return Sample(
                    *drawn,
                    coef,
                    nuisance=self._nuisance,
                    groups=np.repeat(np.arange(len(sizes)), sizes).tolist() or None,
                    extras=self._starts(rng, coef),
                    redraws=redraws,
                )
        raise InputError(f"max_events={self.max_events} is too low: every data set exceeds it")

    def _draw(self, rng: np.random.Generator) -> tuple[Floats, RecurrentEvents] | None:
        n, x, u = self.n, self._covariates(rng), self._frailties(rng)
        terminal_risk = np.exp(x @ self.terminal + self.gamma * u)
        death = time_at(rng.exponential(size=n) / terminal_risk, TERMINAL_RATE)
        follow_up = np.minimum(death, rng.uniform(0, self.censor_by, n))
        baseline = cumulative_baseline(follow_up, RECURRENT_RATE)
        counts = rng.poisson(baseline * np.exp(x @ self.recurrent + u))
        if counts.max() > self.max_events:
            return None
        # Given their number, the recurrences are independent, with density r₀/R₀(follow-up).
        owner = np.repeat(np.arange(n), counts)
        times = time_at(rng.uniform(0, baseline[owner]), RECURRENT_RATE)
        times = times[np.lexsort((times, owner))]
        return x, RecurrentEvents(times, counts, follow_up, death == follow_up, np.arange(n) + 1)

    def _covariates(self, rng: np.random.Generator) -> Floats:
        if self.groups is not None:
            return np.hstack([ar1.normal(rng, self.n, size, self.rho) for size in self.groups])
        continuous = ar1.normal(rng, self.n, self.d - self.d // 2, self.rho)
        return np.hstack([continuous, ar1.binary(rng, self.n, self.d // 2, self.rho)])

    def _frailties(self, rng: np.random.Generator) -> Floats:
        if self.frailty == "log-gamma" and self.phi:
            return np.log(rng.gamma(1 / self.phi, self.phi, self.n))
        return self.phi * rng.standard_normal(self.n)

    def _starts(self, rng: np.random.Generator, coef: Floats) -> dict[str, dict[str, Any]]:
        def near_truth(sd: float) -> dict[str, Any]:
            return {
                "coef": rng.normal(coef, sd),
                "r": rng.normal(RECURRENT_RATE, sd, 5),
                "h": rng.normal(TERMINAL_RATE, sd, 5),
                "gamma": rng.normal(self.gamma, sd),
                "phi": abs(rng.normal(self.phi, sd)),
            }

        return self._named_starts(near_truth)

    @staticmethod
    def _named_starts(near_truth: Callable[[float], dict[str, Any]]) -> dict[str, dict[str, Any]]:
        starts = {f"sd{sd}": near_truth(sd) for sd in (0.1, 0.25, 0.4)}
        return starts | {"marginal": near_truth(0.25) | {"coef": "marginal"}}


def cumulative_baseline(time: Floats, rate: float) -> Floats:
    return (rate + _SLOPE * time / 2) * time


def time_at(cumulative: Floats, rate: float) -> Floats:
    """The inverse of `cumulative_baseline`."""
    return 2 * cumulative / (rate + np.sqrt(rate**2 + 2 * _SLOPE * cumulative))
