"""Gehan's rank loss for the accelerated failure time model, exact and smoothed."""

from typing import Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, kernel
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
        total, slopes, _ = _smoothed(centred, self.event[order] * 1.0, no_columns, self.bandwidth)
        return total / self.n, -(slopes[np.argsort(order)] @ self.design.z) / self.n

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        residuals = self.log_time - self.design.z @ params
        order = np.argsort(residuals)
        z, centred = self.design.z[order], residuals[order] - residuals.mean()
        total, slopes, curved = _smoothed(centred, self.event[order] * 1.0, z, self.bandwidth)
        return total / self.n, -(slopes @ z) / self.n, z.T @ curved / self.n

    def scores(self, params: Floats) -> Floats:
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


@kernel
def _smoothed(e: Floats, event: Floats, z: Floats, h: float) -> tuple[float, Floats, Floats]:
    """The sum over pairs, its gradient in the sorted residuals e, and its Hessian in e times z.

    A window [low, high) slides over the residuals within h of e[i]; sums over it are differences
    of running sums, so no pair is visited.
    """
    n, p = z.shape
    sum_e, sum_e2 = np.zeros(n + 1), np.zeros(n + 1)
    deaths, death_e = np.zeros(n + 1), np.zeros(n + 1)
    sum_z, death_z = np.zeros((n + 1, p)), np.zeros((n + 1, p))
    for i in range(n):
        sum_e[i + 1], sum_e2[i + 1] = sum_e[i] + e[i], sum_e2[i] + e[i] * e[i]
        deaths[i + 1], death_e[i + 1] = deaths[i] + event[i], death_e[i] + event[i] * e[i]
        for k in range(p):
            sum_z[i + 1, k] = sum_z[i, k] + z[i, k]
            death_z[i + 1, k] = death_z[i, k] + event[i] * z[i, k]

    total, slopes, curved = 0.0, np.empty(n), np.empty((n, p))
    low = high = 0
    for i in range(n):
        while low < i and e[low] <= e[i] - h:
            low += 1
        while high < n and e[high] < e[i] + h:
            high += 1
        near, near_deaths = high - low, deaths[high] - deaths[low]
        near_e, edge = sum_e[high] - sum_e[low], e[i] - h
        rounded = (sum_e2[high] - sum_e2[low] - 2 * edge * near_e + near * edge * edge) / (4 * h)
        total += event[i] * (rounded + sum_e[n] - sum_e[high] - (n - high) * e[i])
        as_upper = deaths[low] + (near_deaths * (e[i] + h) - death_e[high] + death_e[low]) / (2 * h)
        as_lower = n - high + (near_e - near * edge) / (2 * h)
        slopes[i] = as_upper - event[i] * as_lower
        for k in range(p):
            partners = (
                event[i] * (sum_z[high, k] - sum_z[low, k]) + death_z[high, k] - death_z[low, k]
            )
            curved[i, k] = ((event[i] * near + near_deaths) * z[i, k] - partners) / (2 * h)
    return total, slopes, curved
