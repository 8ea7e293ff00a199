"""Iterative hard thresholding: least squares with at most k non-zero coefficients."""

import numpy as np
from scipy.linalg import eigvalsh

from bar_sim._numeric import Floats, Ints, kernel


class HardThresholding:
    """β ← the k largest of β + Z′(y − Zβ)/u, where u is the top eigenvalue of Z′Z.

    Few columns ever enter, so their rows of Z′Z are kept, from one response to the next too.
    """

    def __init__(self, z: Floats, k: int) -> None:
        self._columns, self._k = np.ascontiguousarray(z.T), k
        square = z @ z.T if len(z) < z.shape[1] else z.T @ z
        self._step = 1 / (eigvalsh(square, subset_by_index=[len(square) - 1] * 2)[0] or 1.0)
        self._gram_rows = np.empty((0, z.shape[1]))
        self._row_of = np.full(z.shape[1], -1)

    def run(self, y: Floats, start: Floats) -> tuple[Ints, Floats]:
        """The k positions and all coefficients, after a step under 1e-3 or after 500 steps."""
        products, coef = self._columns @ y, start.copy()
        keep: Ints = np.flatnonzero(coef)
        steps_left = 500
        while steps_left:
            if (new := keep[self._row_of[keep] < 0]).size:
                self._row_of[new] = len(self._gram_rows) + np.arange(len(new))
                self._gram_rows = np.vstack([self._gram_rows, self._columns[new] @ self._columns.T])
            known = self._gram_rows, self._row_of
            keep, steps_left = _iterate(
                *known, products, self._step, self._k, coef, keep, steps_left
            )
        return keep, coef


@kernel
def _iterate(
    gram_rows: Floats,
    row_of: Ints,
    products: Floats,
    step: float,
    k: int,
    coef: Floats,
    keep: Ints,
    steps_left: int,
) -> tuple[Ints, int]:
    """Update `coef` in place, until the end or until a column enters whose row is not known."""
    while steps_left and np.all(row_of[keep] >= 0):
        proposal = coef + step * products
        for j in keep:
            weight, row = step * coef[j], gram_rows[row_of[j]]
            for other in range(coef.size):
                proposal[other] -= weight * row[other]
        # The k largest are no smaller than the least of any k, which leaves few to sort.
        size = np.abs(proposal)
        rivals = np.flatnonzero(size >= (size[keep].min() if keep.size >= k else 0.0))
        keep = np.sort(rivals[np.argsort(-size[rivals], kind="mergesort")[:k]])
        previous = coef.copy()
        coef[:] = 0.0
        coef[keep] = proposal[keep]
        steps_left = 0 if np.linalg.norm(coef - previous) < 1e-3 else steps_left - 1
    return keep, steps_left
