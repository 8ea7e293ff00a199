"""Cox's and Andersen and Gill's partial likelihood, for subjects at risk from time 0."""

from typing import Self

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.data.outcome import gather
from bar_sim.models.base import Model
from bar_sim.models.design import Design


class PartialLikelihood(Model):
    """−ℓ with Breslow's ties. `times` holds the counts[i] events of each subject in turn."""

    def __init__(
        self,
        design: Design,
        follow_up: Floats,
        times: Floats,
        counts: Ints,
        offset: Floats | None = None,
    ) -> None:
        self.offset = np.zeros(len(counts)) if offset is None else offset
        self.design, self.follow_up, self.times, self.counts = design, follow_up, times, counts
        self.n, self.n_events = len(counts), len(times)
        self.scale, self.estimable = design.scale, design.varying
        self.start = np.zeros(len(design.scale))
        # With the longest follow-up first, every risk set is the first so many subjects.
        order = np.argsort(-follow_up)
        self._z, self._observed = design.z[order], counts @ design.z
        self._offset = self.offset[order]
        last_at_risk = np.searchsorted(-follow_up[order], -times, side="right") - 1
        self._events = np.bincount(last_at_risk, minlength=self.n)

    def loss(self, params: Floats) -> float:
        return self.derivatives(params)[0]

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        z, events = self._z, self._events
        risk = np.exp(z @ params + self._offset)
        at_risk = np.cumsum(risk)
        means = np.cumsum(risk[:, None] * z, axis=0) / at_risk[:, None]
        expected = risk * np.cumsum((events / at_risk)[::-1])[::-1]
        loss = float(events @ np.log(at_risk) - self._observed @ params)
        return (
            loss,
            expected @ z - self._observed,
            (z.T * expected) @ z - (means.T * events) @ means,
        )

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        return self._part(inside, train), self._part(outside, test)

    def _part(self, design: Design, rows: Ints) -> Self:
        times = self.times[gather(self.counts, rows)]
        return type(self)(design, self.follow_up[rows], times, self.counts[rows], self.offset[rows])
