"""Cox's model for interval-censored times, with a Bernstein baseline."""

import copy
import math
from typing import Self

import numpy as np

from bar_sim._numeric import Floats, Ints, kernel
from bar_sim.data import Intervals
from bar_sim.models.base import Model
from bar_sim.models.bernstein import Bernstein
from bar_sim.models.design import Design

_CENSORED, _INTERVAL, _EXACT = 0, 1, 2


class SieveCox(Model):
    """−ℓ with S(t) = exp(−Λ₀(t)·e^{zβ}).

    The parameters are one for each column of the design, then the baseline's increments. The
    last `n_latent` columns are not covariates, and their parameters count as nuisance.
    """

    can_separate = can_drop_columns = True

    def __init__(
        self, design: Design, intervals: Intervals, baseline: Bernstein, n_latent: int = 0
    ) -> None:
        self.design, self.intervals = design, intervals
        self.baseline, self.n_latent = baseline, n_latent
        left, event = intervals.left, intervals.event
        right = np.where(event, intervals.right, left)
        exact = event & (left == right)
        self._kind = np.where(exact, _EXACT, np.where(event, _INTERVAL, _CENSORED))
        self._before = baseline.cumulative(left)
        self._during = np.where(exact[:, None], baseline.rate(left), baseline.between(left, right))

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
        return np.append(np.full(len(self.design.scale), -np.inf), np.zeros(self._before.shape[1]))

    def with_columns(self, chosen: Ints) -> Self:
        places = np.append(chosen, np.arange(self.n_coef, len(self.start)))
        smaller = copy.copy(self)
        smaller.design = self.design.columns(places[: len(chosen) + self.n_latent])
        smaller.scale = self.scale[chosen]
        smaller.start, smaller.estimable = self.start[places], self.estimable[places]
        return smaller

    def loss(self, params: Floats) -> float:
        return _evaluate(self.design.z, self._before, self._during, self._kind, params, 0)[0]

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        return _evaluate(self.design.z, self._before, self._during, self._kind, params, 1)[:2]

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        return _evaluate(self.design.z, self._before, self._during, self._kind, params, 2)

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        return (
            type(self)(inside, self.intervals[train], self.baseline, self.n_latent),
            type(self)(outside, self.intervals[test], self.baseline, self.n_latent),
        )


@kernel
def _evaluate(
    z: Floats, before: Floats, during: Floats, kind: Ints, params: Floats, order: int
) -> tuple[float, Floats, Floats]:
    """A subject's loss is a + f(g), with a = Λ₀(left)·e^η and g = (Λ₀(right) − Λ₀(left))·e^η.

    f is 0 if censored and −log(1 − e^{−g}) for an interval. For an exact time, g is the hazard
    and f = −log g. Derivatives above `order` are left empty.
    """
    n, p = z.shape
    size = params.size if order == 2 else 0
    increments = params[p:]
    gradient, hessian = np.zeros(params.size if order else 0), np.zeros((size, size))
    weighted = np.empty((n, size))
    total = 0.0
    for i in range(n):
        eta = a = g = 0.0
        for j in range(p):
            eta += z[i, j] * params[j]
        risk = math.exp(eta)
        for k in range(increments.size):
            a += before[i, k] * increments[k] * risk
            g += during[i, k] * increments[k] * risk
        total += a
        first = second = 0.0
        if kind[i] == _INTERVAL:
            chance = -math.expm1(-g)
            total -= math.log(chance)
            first = (chance - 1) / chance
            second = -first / chance
        elif kind[i] == _EXACT:
            total -= math.log(g)
            first, second = -1 / g, 1 / (g * g)
        if order == 0:
            continue
        slope = a + first * g
        for j in range(p):
            gradient[j] += slope * z[i, j]
        for k in range(increments.size):
            gradient[p + k] += risk * (before[i, k] + first * during[i, k])
        if order == 1:
            continue
        for j in range(p):
            weighted[i, j] = (slope + second * g * g) * z[i, j]
        for k in range(increments.size):
            weighted[i, p + k] = risk * (before[i, k] + (first + second * g) * during[i, k])
            for m in range(increments.size):
                hessian[p + k, p + m] += second * risk * during[i, k] * risk * during[i, m]
    if order == 2:
        hessian[:p] = z.T @ weighted
        hessian[p:, :p] = hessian[:p, p:].T
    return total, gradient, hessian
