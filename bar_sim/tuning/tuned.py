"""What a search returns."""

from dataclasses import dataclass

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.solvers import Problem


@dataclass(frozen=True)
class Tuned:
    """The chosen fit, and the path through it at the chosen ξ. NaN stands for "has none"."""

    problem: Problem
    lambdas: Floats
    path: Floats
    scores: Floats
    best: int
    xi: float
    failure: str
    #: The λ that other folds would choose, if it gives quite another model.
    other_choice: int | None = None
    #: The row whose held-out loss alone decides the choice, and the λ that would win without it.
    swayed_by: tuple[int, int] | None = None
    #: The fits that the solver went round, if it found no single solution.
    cycle: Floats | None = None

    @property
    def params(self) -> Floats:
        return self.path[self.best]

    @property
    def is_cut_short(self) -> bool:
        """Whether the next λ was to be tried, and has no fit or no score."""
        following = self.best + 1
        return following < len(self.lambdas) and not np.isfinite(self.scores[following])

    @property
    def sizes(self) -> Ints:
        """How many penalised coefficients each point of the path selects."""
        return (np.abs(self.path.take(self.problem.penalised, axis=1)) > 0).sum(axis=1)
