"""What a solver is given, and what it returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.models.base import Model


@dataclass(frozen=True)
class Problem:
    """A model, and the role of each of its coefficients.

    Those not `allowed` stay 0, and those `kept` are never penalised. `weights` multiply λ, and
    `start` replaces the model's own starting point.
    """

    model: Model
    allowed: Bools
    kept: Bools
    weights: Floats | None = None
    start: Floats | None = None

    @classmethod
    def of(cls, model: Model) -> Self:
        """Penalise every coefficient."""
        return cls(model, np.ones(model.n_coef, dtype=bool), np.zeros(model.n_coef, dtype=bool))

    @cached_property
    def penalised(self) -> Ints:
        return np.flatnonzero(self.model.estimable[: len(self.kept)] & self.allowed & ~self.kept)

    @cached_property
    def free(self) -> Ints:
        """The kept coefficients and the nuisance parameters."""
        free = self.model.estimable.copy()
        free[: len(self.kept)] &= self.allowed & self.kept
        return np.flatnonzero(free)

    @property
    def penalty_weights(self) -> Floats:
        return (
            np.ones(len(self.penalised)) if self.weights is None else self.weights[self.penalised]
        )

    def initial(self, params: Floats | None = None) -> Floats:
        """A starting point in which only what is to be estimated leaves the model's own."""
        given = self.start if params is None else params
        initial = self.model.start.copy()
        if given is not None:
            for moving in (self.penalised, self.free):
                initial[moving] = given[moving]
        return initial

    def without_penalty(self, support: Bools | bool = True) -> Self:
        """The unpenalised problem in the kept coefficients and those in `support`."""
        allowed = self.allowed & (self.kept | support)
        return replace(self, allowed=allowed, kept=allowed)

    def adapted_to(self, pilot: Floats) -> Self:
        """Weight each coefficient by 1/|pilot|; one whose pilot is 0 stays 0."""
        size = np.abs(pilot[: len(self.kept)])
        weights = 1 / np.where(size > 0, size, 1.0)
        return replace(self, allowed=self.allowed & (self.kept | (size > 0)), weights=weights)


class Point(NamedTuple):
    """Parameters with the loss and its derivatives there, and why they are no solution, if so."""

    params: Floats
    loss: float
    gradient: Floats
    hessian: Floats
    failure: str = ""

    @classmethod
    def at(cls, problem: Problem, params: Floats) -> "Point":
        return cls(params, *problem.model.derivatives(params))


@dataclass(frozen=True)
class Grid:
    """Tuning values, each in falling order. Only BAR reads `xi`."""

    lam: Floats
    xi: Floats = field(default_factory=lambda: np.array([np.nan]))

    def __len__(self) -> int:
        return len(self.lam) * len(self.xi)

    def __getitem__(self, index: int) -> tuple[float, float]:
        """(λ, ξ), with ξ changing fastest."""
        row, column = divmod(index, len(self.xi))
        return float(self.lam[row]), float(self.xi[column])


@dataclass(frozen=True)
class Path:
    """One row of parameters for each point of a grid, and why it is no solution, if it is not.

    Rows are NaN past the point at which the solver gave up.
    """

    params: Floats
    failures: list[str]
