"""Products with the scaled columns of X, dense or sparse, compiled.

A sparse column is z = x·factor − shift, and is never made dense: its shift is applied to the sum
of the vector that it meets.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from bar_sim._numeric import Floats, Ints, kernel, lean_inner_kernel, lean_kernel

_NONE = np.empty(0)
_NOT_SPARSE = _NONE, np.empty(0, np.uint32), np.empty(0, np.int64), _NONE, _NONE


class Matrix(NamedTuple):
    """`dense` has a row for each column z; or it has none, and the rest hold SciPy's CSC arrays.

    If every stored value is 1, `values` is empty, which halves what a product has to read.
    """

    n_rows: int
    dense: Floats
    values: Floats
    rows: Ints
    starts: Ints
    factor: Floats
    shift: Floats

    @classmethod
    def of_columns(cls, columns: Floats) -> "Matrix":
        return cls(columns.shape[1], np.ascontiguousarray(columns), *_NOT_SPARSE)

    @property
    def n_columns(self) -> int:
        return len(self.dense) or len(self.factor)


@lean_kernel
def entries(matrix: Matrix, columns: Ints) -> float:
    """How many numbers a product with these columns reads."""
    if not matrix.starts.size:
        return float(matrix.n_rows * columns.size)
    total = 0.0
    for j in columns:
        total += matrix.starts[j + 1] - matrix.starts[j]
    return total


@lean_kernel
def combine(matrix: Matrix, columns: Ints, coef: Floats, out: Floats) -> None:
    """out = Σ coef[k]·z[columns[k]]."""
    if matrix.starts.size:
        offset = 0.0
        for k in range(columns.size):
            offset -= coef[k] * matrix.shift[columns[k]]
        for i in range(out.size):
            out[i] = offset
        for k in range(columns.size):
            if coef[k] != 0.0:
                _add_sparse(matrix, columns[k], coef[k], out)
        return
    z, waiting = matrix.dense, 0
    j0 = j1 = j2 = 0
    c0 = c1 = c2 = 0.0
    for i in range(out.size):
        out[i] = 0.0
    # Four columns at a time, so that `out` is read and written a quarter as often.
    for k in range(columns.size):
        j, c = columns[k], coef[k]
        if c == 0.0:
            continue
        if waiting == 3:
            for i in range(out.size):
                out[i] += c0 * z[j0, i] + c1 * z[j1, i] + c2 * z[j2, i] + c * z[j, i]
            waiting, c0, c1, c2 = 0, 0.0, 0.0, 0.0
        else:
            waiting, j0, j1, j2, c0, c1, c2 = waiting + 1, j, j0, j1, c, c0, c1
    if waiting:
        for i in range(out.size):
            out[i] += c0 * z[j0, i] + c1 * z[j1, i] + c2 * z[j2, i]


@lean_inner_kernel
def _add_sparse(matrix: Matrix, j: int, coef: float, out: Floats) -> None:
    rows, values, weight = matrix.rows, matrix.values, coef * matrix.factor[j]
    first, last = uint64(matrix.starts[j]), uint64(matrix.starts[j + 1])
    if values.size:
        for entry in range(first, last):
            out[rows[entry]] += weight * values[entry]
    else:
        for entry in range(first, last):
            out[rows[entry]] += weight


@lean_kernel
def project(matrix: Matrix, columns: Ints, vector: Floats, out: Floats) -> None:
    """out[k] = z[columns[k]]′·vector."""
    if matrix.starts.size:
        total, rows, values = 0.0, matrix.rows, matrix.values
        for i in range(vector.size):
            total += vector[i]
        for k in range(columns.size):
            j, product = columns[k], 0.0
            first, last = uint64(matrix.starts[j]), uint64(matrix.starts[j + 1])
            if values.size:
                for entry in range(first, last):
                    product += values[entry] * vector[rows[entry]]
            else:
                for entry in range(first, last):
                    product += vector[rows[entry]]
            out[k] = product * matrix.factor[j] - total * matrix.shift[j]
        return
    z, end = matrix.dense, columns.size - 1
    for k in range(0, columns.size, 4):  # The last group repeats its last column to make four.
        k1, k2, k3 = min(k + 1, end), min(k + 2, end), min(k + 3, end)
        j0, j1, j2, j3 = columns[k], columns[k1], columns[k2], columns[k3]
        s0 = s1 = s2 = s3 = 0.0
        for i in range(vector.size):
            v = vector[i]
            s0, s1, s2, s3 = (
                s0 + z[j0, i] * v,
                s1 + z[j1, i] * v,
                s2 + z[j2, i] * v,
                s3 + z[j3, i] * v,
            )
        out[k], out[k1], out[k2], out[k3] = s0, s1, s2, s3


@lean_inner_kernel
def project_four(matrix: Matrix, columns: Ints, vectors: Floats, out: Floats) -> None:
    """`project` for the four rows of `vectors`, into those of `out`, reading each column once."""
    if matrix.starts.size:
        for row in range(4):
            project(matrix, columns, vectors[row], out[row])
        return
    z, end = matrix.dense, columns.size - 1
    for k in range(0, columns.size, 3):
        k1, k2 = min(k + 1, end), min(k + 2, end)
        j0, j1, j2 = columns[k], columns[k1], columns[k2]
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = 0.0
        for i in range(vectors.shape[1]):
            v0, v1, v2, v3 = vectors[0, i], vectors[1, i], vectors[2, i], vectors[3, i]
            a, b, c = z[j0, i], z[j1, i], z[j2, i]
            a0, a1, a2, a3 = a0 + a * v0, a1 + a * v1, a2 + a * v2, a3 + a * v3
            b0, b1, b2, b3 = b0 + b * v0, b1 + b * v1, b2 + b * v2, b3 + b * v3
            c0, c1, c2, c3 = c0 + c * v0, c1 + c * v1, c2 + c * v2, c3 + c * v3
        out[0, k], out[1, k], out[2, k], out[3, k] = a0, a1, a2, a3
        out[0, k1], out[1, k1], out[2, k1], out[3, k1] = b0, b1, b2, b3
        out[0, k2], out[1, k2], out[2, k2], out[3, k2] = c0, c1, c2, c3


@lean_kernel
def column(matrix: Matrix, j: int, out: Floats) -> None:
    if not matrix.starts.size:
        for i in range(out.size):
            out[i] = matrix.dense[j, i]
    else:
        for i in range(out.size):
            out[i] = -matrix.shift[j]
        _add_sparse(matrix, j, 1.0, out)


@kernel
def weighted_squares(matrix: Matrix, columns: Ints, weights: Floats) -> Floats:
    """Σ_i weights[i]·z[i]² for each of the columns."""
    out, total = np.zeros(columns.size), weights.sum()
    for k, j in enumerate(columns):
        square = 0.0
        if not matrix.starts.size:
            for i in range(weights.size):
                square += weights[i] * matrix.dense[j, i] ** 2
        else:
            factor, shift = matrix.factor[j], matrix.shift[j]
            square = total * shift * shift
            for entry in range(uint64(matrix.starts[j]), uint64(matrix.starts[j + 1])):
                x = factor * matrix.values[entry] if matrix.values.size else factor
                square += weights[matrix.rows[entry]] * x * (x - 2 * shift)
        out[k] = square
    return out
