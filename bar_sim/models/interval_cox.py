"""Cox's model for interval-censored times, with a Bernstein baseline."""

import copy
from typing import Self

import numpy as np

from bar_sim._core.intervals import CENSORED, EXACT, INTERVAL, IntervalLikelihood
from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import Intervals
from bar_sim.models.base import Model
from bar_sim.models.bernstein import Bernstein
from bar_sim.models.design import Design
from bar_sim.models.visit_process import VisitProcess


class SieveCox(Model):
    """−ℓ with S(t) = exp(−Λ₀(t)·e^{zβ}), or with a `transformation` r, (1 + r·Λ₀(t)·e^{zβ})^(−1/r).

    The parameters are one for each column of the design, then the baseline's increments. The
    last `n_latent` columns are not covariates, and their parameters count as nuisance.
    """

    can_separate = can_drop_columns = True

    def __init__(
        self,
        design: Design,
        intervals: Intervals,
        baseline: Bernstein,
        n_latent: int = 0,
        transformation: float = 0.0,
        visit_process: VisitProcess | None = None,
    ) -> None:
        self.design, self.intervals = design, intervals
        self.baseline, self.n_latent = baseline, n_latent
        self.transformation, self.visit_process = transformation, visit_process
        left, event = intervals.left, intervals.event
        right = np.where(event, intervals.right, left)
        exact = event & (left == right)
        kind = np.where(exact, EXACT, np.where(event, INTERVAL, CENSORED))
        during = np.where(exact[:, None], baseline.rate(left), baseline.between(left, right))
        self._likelihood = IntervalLikelihood(
            baseline.cumulative(left), during, kind, transformation
        )

        self.n, self.n_events = len(left), int(event.sum())
        columns, size = len(design.scale), baseline.degree + 1
        self.scale = design.scale[: columns - n_latent]
        self.estimable = np.append(design.varying, np.ones(size, dtype=bool))
        # A constant hazard, as if each event fell in the middle of its interval.
        rate = max(self.n_events, 1) / max((left + right).sum() / 2, 1e-3 * baseline.upper)
        self.start = np.zeros(columns + size)
        self.start[columns + 1 :] = rate * baseline.upper / baseline.degree

    @property
    def lower(self) -> Floats:
        return np.append(
            np.full(len(self.design.scale), -np.inf), np.zeros(self.baseline.degree + 1)
        )

    def with_columns(self, chosen: Ints) -> Self:
        places = np.append(chosen, np.arange(self.n_coef, len(self.start)))
        smaller = copy.copy(self)
        smaller.design = self.design.columns(places[: len(chosen) + self.n_latent])
        smaller.scale = self.scale[chosen]
        smaller.start, smaller.estimable = self.start[places], self.estimable[places]
        return smaller

    def loss(self, params: Floats) -> float:
        return self._likelihood.evaluate(self.design.z, params, 0)[0]

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        return self._likelihood.evaluate(self.design.z, params, 1)[:2]

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        return self._likelihood.evaluate(self.design.z, params, 2)

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        shared = self.baseline, self.n_latent, self.transformation
        return (
            type(self)(inside, self.intervals[train], *shared),
            type(self)(outside, self.intervals[test], *shared),
        )
