"""A measure's value with each row's influence on it, from which its interval follows."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bar_sim._util.numeric import Z_95, Floats
from bar_sim.data import Outcome


@dataclass(frozen=True)
class Measured:
    """`influence` is the value's derivative in each row's weight: the infinitesimal jackknife."""

    value: float
    influence: Floats | None = None
    #: What the influences leave out, or the whole variance if there are none.
    variance: float = 0.0
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @classmethod
    def unknown(cls) -> Self:
        return cls(math.nan, None, math.nan)

    @classmethod
    def mean(cls, values: Floats, weights: Floats, low: float = -math.inf) -> Self:
        mean = float(np.average(values, weights=weights))
        return cls(mean, (values - mean) / weights.sum(), bounds=(low, math.inf))

    def pseudo_values(self, weights: Floats) -> Floats:
        """For each row, a number whose weighted mean is the value. For a mean, the row's own."""
        return self.value + weights.sum() * np.asarray(self.influence)

    def over(self, other: "Measured") -> "Measured":
        if not other.value > 0 or self.influence is None or other.influence is None:
            return self.unknown()
        ratio = self.value / other.value
        influence = (self.influence - ratio * other.influence) / other.value
        return Measured(ratio, influence, bounds=(0, math.inf))

    def standard_error(self, outcome: Outcome) -> float:
        """The rows of a subject, a cluster or a matched set count as one."""
        if self.influence is None:
            return math.sqrt(self.variance)
        # k copies of a subject add k squares of one's influence, and not the square of their sum.
        apart = 1.0 if outcome.copies is None else np.sqrt(np.maximum(outcome.copies, 1))
        terms, clusters = weights_of(outcome) * self.influence / apart, outcome.clusters
        sums = terms if clusters is None else np.bincount(clusters, terms)
        return math.sqrt(sums @ sums + self.variance)

    def with_interval(self, outcome: Outcome) -> tuple[float, float, float]:
        """The value, and the ends of its 95% Wald interval."""
        reach = Z_95 * self.standard_error(outcome)
        low, high = np.clip([self.value - reach, self.value + reach], *self.bounds).tolist()
        return self.value, low, high


def weights_of(outcome: Outcome) -> Floats:
    weights = getattr(outcome, "weights", None)
    return np.ones(len(outcome)) if weights is None else weights
