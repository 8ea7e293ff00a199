"""The distribution of the frailty, and the rule that integrates over it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma, gammaincinv, ndtr, polygamma, roots_hermitenorm

from bar_sim._util.numeric import Floats

FRAILTIES = ("normal", "log-gamma")
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Frailty:
    """u ~ N(0, φ²), or e^u ~ Gamma with mean 1 and variance φ. Its scale a is φ, or √φ."""

    log_gamma: bool
    n_nodes: int

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Gauss–Hermite nodes, and log weights for an integrand that has no e^{−x²/2} factor."""
        nodes, weights = roots_hermitenorm(self.n_nodes)
        return nodes, np.log(weights) + nodes**2 / 2

    def scale(self, phi: float) -> float:
        return math.sqrt(abs(phi)) if self.log_gamma else abs(phi)

    def phi(self, a: float) -> float:
        return a * a if self.log_gamma else abs(a)

    def log_constant(self, a: float) -> tuple[float, float, float]:
        """The log of the constant in the density of w = u/a, and its two derivatives in a."""
        if not self.log_gamma:
            return -_LOG_ROOT_2PI, 0.0, 0.0
        if abs(a) < 0.15:  # Stirling's series.
            value = -_LOG_ROOT_2PI - a**2 / 12 + a**6 / 360
            return value, -a / 6 + a**5 / 60, -1 / 6 + a**4 / 12
        k = 1 / a**2
        first = math.log(k) - 0.5 / k - digamma(k)
        second = 1 / k + 0.5 / k**2 - polygamma(1, k)
        value = (k - 0.5) * math.log(k) - k - math.lgamma(k)
        return value, -2 * k / a * first, 4 * k**3 * second + 6 * k**2 * first

    def marginal_rule(self, a: float) -> tuple[Floats, Floats]:
        """Values of w with their probabilities, for averaging a prediction over the frailty."""
        scores = np.linspace(-7, 7, 141)
        chances = np.exp(-(scores**2) / 2)
        if self.log_gamma and abs(a) > 1e-4:
            quantiles = a * a * gammaincinv(1 / a**2, ndtr(scores))
            scores = np.log(np.maximum(quantiles, 1e-300)) / a
        return scores, chances / chances.sum()
