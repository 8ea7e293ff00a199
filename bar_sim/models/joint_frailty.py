"""The joint frailty model of recurrent and terminal events."""

from typing import Self

import numpy as np

from bar_sim._core.frailty import Integrals, Submodel
from bar_sim._util.numeric import Floats, Ints
from bar_sim.data import RecurrentEvents
from bar_sim.models.base import Model
from bar_sim.models.design import Design
from bar_sim.models.frailty import Frailty
from bar_sim.models.piecewise import Pieces

# One standard deviation of such a frailty multiplies a hazard by 3,000.
_RUNAWAY_SCALE = 8.0


class JointLikelihood(Model):
    """−ℓ with hazards r₀(t)·exp(z₁β₁ + u) and h₀(t)·exp(z₂β₂ + γu), integrated over u.

    The parameters are β₁, β₂, log r, log h, and the frailty's scale in each hazard, a and b = γa.
    A piece without events has a rate of exactly 0, and its parameter is not `estimable`.
    Pairs are in the order (recurrent, terminal). `fitted` lends its empty pieces to new data.
    """

    can_separate = True

    def __init__(
        self,
        designs: tuple[Design, Design],
        history: RecurrentEvents,
        pieces: tuple[Pieces, Pieces],
        frailty: Frailty,
        fitted: "JointLikelihood | None" = None,
    ) -> None:
        self.designs, self.history, self.pieces, self.frailty = designs, history, pieces, frailty
        self.n, self.n_events = len(history), len(history.times)
        self.scale = np.concatenate([design.scale for design in designs])
        sizes = [*(len(design.scale) for design in designs), *map(len, pieces)]
        blocks = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        self.coef_places, self.rate_places = blocks[:2], blocks[2:]

        self._counts = history.counts * 1.0, history.event * 1.0
        events = pieces[0].events(history.times), pieces[1].events(history.follow_up[history.event])
        self.estimable = np.concatenate(
            [*(design.varying for design in designs), *(e > 0 for e in events), [True, True]]
        )
        alive = (fitted or self).estimable
        self._exposure = [
            piece.exposure(history.follow_up) * alive[place]
            for piece, place in zip(pieces, self.rate_places, strict=True)
        ]
        # The events' own terms are linear in the parameters.
        linear = [count @ design.z for count, design in zip(self._counts, designs, strict=True)]
        self._linear = np.concatenate([*linear, *events, [0.0, 0.0]]) * alive

        self.start = np.zeros(len(self.estimable))
        for place, exposure, count in zip(self.rate_places, self._exposure, events, strict=True):
            time = exposure.sum(axis=0)
            self.start[place] = np.log(
                np.divide(count, time, np.ones(len(time)), where=count * time > 0)
            )
        self.start[-2:] = 0.7, 0.2
        self._recurrent, self._terminal = (
            Submodel(
                designs[m].z,
                self._exposure[m],
                self._counts[m],
                np.append(*blocks[m::2]),
                len(self.start),
            )
            for m in range(2)
        )

    def loss(self, params: Floats) -> float:
        return self._evaluate(params, order=0)[0]

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        return self._evaluate(params, order=2)

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        return self._evaluate(params, order=1)[:2]

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        recurrent, terminal = (design.split(train, test) for design in self.designs)
        kind, shared = type(self), (self.pieces, self.frailty)
        training = kind((recurrent[0], terminal[0]), self.history[train], *shared)
        return training, kind((recurrent[1], terminal[1]), self.history[test], *shared, training)

    def covariances(self, groups: Ints) -> Floats:
        both = np.hstack([design.z for design in self.designs]).T[groups]
        return both @ both.transpose(0, 2, 1) / self.n

    def _off_saddle(self, params: Floats, hessian: Floats) -> Floats | None:
        """The loss is even in (a, b), so without a frailty its gradient in them is always 0."""
        if np.abs(params[-2:]).max() > 1e-3 or not np.isfinite(hessian[-2:, -2:]).all():
            return None
        values, vectors = np.linalg.eigh(hessian[-2:, -2:])
        return np.append(params[:-2], 0.1 * vectors[:, 0]) if values[0] < 0 else None

    def runaway(self, params: Floats) -> str:
        for scale, name in zip(params[-2:], ("phi", "gamma"), strict=True):
            if abs(scale) > _RUNAWAY_SCALE:
                return f"{name} runs away"
        return ""

    def _evaluate(self, params: Floats, order: int) -> tuple[float, Floats, Floats]:
        frailty = self.frailty
        integrals = Integrals(
            self._recurrent, self._terminal, params, frailty.rule, frailty.log_gamma
        )
        constant = frailty.log_constant(params[-2])
        loss = -float(integrals.value + self._linear @ params + self.n * constant[0])
        if order == 0:
            return loss, np.empty(0), np.empty((0, 0))
        gradient, hessian = integrals.derivatives(curved=order > 1)
        gradient[-2] += self.n * constant[1]
        hessian[-2, -2] += self.n * constant[2]
        return loss, -gradient - self._linear, -hessian
