"""A generator and a penalty of one's own."""

import math
from dataclasses import dataclass

import numpy as np

from bar_sim import RightCensored
from bar_sim.penalties import Separable
from bar_sim.scenarios import Sample


@dataclass
class WeibullTrial:
    """Weibull times, two of p covariates with an effect, and a study that ends at time `end`."""

    n: int
    p: int
    end: float

    def __call__(self, rng: np.random.Generator) -> Sample:
        x = rng.normal(size=(self.n, self.p))
        coef = np.zeros(self.p)
        coef[:2] = 0.8, -0.5
        time = np.exp(x @ coef) * rng.weibull(2, self.n)
        return Sample(x, RightCensored(np.minimum(time, self.end), time <= self.end), coef)


@dataclass(frozen=True)
class LogPenalty(Separable):
    """p = λ·c·log(1 + |β|/c)."""

    c: float = 0.1

    @staticmethod
    def terms(t: float, lam: float, c: float) -> tuple[float, float, float]:
        return lam * c * math.log1p(t / c), lam * c / (c + t), -lam * c / (c + t) ** 2
