"""The design matrix: the covariates as every fit sees them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.matrix import Bases, Matrix, matrix_of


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
        matrix = matrix_of(x, rows, intercept)
        return cls._standardised(matrix, np.shape(x)[1], bool(standardize), weights)

    @classmethod
    def _standardised(
        cls, matrix: Matrix, p: int, standardize: bool, weights: Floats | None
    ) -> Self:
        n = matrix.n_rows
        shares = np.full(n, 1 / n) if weights is None else weights / weights.sum()
        return cls(matrix, *matrix.standardise(p, shares, standardize), standardize, shares)

    @property
    def is_sparse(self) -> bool:
        return self.matrix.is_sparse

    @cached_property
    def z(self) -> Floats:
        """All the columns as an ordinary array, with a row for each subject."""
        return np.ascontiguousarray(self.dense(np.arange(len(self.scale))))

    def dense(self, chosen: Ints) -> Floats:
        """A few columns of z."""
        return self.matrix.taken(chosen).T

    def on(self, x: Any) -> Self:
        """Other rows on this scale."""
        return self._for(matrix_of(x, None, self.matrix.n_columns > len(self.scale)))

    def part(self, rows: Ints, weights: Floats | None = None) -> Self:
        """Some rows, on a scale of their own. Its centre and scale refer to this one's z."""
        matrix = self.matrix.of_rows(rows)
        return self._standardised(matrix, len(self.scale), self.standardize, weights)

    def split(self, train: Ints, test: Ints, weights: Floats | None = None) -> tuple[Self, Self]:
        """Both parts, on a scale that the training part alone, with its `weights`, has set."""
        training = self.part(train, weights)
        return training, training._for(self.matrix.of_rows(test))

    def _for(self, matrix: Matrix) -> Self:
        matrix.rescale(self.centre, self.varying / self.scale)
        shares = np.full(matrix.n_rows, 1 / max(matrix.n_rows, 1))
        return type(self)(matrix, self.centre, self.scale, self.varying, self.standardize, shares)

    def columns(self, chosen: Ints) -> Self:
        """Some columns, and the intercept if there is one."""
        taken = np.append(chosen, np.arange(len(self.scale), self.matrix.n_columns))
        own = self.centre[chosen], self.scale[chosen], self.varying[chosen]
        return type(self)(self.matrix.of_columns(taken), *own, self.standardize, self.shares)

    def moved(self, shift: Floats) -> Self:
        """With `shift` added to each row of z."""
        other = self.columns(np.arange(len(self.scale)))
        other.matrix.rescale(-shift, np.ones(len(shift)))
        return replace(other, centre=self.centre - shift * self.scale)

    def replaced(self, columns: Floats) -> Self:
        """With these in place of z, a row for each. Any intercept stays."""
        p, has_intercept = len(columns), self.matrix.n_columns > len(self.scale)
        own = np.zeros(p), np.ones(p), np.ones(p, dtype=bool)
        return type(self)(matrix_of(columns.T, None, has_intercept), *own, False, self.shares)

    def covariances(self, groups: Ints) -> Floats:
        """Z′Z/n of each row of `groups`, which are sets of columns of one size."""
        return self.matrix.covariances(groups, self.shares)

    def rotated(self, bases: Bases) -> Self:
        """Each group's columns times its basis."""
        varying = self.varying.copy()
        for groups, basis in bases:
            varying[groups] = basis.any(axis=1)
        return replace(self, matrix=self.matrix.rotated(bases), varying=varying)
