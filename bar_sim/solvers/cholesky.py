"""Many small positive definite systems, without the cost of a call to LAPACK for each.

The factor is U′U, built four rows at a time. Nearly all the work is the update of a 4 x 8 tile,
written in LLVM's portable vector type because numba does not vectorise such short loops.
Indices are unsigned where numba's check for negative ones would cost more than the arithmetic.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from bar_sim._numeric import Floats, Ints, kernel

_ROWS, _LANES = 4, 8
_LARGE = 256  # Beyond this, LAPACK's blocking wins.


def _tile_update(height: int) -> Any:
    """Make update(u, first, last, row, column, scale), for a tile of `height` rows and 8 columns:

    u[r, c] = scale · (u[r, c] − Σ u[m, r]·u[m, c]), summed over first ≤ m < last.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, last, row, column, scale = arguments
        matrix = context.make_array(signature.args[0])(context, builder, array)
        vector = ir.VectorType(ir.DoubleType(), _LANES)
        rows = [builder.add(row, row.type(r)) for r in range(height)]

        def entry(i: Any, j: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, signature.args[0], matrix, [i, j])

        def lanes(i: Any) -> Any:
            return builder.bitcast(entry(i, column), vector.as_pointer())

        def spread(number: Any) -> Any:
            one = builder.insert_element(vector(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _LANES)(None))

        sums = [cgutils.alloca_once_value(builder, builder.load(lanes(r), align=8)) for r in rows]
        with cgutils.for_range(builder, last, start=first) as loop:
            above = builder.load(lanes(loop.index), align=8)
            for r, total in zip(rows, sums, strict=True):
                factor = spread(builder.load(entry(loop.index, r)))
                product = builder.fmul(factor, above, flags=["contract"])
                builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
        for r, total in zip(rows, sums, strict=True):
            builder.store(builder.fmul(builder.load(total), spread(scale)), lanes(r), align=8)
        return context.get_dummy_value()

    def update(
        typing: Any, u: Any, first: Any, last: Any, row: Any, column: Any, scale: Any
    ) -> Any:
        return types.void(u, *[types.intp] * 4, types.float64), generate

    return intrinsic(update)


_update_block, _update_row = _tile_update(_ROWS), _tile_update(1)


@kernel
def workspace(p: int) -> Floats:
    """Room for a system of up to p unknowns and its right side, padded to whole tiles."""
    p = min(p, _LARGE)
    return np.zeros((p + _ROWS, (p // _LANES + 1) * _LANES))


@kernel
def solve_shifted(
    gram: Floats, index: Ints, size: int, shift: Floats, rhs: Floats, upper: Floats
) -> bool:
    """Overwrite rhs[:size] with the x of (gram[index, index] + diag(shift))·x = rhs.

    Return False if the matrix is not positive definite. `upper` comes from `workspace`.
    """
    if size > _LARGE:
        return _solve_large(gram, index, size, shift, rhs)
    for row in range(size):
        i, j = uint64(row), uint64(index[row])
        for lane in range(_LANES):  # Old numbers in the padding would decay into slow subnormals.
            upper[i, uint64(row // _LANES * _LANES + lane)] = 0.0
            upper[i, uint64(size // _LANES * _LANES + lane)] = 0.0
        for column in range(i, uint64(size)):
            upper[i, column] = gram[j, uint64(index[column])]
        upper[i, i] += shift[i]
        upper[i, uint64(size)] = rhs[i]  # As one more column, its forward substitution is done too.
    for top in range(0, size, _ROWS):
        for column in range(top // _LANES * _LANES, size + 1, _LANES):
            _update_block(upper, 0, top, top, column, 1.0)
        for row in range(top, min(top + _ROWS, size)):
            i = uint64(row)
            pivot = upper[i, i]
            for above in range(uint64(top), i):
                pivot -= upper[above, i] ** 2
            if not pivot > 0.0:
                return False
            inverse = 1 / math.sqrt(pivot)
            for column in range(row // _LANES * _LANES, size + 1, _LANES):
                _update_row(upper, top, row, row, column, inverse)
            upper[i, i] = inverse
    for row in range(size - 1, -1, -1):
        i = uint64(row)
        total = upper[i, uint64(size)]
        for column in range(uint64(row + 1), uint64(size)):
            total -= upper[i, column] * rhs[column]
        rhs[i] = total * upper[i, i]
    return True


@kernel
def _solve_large(gram: Floats, index: Ints, size: int, shift: Floats, rhs: Floats) -> bool:
    matrix = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            matrix[row, column] = gram[index[row], index[column]]
        matrix[row, row] += shift[row]
    try:
        lower = np.linalg.cholesky(matrix)
    except Exception:  # numba can catch nothing narrower.
        return False
    for row in range(size):
        for column in range(row):
            rhs[row] -= lower[row, column] * rhs[column]
        rhs[row] /= lower[row, row]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            rhs[row] -= lower[column, row] * rhs[column]
        rhs[row] /= lower[row, row]
    return True
