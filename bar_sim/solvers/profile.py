"""A quadratic approximation in the penalised coefficients alone."""

from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Floats, Ints, kernel
from bar_sim.solvers.problem import Point, Problem


class Profile(NamedTuple):
    """The profiled quadratic β′·gram·β/2 − linear′β.

    The unpenalised parameters follow β, by the step shift − coupling·β.
    """

    gram: Floats
    linear: Floats
    shift: Floats
    coupling: Floats
    unpenalised: Ints

    def follow(self, problem: Problem, params: Floats, coef: Floats) -> Floats:
        """`params` with these penalised coefficients, and the others at their optimum."""
        moved = params.copy()
        moved[problem.penalised] = coef
        moved[self.unpenalised] -= self.coupling @ (coef - params[problem.penalised])
        return np.maximum(moved, problem.lower)


def profile_at(problem: Problem, point: Point, coefs: Ints | None = None) -> Profile:
    """The approximation at a point. A parameter that is at its bound stays there.

    Given `coefs`, it is in those coefficients instead, and only nuisance parameters follow.
    """
    params, unpenalised = point.params, problem.unpenalised_places
    unpenalised = unpenalised[(params > problem.lower)[unpenalised]]
    if coefs is None:
        coefs = problem.penalised
    else:
        unpenalised = unpenalised[unpenalised >= problem.model.n_coef]
    damping = 1e-12 if unpenalised.size else 0.0
    swept = profile(point.gradient, point.hessian, params, params, coefs, unpenalised, damping)
    return Profile(*swept[1:], unpenalised)


@kernel
def profile(
    gradient: Floats,
    hessian: Floats,
    params: Floats,
    moved: Floats,
    penalised: Ints,
    unpenalised: Ints,
    damping: float,
) -> tuple[bool, Floats, Floats, Floats, Floats]:
    """Sweep the unpenalised parameters out of the expansion at `params`.

    Parameters in neither list are held at `moved`. Return whether the swept block was positive
    definite, and the first fields of a `Profile`.
    """
    order = np.concatenate((unpenalised, penalised))
    n_swept, size = unpenalised.size, order.size
    offset = params - moved
    for j in penalised:
        offset[j] = params[j]
    table = np.empty((size, size + 1))
    for row in range(size):
        j = order[row]
        for column in range(size):
            table[row, column] = hessian[j, order[column]]
        extra = damping * (abs(hessian[j, j]) + 0.01)
        table[row, row] += extra
        right = extra * offset[j] - gradient[j]
        for k in range(params.size):
            right += hessian[j, k] * offset[k]
        table[row, size] = right

    definite = True
    pivot_row = np.empty(size + 1)
    for pivot in range(n_swept):
        definite = definite and table[pivot, pivot] > 0.0
        for column in range(size + 1):
            pivot_row[column] = table[pivot, column] / table[pivot, pivot]
        for row in range(size):
            factor = table[row, pivot]
            for column in range(size + 1):
                table[row, column] -= factor * pivot_row[column]
        for column in range(size + 1):
            table[pivot, column] = pivot_row[column]
    top, bottom = table[:n_swept], table[n_swept:]
    return (
        definite,
        bottom[:, n_swept:size].copy(),
        bottom[:, size].copy(),
        top[:, size].copy(),
        top[:, n_swept:size].copy(),
    )
