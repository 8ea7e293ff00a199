"""Covariates as the fit sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, kernel


@dataclass(frozen=True)
class Design:
    """z = (x − centre)/scale. A constant column is all zeros, and is not `varying`."""

    z: Floats
    centre: Floats
    scale: Floats
    varying: Bools
    standardize: bool

    @classmethod
    def of(cls, x: Floats, standardize: bool = True) -> Self:
        """Centre the columns and, if asked, scale them to a mean square of 1."""
        z = np.array(x, dtype=float, order="C")
        return cls(z, *_rescale(z, bool(standardize)), standardize)

    def on(self, x: Floats) -> Self:
        """Other rows on this scale."""
        z = np.ascontiguousarray((x - self.centre) * (self.varying / self.scale))
        return type(self)(z, self.centre, self.scale, self.varying, self.standardize)

    def columns(self, chosen: Ints) -> Self:
        own = self.centre[chosen], self.scale[chosen], self.varying[chosen]
        return type(self)(self.z.take(chosen, axis=1), *own, self.standardize)

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        """Both parts, on a scale that the training part alone has set."""
        training = self.of(self.z[train], self.standardize)
        return training, training.on(self.z[test])


@kernel
def _rescale(z: Floats, standardize: bool) -> tuple[Floats, Floats, Bools]:
    """Centre and scale in place. It is compiled because every fold of every search calls it."""
    n, p = z.shape
    centre, squares, varying = np.zeros(p), np.zeros(p), np.zeros(p, dtype=np.bool_)
    for i in range(n):
        for j in range(p):
            centre[j] += z[i, j]
            varying[j] |= z[i, j] != z[0, j]
    for j in range(p):
        centre[j] /= n
    for i in range(n):
        for j in range(p):
            z[i, j] -= centre[j]
            squares[j] += z[i, j] ** 2

    scale, factor = np.ones(p), np.zeros(p)
    for j in range(p):
        spread = np.sqrt(squares[j] / n)
        varying[j] &= spread > 1e-14 * abs(centre[j])
        if varying[j]:
            scale[j] = spread if standardize else 1.0
            factor[j] = 1 / scale[j]
    for i in range(n):
        for j in range(p):
            z[i, j] *= factor[j]
    return centre, scale, varying
