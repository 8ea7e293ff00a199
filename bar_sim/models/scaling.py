"""Making, cutting and scaling the matrix of a design, dense or sparse."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import uint64
from scipy import sparse

from bar_sim._numeric import Bools, Floats, Ints, kernel, lean_kernel
from bar_sim.models.matrix import Matrix

#: A column whose spread is below this share of its mean is constant but for rounding.
_CONSTANT = 1e-14


def matrix_of(x: Any, rows: Ints | None, intercept: bool) -> Matrix:
    """A copy of these rows of x, not yet scaled."""
    if not sparse.issparse(x):
        x = np.asarray(x, dtype=float)
        columns = np.empty((x.shape[1] + intercept, len(x) if rows is None else len(rows)))
        if x.flags.f_contiguous or x.size < 20_000:
            columns[: x.shape[1]] = x.T if rows is None else x.T.take(rows, axis=1)
        else:
            _transpose(
                np.ascontiguousarray(x), np.arange(len(x)) if rows is None else rows, columns
            )
        columns[x.shape[1] :] = 1.0
        return Matrix.of_columns(columns)
    if rows is not None and len(rows) > x.shape[0]:  # Some rows come several times.
        x, rows = sparse.csr_array(x)[rows], None
    x = sparse.csc_array(x)
    if not x.has_canonical_format:
        x = x.copy()
        x.sum_duplicates()
    factor = np.append(np.ones(x.shape[1]), [0.0] * intercept)
    whole = _of_csc(x, factor, factor - 1)
    return whole if rows is None else rows_of(whole, rows)


def _of_csc(x: Any, factor: Floats, shift: Floats) -> Matrix:
    values = np.empty(0) if (x.data == 1).all() else np.array(x.data, dtype=float)
    starts = np.pad(x.indptr, (0, len(factor) - x.shape[1]), "edge").astype(np.int64)
    rows = x.indices.astype(np.uint32)
    return Matrix(x.shape[0], np.empty((0, 0)), values, rows, starts, factor, shift)


def rows_of(matrix: Matrix, rows: Ints) -> Matrix:
    """A copy of distinct rows, in this order."""
    if not matrix.starts.size:
        return Matrix.of_columns(matrix.dense.take(rows, axis=1))
    place = np.full(matrix.n_rows, -1, np.int32)
    place[rows] = np.arange(len(rows))
    values = np.empty(matrix.values.size + (matrix.values.size > 0))
    kept, starts = np.empty(matrix.rows.size + 1, np.uint32), np.zeros_like(matrix.starts)
    _take_sparse_rows(matrix, place, values, kept, starts)
    own = (
        values[: starts[-1]],
        kept[: starts[-1]],
        starts,
        matrix.factor.copy(),
        matrix.shift.copy(),
    )
    return Matrix(len(rows), matrix.dense, *own)


def columns_of(matrix: Matrix, chosen: Ints) -> Matrix:
    if not matrix.starts.size:
        return matrix._replace(dense=matrix.dense[chosen])
    sizes = np.diff(matrix.starts)[chosen]
    starts = np.append(0, np.cumsum(sizes))
    entries = np.arange(starts[-1]) + np.repeat(matrix.starts[chosen] - starts[:-1], sizes)
    values = matrix.values[entries] if matrix.values.size else matrix.values
    own = values, matrix.rows[entries], starts, matrix.factor[chosen], matrix.shift[chosen]
    return Matrix(matrix.n_rows, matrix.dense, *own)


def standardise(
    matrix: Matrix, p: int, shares: Floats, to_unit_variance: bool
) -> tuple[Floats, Floats, Bools]:
    """Centre and scale the first p columns, in place. Return centres, scales and `varying`."""
    centre, scale, varying = np.empty(p), np.ones(p), np.empty(p, dtype=bool)
    if not matrix.starts.size:
        _standardise_dense(matrix.dense, shares, to_unit_variance, centre, scale, varying)
        return centre, scale, varying
    spread = np.empty(p)
    _sparse_moments(matrix, shares, int(np.count_nonzero(shares)), centre, spread)
    varying = spread > _CONSTANT * np.abs(centre)
    scale = np.where(varying & to_unit_variance, spread, 1.0)
    rescale(matrix, centre, varying / scale)
    return centre, scale, varying


def rescale(matrix: Matrix, centre: Floats, factor: Floats) -> None:
    p = len(centre)
    if matrix.starts.size:
        matrix.factor[:p] *= factor
        matrix.shift[:p] = (matrix.shift[:p] + centre) * factor
    else:
        matrix.dense[:p] -= centre[:, None]
        matrix.dense[:p] *= factor[:, None]


def rotated(matrix: Matrix, bases: Sequence[tuple[Ints, Floats]]) -> Matrix:
    """A sparse row fills in only within a group in which it has an entry."""
    if not matrix.starts.size:
        dense = matrix.dense.copy()
        for groups, basis in bases:
            dense[groups] = basis.transpose(0, 2, 1) @ dense[groups]
        return matrix._replace(dense=dense)
    values = matrix.values if matrix.values.size else np.ones(matrix.rows.size)
    shape = matrix.n_rows, matrix.n_columns
    x = sparse.csc_array((values, matrix.rows.astype(np.int64), matrix.starts), shape)
    rotation = block_matrix(bases, matrix.n_columns)
    turned = sparse.csc_array(x @ (sparse.diags_array(matrix.factor) @ rotation))
    return _of_csc(turned, np.ones(matrix.n_columns), matrix.shift @ rotation)


def block_matrix(bases: Sequence[tuple[Ints, Floats]], size: int) -> Any:
    """The identity, but for each group's basis in its rows and columns."""
    alone = np.setdiff1d(np.arange(size), [j for groups, _ in bases for j in groups.ravel()])
    parts: list[tuple[Floats, Ints, Ints]] = [(np.ones(len(alone)), alone, alone)]
    for groups, basis in bases:
        rows, columns = np.broadcast_arrays(groups[:, :, None], groups[:, None, :])
        parts.append((basis.ravel(), rows.ravel(), columns.ravel()))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, (rows, columns)), (size, size))


