"""Least squares and logistic regression for the working-set solver."""

import math
from typing import Self

import numpy as np

from bar_sim._numeric import Floats, Ints
from bar_sim.models.least_squares import NormalErrors
from bar_sim.models.losses import LOGISTIC, SQUARES, Loss
from bar_sim.models.predictor import PredictorModel
from bar_sim.models.scaled import Scaled


class LargeLeastSquares(NormalErrors, PredictorModel):
    """`LeastSquares` for covariates that are sparse, or too many for their whole Gram matrix."""

    def __init__(
        self, covariates: Scaled, y: Floats, n_events: int, intercept: float | None = None
    ) -> None:
        self.y, self.n, self.n_events = y, len(y), n_events
        self.intercept = float(y.mean()) if intercept is None else intercept
        super().__init__(covariates, Loss(SQUARES, y - self.intercept))

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside = self.covariates.part(train)
        training = type(self)(inside, self.y[train], self.n_events)
        outside = self.covariates.like(inside, test)
        return training, type(self)(outside, self.y[test], self.n_events, training.intercept)

    def criteria(self, path: Floats) -> Floats:
        return self.n * np.log(2 * np.maximum(self.losses(path), 1e-300) / self.n)


class Logistic(PredictorModel):
    """−ℓ with log-odds η. The covariates have an intercept. The rarer response is the event."""

    can_separate = True

    def __init__(self, covariates: Scaled, y: Floats) -> None:
        self.y, self.n, ones = y, len(y), int(y.sum())
        self.n_events = min(ones, self.n - ones)
        log_odds = math.log(max(ones, 0.5) / max(self.n - ones, 0.5))
        super().__init__(covariates, Loss(LOGISTIC, y), np.array([log_odds]))

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside = self.covariates.part(train)
        outside = self.covariates.like(inside, test)
        return type(self)(inside, self.y[train]), type(self)(outside, self.y[test])
