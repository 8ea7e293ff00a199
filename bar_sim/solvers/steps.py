"""How each kind of penalty minimises a quadratic approximation, for the Newton solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bar_sim._numeric import Bools, Floats
from bar_sim.penalties import BAR, Separable
from bar_sim.solvers import bar
from bar_sim.solvers.coordinate import descend


class Step(ABC):
    """Works on the scale of the loss, D/2. One step serves one fit."""

    #: How many approximations it may need.
    max_iter: ClassVar[int] = 100
    #: How many of its proposals have raised the true objective.
    rejections = 0

    @abstractmethod
    def minimise(self, gram: Floats, linear: Floats, coef: Floats) -> tuple[Floats, bool] | None:
        """The new coefficients and whether they are final, or None if there is no minimum."""

    @abstractmethod
    def rise(self, old: Floats, new: Floats) -> float:
        """The change in the penalty."""

    def unshrunk(self, coef: Floats) -> Bools:
        """The non-zero coefficients that the penalty would let grow for free."""
        return np.zeros(len(coef), dtype=bool)


@dataclass
class RidgeStep(Step):
    xi: float

    def minimise(self, gram: Floats, linear: Floats, coef: Floats) -> tuple[Floats, bool] | None:
        if not coef.size:
            return coef, True
        # The first step of BAR from a vector of ones is a ridge fit.
        new, status = bar.advance(
            gram, linear, np.ones(coef.size), coef, np.inf, (self.xi, 0.0, np.inf, 1)
        )
        return None if status == bar.INDEFINITE else (new, True)

    def rise(self, old: Floats, new: Floats) -> float:
        return self.xi * float((new - old) @ (new + old)) / 2


@dataclass
class SeparableStep(Step):
    penalty: Separable
    lam: Floats  # One for each coefficient.
    n: int

    def minimise(self, gram: Floats, linear: Floats, coef: Floats) -> tuple[Floats, bool] | None:
        new, done = self._descend(gram, linear, coef, self.lam)
        if not done:
            # Far from the unpenalised fit, a likelihood can be concave along coefficients that
            # have no reason to leave 0. Without them there may be a minimum, and no need to damp.
            pull = np.abs(linear - gram @ coef) / self.n
            some = (coef != 0) | (pull > self.penalty.slope(coef, self.lam))
            new, part = np.zeros(len(coef)), gram[np.ix_(some, some)]
            new[some], done = self._descend(part, linear[some], coef[some], self.lam[some])
        return (new, True) if done else None

    def _descend(
        self, gram: Floats, linear: Floats, coef: Floats, lam: Floats
    ) -> tuple[Floats, bool]:
        terms, shape = self.penalty.compiled, self.penalty.shape
        quadratic, caution = (gram / self.n, linear / self.n, coef), 1.5 ** min(self.rejections, 20)
        path, done = descend(terms, shape, *quadratic, np.ones(1), lam, 50, caution)
        return path[0], bool(done[0])

    def rise(self, old: Floats, new: Floats) -> float:
        return self.n * self.penalty.change(old, new, self.lam)

    def unshrunk(self, coef: Floats) -> Bools:
        return (coef != 0) & (self.penalty.slope(coef, self.lam) == 0)


@dataclass
class BarStep(Step):
    """Reweights for as long as the approximation holds; `anchor` is β̃."""

    penalty: BAR
    lam: float
    anchor: Floats
    n: int
    max_iter = 500

    def minimise(self, gram: Floats, linear: Floats, coef: Floats) -> tuple[Floats, bool] | None:
        settings = self.lam, self.penalty.zero, self.penalty.tol, self.penalty.max_iter
        # About 0.07 in the linear predictor, root mean square.
        new, status = bar.advance(gram, linear, self.anchor, coef, 0.005 * self.n, settings)
        return None if status == bar.INDEFINITE else (new, status == bar.SETTLED)

    def rise(self, old: Floats, new: Floats) -> float:
        weights = 1 / np.maximum(self.anchor**2, 1e-100)
        return self.lam * float(((new - old) * (new + old)) @ weights) / 2