@lean_kernel
def _transpose(x: Floats, rows: Ints, columns: Floats) -> None:
    """In blocks of rows, so that both what is read and what is written stay in the cache."""
    for top in range(0, rows.size, 64):
        block = rows[top : top + 64]
        for j in range(x.shape[1]):
            out = columns[j, top:]
            for i in range(block.size):
                out[i] = x[uint64(block[i]), j]


@lean_kernel
def _standardise_dense(
    columns: Floats, shares: Floats, scaled: bool, centre: Floats, scale: Floats, varying: Bools
) -> None:
    some = 0
    while shares[some] == 0:
        some += 1
    for j in range(centre.size):
        x, mean, square = columns[j], 0.0, 0.0
        origin = x[some]  # Measured from one of its own values, a constant is all zeros.
        for i in range(x.size):
            mean += shares[i] * (x[i] - origin)
        centre[j] = mean = origin + mean
        for i in range(x.size):
            square += shares[i] * (x[i] - mean) ** 2
        varying[j] = np.sqrt(square) > _CONSTANT * abs(mean)
        if varying[j] and scaled:
            scale[j] = np.sqrt(square)
        factor = varying[j] / scale[j]
        for i in range(x.size):
            x[i] = (x[i] - mean) * factor


@lean_kernel
def _take_sparse_rows(
    matrix: Matrix, place: Ints, values: Floats, rows: Ints, starts: Ints
) -> None:
    size = 0
    for j in range(starts.size - 1):
        for entry in range(uint64(matrix.starts[j]), uint64(matrix.starts[j + 1])):
            row = place[matrix.rows[entry]]
            rows[size] = row
            if values.size:
                values[size] = matrix.values[entry]
            size += row >= 0
        starts[j + 1] = size


@kernel
def _sparse_moments(
    matrix: Matrix, shares: Floats, n_counted: int, centre: Floats, spread: Floats
) -> None:
    """Each column's mean and standard deviation, which is exactly 0 if it is constant."""
    for j in range(centre.size):
        span = slice(matrix.starts[j], matrix.starts[j + 1])
        rows, x, stored, count = matrix.rows[span], matrix.values[span], 0.0, 0
        mean = square = 0.0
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
