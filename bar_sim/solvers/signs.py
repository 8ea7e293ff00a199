"""Constraints on the signs of coefficients, for the algorithms that have none of their own.

A coefficient of the wrong sign is held at 0, and the fit is made again. One that has no penalty is
let go again if the gradient draws it the right way, so a convex problem is solved exactly.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.solvers.problem import Grid, Path, Problem

UNSETTLED = "the constraints on the signs did not settle"


def with_signs(
    stages: Callable[[Problem, Grid], Iterator[Path]], problem: Problem, grid: Grid, is_free: Bools
) -> Iterator[Path]:
    """`is_free` says which coefficients no penalty touches."""
    paths: dict[bytes, tuple[Iterator[Path], list[Path]]] = {}

    def point(held: Bools, row: int) -> Path:
        """Each set of coefficients that is held has one path, followed as far as it is needed."""
        if (key := held.tobytes()) not in paths:
            paths[key] = stages(replace(problem, included=problem.included & ~held), grid), []
        rest, rows = paths[key]
        while len(rows) <= row:
            piece = next(rest)
            rows += (piece[k : k + 1] for k in range(len(piece.failures)))
        return rows[row]

    for first in range(0, len(grid), len(grid.xi)):
        rows = range(first, first + len(grid.xi))
        yield Path.joined([_settled(point, row, problem, is_free) for row in rows])


def _settled(
    point: Callable[[Bools, int], Path], row: int, problem: Problem, is_free: Bools
) -> Path:
    signs, size = problem.signs_by_parameter[: len(is_free)], len(is_free)
    held, seen = np.zeros(size, dtype=bool), set()
    for _ in range(20 * np.count_nonzero(signs) + 1):
        params = (fit := point(held, row)).params[0]
        changes = params[:size] * signs < 0
        if (held & is_free).any() and not np.isnan(params).any():
            changes |= held & is_free & (_pull(problem, params) * signs > 1e-7 * problem.model.n)
        if not changes.any():
            return fit
        seen.add(held.tobytes())
        if (held ^ changes).tobytes() in seen or len(seen) > 10:  # One at a time cannot cycle.
            changes[changes.argmax() + 1 :] = False
        held = held ^ changes
    return Path(fit.params, [UNSETTLED])


def _pull(problem: Problem, params: Floats) -> Floats:
    return -problem.model.gradient(params)[1][: problem.model.n_coef]
