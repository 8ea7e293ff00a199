"""Covariates as the fit sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints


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
        centre = x.sum(axis=0) / len(x)
        z = np.subtract(x, centre, order="C")
        spread = np.sqrt(np.einsum("ij,ij->j", z, z) / len(x))
        varying = (x != x[0]).any(axis=0) & (spread > 1e-14 * np.abs(centre))
        scale = np.where(varying & standardize, spread, 1.0)
        z *= varying / scale
        return cls(z, centre, scale, varying, standardize)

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
