"""A monotone cumulative hazard in Bernstein polynomials."""

from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from bar_sim._util.numeric import Floats


@dataclass(frozen=True)
class Bernstein:
    """Λ₀(t) = Σ_k φ_k·B_k(t/upper), written in the increments φ_k − φ_{k−1} ≥ 0.

    φ₀ is the hazard before `first`, the earliest time of the data, which cannot tell when it
    comes. So it is spread evenly from 0 to then. Beyond `upper`, Λ₀ goes on at its average rate.
    """

    degree: int
    upper: float
    first: float = 0.0

    def cumulative(self, t: Floats) -> Floats:
        """The matrix that turns increments into Λ₀(t)."""
        x = t / self.upper
        tails = np.cumsum(_polynomials(np.minimum(x, 1.0), self.degree)[:, ::-1], axis=1)[:, ::-1]
        basis = np.ascontiguousarray(tails * np.maximum(x, 1.0)[:, None])
        basis[:, 0] = np.minimum(t / self.first, 1.0) if self.first else t > 0
        return basis

    def rate(self, t: Floats) -> Floats:
        """The matrix that turns increments into the hazard Λ₀′(t)."""
        x = t / self.upper
        basis = np.zeros((len(t), self.degree + 1))
        inside = self.degree * _polynomials(np.minimum(x, 1.0), self.degree - 1)
        basis[:, 1:] = np.where(x[:, None] > 1, 1.0, inside) / self.upper
        return basis

    def between(self, left: Floats, right: Floats) -> Floats:
        """The matrix that turns increments into Λ₀(right) − Λ₀(left), without cancellation."""
        width = (right - left)[:, None]
        narrow = (width < 1e-6 * self.upper) & (left[:, None] > 0)
        difference = np.maximum(self.cumulative(right) - self.cumulative(left), 0.0)
        return np.where(narrow, width * self.rate((left + right) / 2), difference)


def _polynomials(x: Floats, degree: int) -> Floats:
    k = np.arange(degree + 1)
    return comb(degree, k) * x[:, None] ** k * (1 - x[:, None]) ** (degree - k)
