"""Early stopping of a search: the grid is scored a few points at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bar_sim._util import progress
from bar_sim._util.numeric import Floats
from bar_sim.models.base import Model
from bar_sim.tuning.base import TuningRule


class Stage(NamedTuple):
    """For some points of the grid: each fold's sum of scores, and the model's mean size."""

    sums: Floats
    #: How many subjects each fold's sums are over.
    counts: Floats
    sizes: Floats

    @classmethod
    def of(
        cls, sums: Floats, count: float, model: Model, params: Floats, may_stop: bool
    ) -> "Stage":
        sizes = np.zeros(len(params))  # They only decide where to stop.
        if may_stop:
            sums = np.where(model.saturated(params), np.inf, sums)
            sizes = (params[:, : model.n_coef] != 0).sum(axis=1, dtype=float)
        return cls(sums[None], np.array([count], dtype=float), sizes)

    @classmethod
    def joined(cls, stages: Sequence["Stage"]) -> "Stage":
        sums, counts, sizes = zip(*stages, strict=True)
        return stages[0] if len(stages) == 1 else cls(np.hstack(sums), counts[0], np.hstack(sizes))

    @classmethod
    def stacked(cls, folds: Sequence["Stage"]) -> "Stage":
        """The same points from several folds."""
        sums, counts, sizes = zip(*folds, strict=True)
        return cls(np.concatenate(sums), np.concatenate(counts), np.add.reduce(sizes) / len(sizes))

    def points(self, which: slice) -> "Stage":
        return Stage(self.sums[:, which], self.counts, self.sizes[which])


def in_step(folds: list[Iterator[Stage]]) -> Iterator[Stage]:
    """The same points of the grid from every fold.

    Their solvers may cut the grid into other pieces, as when a column is constant in one fold.
    """
    waiting = [next(fold) for fold in folds]
    while size := min(len(stage.sizes) for stage in waiting):
        yield Stage.stacked([stage.points(slice(size)) for stage in waiting])
        rests = [stage.points(slice(size, None)) for stage in waiting]
        waiting = [
            rest if rest.sizes.size else next(fold, rest)
            for fold, rest in zip(folds, rests, strict=True)
        ]


def gathered(
    stages: Iterator[Stage], n_points: int, stride: int, stopping: TuningRule | None
) -> tuple[Floats, Floats]:
    """Each point's mean score in each fold, as far as the search goes; and the folds' shares."""
    seen: list[Stage] = []
    for stage in stages:
        seen = [
            Stage.joined(
                [*seen, stage._replace(sums=np.where(np.isnan(stage.sums), np.inf, stage.sums))]
            )
        ]
        if stopping:
            progress.reached(len(seen[0].sizes) / n_points)
            if _has_clearly_risen(seen[0], stride, stopping.clear_rise):
                break
    sums, counts, _ = seen[0]
    if np.count_nonzero(counts) < len(counts):
        sums, counts = sums[counts > 0], counts[counts > 0]
    return sums / counts[:, None], counts / counts.sum()


def _has_clearly_risen(seen: Stage, stride: int, clear_rise: float) -> bool:
    """Whether the last λ has a far larger model than the best so far, and a clearly worse score.

    Over folds, that is by two standard errors of the difference.
    """
    totals = seen.sums.sum(axis=0)
    best, last = np.argmin(totals), len(totals) - stride + np.argmin(totals[-stride:])
    if np.isinf(totals[last]):
        return bool(np.isfinite(totals[best]))
    worse = seen.sums[:, last] - seen.sums[:, best]
    margin = 2 * worse.std(ddof=1) / math.sqrt(len(worse)) if len(worse) > 1 else clear_rise
    return bool(seen.sizes[last] >= 1.5 * seen.sizes[best] + 10 and worse.mean() > margin)
