"""The design matrix: the covariates as every fit sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.models import scaling
from bar_sim.models.matrix import Matrix, column


@dataclass(frozen=True)
class Design:
    """z = (x − centre)/scale. A constant column is all zeros, and is not `varying`.

    It is stored by column, and stays sparse if x was. With an intercept, the matrix has one more
    column, of ones. `shares` are the rows' weights in the centres and scales, and add up to 1.
    """

    matrix: Matrix
    centre: Floats
    scale: Floats
    varying: Bools
    standardize: bool
    shares: Floats

    @classmethod
    def of(
        cls,
        x: Any,
        standardize: bool = True,
        *,
        rows: Ints | None = None,
        weights: Floats | None = None,
        intercept: bool = False,
    ) -> Self:
        """Centre the columns and, if asked, scale them to a mean square of 1.

        Given `rows`, those are taken, in that order, and `weights` refers to them.
        """
        matrix = scaling.matrix_of(x, rows, intercept)
        return cls._standardised(matrix, np.shape(x)[1], bool(standardize), weights)

    @classmethod
    def _standardised(
        cls, matrix: Matrix, p: int, standardize: bool, weights: Floats | None
    ) -> Self:
        n = matrix.n_rows
        shares = np.full(n, 1 / n) if weights is None else weights / weights.sum()
        return cls(
            matrix, *scaling.standardise(matrix, p, shares, standardize), standardize, shares
        )

    @property
    def is_sparse(self) -> bool:
        return bool(self.matrix.starts.size)

    @cached_property
    def z(self) -> Floats:
        """All the columns as an ordinary array, with a row for each subject."""
        return np.ascontiguousarray(self.dense(np.arange(len(self.scale))))

    def dense(self, chosen: Ints) -> Floats:
        """A few columns of z."""
        if not self.is_sparse:
            return self.matrix.dense[chosen].T
        out = np.empty((len(chosen), self.matrix.n_rows))
        for j, row in zip(chosen.tolist(), out, strict=True):
            column(self.matrix, j, row)
        return out.T

    def on(self, x: Any) -> Self:
        """Other rows on this scale."""
        return self._for(scaling.matrix_of(x, None, self.matrix.n_columns > len(self.scale)))

    def part(self, rows: Ints, weights: Floats | None = None) -> Self:
        """Some rows, on a scale of their own. Its centre and scale refer to this one's z."""
        matrix = scaling.rows_of(self.matrix, rows)
        return self._standardised(matrix, len(self.scale), self.standardize, weights)

    def split(self, train: Ints, test: Ints, weights: Floats | None = None) -> tuple[Self, Self]:
        """Both parts, on a scale that the training part alone, with its `weights`, has set."""
        training = self.part(train, weights)
        return training, training._for(scaling.rows_of(self.matrix, test))

    def _for(self, matrix: Matrix) -> Self:
        scaling.rescale(matrix, self.centre, self.varying / self.scale)
        shares = np.full(matrix.n_rows, 1 / max(matrix.n_rows, 1))
        return type(self)(matrix, self.centre, self.scale, self.varying, self.standardize, shares)

    def columns(self, chosen: Ints) -> Self:
        """Some columns, and the intercept if there is one."""
        taken = np.append(chosen, np.arange(len(self.scale), self.matrix.n_columns))
        own = self.centre[chosen], self.scale[chosen], self.varying[chosen]
        return type(self)(
            scaling.columns_of(self.matrix, taken), *own, self.standardize, self.shares
        )

    def covariances(self, groups: Ints) -> Floats:
        """Z′Z/n of each row of `groups`, which are sets of columns of one size."""
        if self.is_sparse:
            columns = map(self.dense, groups)
            return np.array([z.T * self.shares @ z for z in columns])
        z = self.matrix.dense[groups]
        return z * self.shares @ z.transpose(0, 2, 1)

    def rotated(self, bases: Sequence[tuple[Ints, Floats]]) -> Self:
        """Each group's columns times its basis. `bases` pairs groups of one size with those."""
        varying = self.varying.copy()
        for groups, basis in bases:
            varying[groups] = basis.any(axis=1)
        return replace(self, matrix=scaling.rotated(self.matrix, bases), varying=varying)
