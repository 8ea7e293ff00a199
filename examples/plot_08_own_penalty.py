"""
A penalty of your own
=====================

One class with the penalty's value and two derivatives works in every model.
"""

import math
from dataclasses import dataclass

import numpy as np

from bar_sim import LogisticModel, plots
from bar_sim.penalties import Separable
from bar_sim.scenarios import LogisticScenario


@dataclass(frozen=True)
class Exponential(Separable):
    rate: float = 4.0

    @staticmethod
    def terms(t, lam, rate):
        decay = lam * math.exp(-rate * t)
        return (lam - decay) / rate, decay, -rate * decay


sample = LogisticScenario(400, 10, [1.2, 0, -0.8, 0, 0.6])(np.random.default_rng(1))
plots.path(LogisticModel(Exponential()).fit(sample.X, sample.y))
