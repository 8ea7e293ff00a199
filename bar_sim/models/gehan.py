"""Gehan's rank loss for the accelerated failure time model, exact and smoothed."""

from typing import Self

import numpy as np

from bar_sim._core.ranks import smoothed_gehan
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.design import Design


def gehan_loss(residuals: Floats, event: Bools) -> Floats:
    """L = n⁻² Σ_i Σ_j δ_i·max(e_j − e_i, 0) along the last axis, in O(n log n).

    The gap between two neighbouring residuals counts once for every event below it and every
    subject above it.
    """
    n = len(event)
    order = np.argsort(residuals, axis=-1)
    gaps = np.diff(np.take_along_axis(residuals, order, axis=-1), axis=-1)
    events_below = np.cumsum(event[order], axis=-1)[..., :-1]
    return (gaps * events_below * np.arange(n - 1, 0, -1)).sum(axis=-1) / n**2


class Gehan(Model):
    """n·L, with the corner of max(r, 0) rounded to (r + h)²/(4h) on |r| < h.

    The factor n puts λ on the scale of L + Σ p_λ. The bandwidth h is the standard deviation of a
    difference of two log times, over √n. Held-out data are always scored by the exact loss.
    """

    can_drop_columns = True

    def __init__(self, design: Design, log_time: Floats, event: Bools) -> None:
        self.design, self.log_time, self.event = design, log_time, event
        self.n, self.n_events = len(event), int(event.sum())
        self.bandwidth = float(np.std(log_time) * np.sqrt(2 / self.n)) or 1.0
        self.scale, self.estimable = design.scale, design.varying
        self.start = np.zeros(len(design.scale))

    def with_columns(self, chosen: Ints) -> Self:
        return type(self)(self.design.columns(chosen), self.log_time, self.event)

    def loss(self, params: Floats) -> float:
        return self.gradient(params)[0]

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        residuals = self.log_time - self.design.z @ params
        order = np.argsort(residuals)
        centred, no_columns = residuals[order] - residuals.mean(), np.empty((self.n, 0))
        total, slopes, _ = smoothed_gehan(centred, self.event[order], no_columns, self.bandwidth)
        return total / self.n, -(slopes[np.argsort(order)] @ self.design.z) / self.n

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        residuals = self.log_time - self.design.z @ params
        order = np.argsort(residuals)
        z, centred = self.design.z[order], residuals[order] - residuals.mean()
        total, slopes, curved = smoothed_gehan(centred, self.event[order], z, self.bandwidth)
        return total / self.n, -(slopes @ z) / self.n, z.T @ curved / self.n

    def score_residuals(self, params: Floats) -> Floats:
        """Each subject's part of the gradient, from the pairs that it is in."""
        residuals = self.log_time - self.design.z @ params
        order = np.argsort(residuals)
        z, died = self.design.z[order], self.event[order, None] * 1.0
        n_above = np.arange(self.n - 1, -1, -1)[:, None]
        as_lower = died * (n_above * z - (z.sum(axis=0) - np.cumsum(z, axis=0)))
        return (as_lower + np.cumsum(died * z, axis=0) - np.cumsum(died, axis=0) * z) / self.n

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        return (
            type(self)(inside, self.log_time[train], self.event[train]),
            type(self)(outside, self.log_time[test], self.event[test]),
        )

    def criteria(self, path: Floats) -> Floats:
        """The loss measures the spread of the residuals, so 2n·log of it acts as a deviance."""
        return 2 * self.n * np.log(np.maximum(self.held_out(path), 1e-300))

    def held_out(self, path: Floats) -> Floats:
        return self.n * gehan_loss(self.log_time - path @ self.design.z.T, self.event)
