"""Making, cutting and scaling the matrix of a design, dense or sparse."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse

from bar_sim._core.dense_columns import DenseColumns, transposed
from bar_sim._core.sparse_columns import SparseColumns
from bar_sim._util.numeric import Floats, Ints

#: Groups of one size, each a row of columns, with the basis of each.
Bases = Sequence[tuple[Ints, Floats]]


class DenseMatrix(DenseColumns):
    def of_columns(self, chosen: Ints) -> Self:
        return type(self)(self.dense[chosen])

    def rotated(self, bases: Bases) -> Self:
        dense = self.dense.copy()
        for groups, basis in bases:
            dense[groups] = basis.transpose(0, 2, 1) @ dense[groups]
        return type(self)(dense)

    def covariances(self, groups: Ints, shares: Floats) -> Floats:
        z = self.dense[groups]
        return z * shares @ z.transpose(0, 2, 1)


class SparseMatrix(SparseColumns):
    @classmethod
    def of_csc(cls, x: Any, factor: Floats, shift: Floats) -> Self:
        """Any columns beyond those of x have no entries."""
        values = np.empty(0) if (x.data == 1).all() else np.array(x.data, dtype=float)
        starts = np.pad(x.indptr, (0, len(factor) - x.shape[1]), "edge")
        return cls(x.shape[0], values, x.indices.astype(np.uint32), starts, factor, shift)

    def of_columns(self, chosen: Ints) -> Self:
        sizes = np.diff(self.starts)[chosen]
        starts = np.append(0, np.cumsum(sizes))
        entries = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], sizes)
        values = self.values[entries] if self.values.size else self.values
        scaling = self.factor[chosen], self.shift[chosen]
        return type(self)(self.n_rows, values, self.rows[entries], starts, *scaling)

    def rotated(self, bases: Bases) -> Self:
        """A row fills in only within a group in which it has an entry."""
        values = self.values if self.values.size else np.ones(self.rows.size)
        shape = self.n_rows, self.n_columns
        x = sparse.csc_array((values, self.rows.astype(np.int64), self.starts), shape)
        rotation = block_matrix(bases, self.n_columns)
        turned = sparse.csc_array(x @ (sparse.diags_array(self.factor) @ rotation))
        return self.of_csc(turned, np.ones(self.n_columns), self.shift @ rotation)

    def covariances(self, groups: Ints, shares: Floats) -> Floats:
        return np.array([z * shares @ z.T for z in map(self.taken, groups)])


Matrix = DenseMatrix | SparseMatrix


def matrix_of(x: Any, rows: Ints | None, intercept: bool) -> Matrix:
    """A copy of these rows of x, not yet scaled. An intercept is a last column of ones."""
    if not sparse.issparse(x):
        x = np.asarray(x, dtype=float)
        if not x.flags.f_contiguous:
            return DenseMatrix(
                transposed(x, np.arange(len(x)) if rows is None else rows, intercept)
            )
        columns = np.empty((x.shape[1] + intercept, len(x) if rows is None else len(rows)))
        columns[: x.shape[1]] = x.T if rows is None else x.T.take(rows, axis=1)
        columns[x.shape[1] :] = 1.0
        return DenseMatrix(columns)
    if rows is not None and np.bincount(rows).max(initial=0) > 1:
        x, rows = sparse.csr_array(x)[rows], None
    x = sparse.csc_array(x)
    if not x.has_canonical_format:
        x = x.copy()
        x.sum_duplicates()
    factor = np.append(np.ones(x.shape[1]), [0.0] * intercept)
    whole = SparseMatrix.of_csc(x, factor, factor - 1)
    return whole if rows is None else whole.of_rows(rows)


def block_matrix(bases: Bases, size: int) -> Any:
    """The identity, but for each group's basis in its rows and columns."""
    is_alone = np.ones(size, dtype=bool)
    parts: list[tuple[Floats, Ints, Ints]] = []
    for groups, basis in bases:
        is_alone[groups] = False
        rows, columns = np.broadcast_arrays(groups[:, :, None], groups[:, None, :])
        parts.append((basis.ravel(), rows.ravel(), columns.ravel()))
    alone = np.flatnonzero(is_alone)
    parts.append((np.ones(len(alone)), alone, alone))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, (rows, columns)), (size, size))
