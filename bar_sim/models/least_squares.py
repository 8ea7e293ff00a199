"""Least squares: the model whose Hessian is constant."""

from functools import cached_property
from typing import Self

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.design import Design


class NormalErrors(Model):
    """What follows from a loss that is half a residual sum of squares."""

    quadratic = True

    def criterion(self, params: Floats) -> tuple[float, Floats]:
        """n·log(RSS/n), which is −2ℓ of normal errors with their variance profiled out."""
        loss, gradient = self.gradient(params)
        loss = max(loss, 1e-300)
        return self.n * float(np.log(2 * loss / self.n)), self.n * gradient / loss

    def dispersion(self, loss: float) -> float:
        return max(2 * loss, 1e-300) / self.n


class LeastSquares(NormalErrors):
    """D = ‖y − intercept − Zβ‖². The intercept is the mean of y unless it is given."""

    def __init__(
        self, design: Design, y: Floats, n_events: int, intercept: float | None = None
    ) -> None:
        self.design, self.y = design, y
        self.intercept = float(y.mean()) if intercept is None else intercept
        self.centred = y - self.intercept
        self.n, self.n_events = len(y), n_events
        self.scale, self.estimable = design.scale, design.varying
        self.start = np.zeros(len(design.scale))

    @cached_property
    def gram(self) -> Floats:
        return self.design.z.T @ self.design.z

    def loss(self, params: Floats) -> float:
        residual = self.centred - self.design.z @ params
        return float(residual @ residual) / 2

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        residual = self.centred - self.design.z @ params
        return float(residual @ residual) / 2, -(residual @ self.design.z), self.gram

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        training = type(self)(inside, self.y[train], self.n_events)
        return training, type(self)(outside, self.y[test], self.n_events, training.intercept)

    def held_out(self, path: Floats) -> Floats:
        residuals = self.centred - path @ self.design.z.T
        return np.einsum("ij,ij->i", residuals, residuals)
