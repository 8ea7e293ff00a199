"""Covariates for the working-set solver: scaled, stored by column, and sparse if they came so."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numba import uint64
from scipy import sparse

from bar_sim._numeric import Bools, Floats, Ints, kernel
from bar_sim.models.matrix import Matrix, column


@dataclass(frozen=True)
class Scaled:
    """z = (x − centre)/scale, as in `Design`. A constant column is all zeros, and not `varying`.

    With an intercept, the matrix has one more column, of ones.
    """

    matrix: Matrix
    centre: Floats
    scale: Floats
    varying: Bools

    @classmethod
    def of(
        cls,
        x: Any,
        rows: Ints | None = None,
        weights: Floats | None = None,
        intercept: bool = False,
    ) -> Self:
        """These rows of x, in this order. Their `weights` go into the centres and the scales."""
        rows = np.arange(x.shape[0]) if rows is None else rows
        if not sparse.issparse(x):
            columns = np.empty((x.shape[1] + intercept, len(rows)))
            _transpose(np.ascontiguousarray(x), rows, columns)
            columns[x.shape[1] :] = 1.0
            return cls._standardised(Matrix.of_columns(columns), x.shape[1], weights)
        x = sparse.csc_array(x)
        if not x.has_canonical_format:
            x = x.copy()
            x.sum_duplicates()
        values = np.empty(0) if (x.data == 1).all() else np.asarray(x.data, dtype=float)
        starts = np.append(x.indptr, x.indptr[-1:] if intercept else ()).astype(np.int64)
        factor = np.append(np.ones(x.shape[1]), [0.0] * intercept)
        whole = Matrix(
            x.shape[0],
            np.empty((0, 0)),
            values,
            x.indices.astype(np.uint32),
            starts,
            factor,
            factor - 1,
        )
        return cls._standardised(_take_rows(whole, rows), x.shape[1], weights)

    @classmethod
    def _standardised(cls, matrix: Matrix, p: int, weights: Floats | None) -> Self:
        """Centre and scale the first p columns, in place."""
        weights = np.ones(matrix.n_rows) if weights is None else weights
        centre, spread = _moments(matrix, p, weights / weights.sum())
        varying = spread > 1e-14 * np.abs(centre)
        scale = np.where(varying, spread, 1.0)
        _rescale(matrix, centre, varying / scale)
        return cls(matrix, centre, scale, varying)

    def part(self, rows: Ints, weights: Floats | None = None) -> Self:
        """Some rows, on a scale of their own. Its centre and scale refer to this one's z."""
        return self._standardised(_take_rows(self.matrix, rows), len(self.scale), weights)

    def like(self, part: Self, rows: Ints) -> Self:
        """Other rows, on the scale of one of this one's parts."""
        matrix = _take_rows(self.matrix, rows)
        _rescale(matrix, part.centre, part.varying / part.scale)
        return replace(part, matrix=matrix)

    def dense(self, chosen: Ints) -> Floats:
        """A few columns of z as an ordinary array."""
        out = np.empty((len(chosen), self.matrix.n_rows))
        for j, row in zip(chosen.tolist(), out, strict=True):
            column(self.matrix, j, row)
        return out.T

    def columns(self, chosen: Ints) -> Self:
        """Some columns, and the intercept if there is one."""
        matrix = self.matrix
        width = len(matrix.dense) or len(matrix.factor)
        taken = np.append(chosen, np.arange(len(self.scale), width))
        if len(matrix.dense):
            matrix = matrix._replace(dense=matrix.dense[taken])
        else:
            sizes = np.diff(matrix.starts)[taken]
            starts = np.append(0, np.cumsum(sizes))
            entries = np.arange(starts[-1]) + np.repeat(matrix.starts[taken] - starts[:-1], sizes)
            values = matrix.values[entries] if matrix.values.size else matrix.values
            own = values, matrix.rows[entries], starts, matrix.factor[taken], matrix.shift[taken]
            matrix = Matrix(matrix.n_rows, matrix.dense, *own)
        return type(self)(matrix, self.centre[chosen], self.scale[chosen], self.varying[chosen])


@kernel
def _transpose(x: Floats, rows: Ints, columns: Floats) -> None:
    """In blocks of rows, so that both what is read and what is written stay in the cache."""
    for top in range(0, rows.size, 64):
        block = rows[top : top + 64]
        for j in range(x.shape[1]):
            out = columns[j, top:]
            for i in range(block.size):
                out[i] = x[uint64(block[i]), j]


@kernel
def _take_rows(matrix: Matrix, rows: Ints) -> Matrix:
    """A copy of distinct rows, in this order."""
    dense = np.empty((len(matrix.dense), rows.size))
    for j in range(len(dense)):
        source, out = matrix.dense[j], dense[j]
        for i in range(rows.size):
            out[i] = source[uint64(rows[i])]
    place = np.full(matrix.n_rows, -1, np.int32)
    place[rows] = np.arange(rows.size)
    values, kept = (
        np.empty(matrix.values.size + (matrix.values.size > 0)),
        np.empty(matrix.rows.size + 1, np.uint32),
    )
    starts, size = np.zeros(matrix.starts.size, np.int64), 0
    for j in range(starts.size - 1):
        for entry in range(uint64(matrix.starts[j]), uint64(matrix.starts[j + 1])):
            row = place[matrix.rows[entry]]
            kept[size] = row
            if values.size:
                values[size] = matrix.values[entry]
            size += row >= 0
        starts[j + 1] = size
    own = matrix.factor.copy(), matrix.shift.copy()
    return Matrix(rows.size, dense, values[:size], kept[:size], starts, *own)


@kernel
def _moments(matrix: Matrix, p: int, shares: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation, which is exactly 0 if it is constant."""
    centre, spread, some = np.zeros(p), np.zeros(p), np.argmax(shares)
    n_counted = np.count_nonzero(shares)
    for j in range(p):
        mean = square = 0.0
        if len(matrix.dense):
            x = matrix.dense[j]
            origin = x[some]  # Measured from one of its own values, a constant is all zeros.
            for i in range(x.size):
                mean += shares[i] * (x[i] - origin)
            centre[j] = mean = origin + mean
            for i in range(x.size):
                square += shares[i] * (x[i] - mean) ** 2
            spread[j] = np.sqrt(square)
            continue
        span = slice(matrix.starts[j], matrix.starts[j + 1])
        rows, x, stored, count = matrix.rows[span], matrix.values[span], 0.0, 0
        for entry in range(rows.size):
            share = shares[rows[entry]]
            stored, count = stored + share, count + (share > 0)
            mean += share * x[entry] if x.size else share
        for entry in range(x.size):
            square += shares[rows[entry]] * (x[entry] - mean) ** 2
        square += 0.0 if x.size else stored * (1 - mean) ** 2
        square += (1 - stored) * mean * mean * (count < n_counted)
        centre[j] = mean * matrix.factor[j] - matrix.shift[j]
        spread[j] = np.sqrt(square) * matrix.factor[j] if square > 1e-24 * mean * mean else 0.0
    return centre, spread


@kernel
def _rescale(matrix: Matrix, centre: Floats, factor: Floats) -> None:
    for j in range(centre.size):
        if len(matrix.dense):
            x, by, origin = matrix.dense[j], factor[j], centre[j]
            for i in range(x.size):
                x[i] = (x[i] - origin) * by
        else:
            matrix.factor[j] *= factor[j]
            matrix.shift[j] = (matrix.shift[j] + centre[j]) * factor[j]
