"""A quadratic approximation in the penalised coefficients alone."""

from typing import NamedTuple

import numpy as np

from bar_sim._core.profile import profile
from bar_sim._util.numeric import Floats, Ints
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

    @classmethod
    def of_all(cls, gram: Floats, linear: Floats, coefs: Ints | None = None) -> "Profile":
        """In some or all of a quadratic's coefficients, with nothing to follow them."""
        if coefs is not None:
            gram, linear = gram.take(coefs, 0).take(coefs, 1), linear[coefs]
        return cls(gram, linear, np.empty(0), np.empty((0, len(linear))), np.empty(0, int))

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
    return Profile(*profile(point, coefs, unpenalised, damping), unpenalised)
