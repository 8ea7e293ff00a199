"""Models whose loss depends on the coefficients only through η = Zβ."""

import copy
from typing import Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.losses import Local, Loss, evaluate, fill_gram, new_local, values_along
from bar_sim.models.matrix import combine, project
from bar_sim.models.scaled import Scaled


class PredictorModel(Model):
    """The working-set solver fits these, and never asks for the Hessian of all coefficients.

    The parameters are the coefficients, and then the intercept if the covariates have one.
    """

    can_drop_columns = True

    def __init__(
        self, covariates: Scaled, row_loss: Loss, nuisance_start: Floats | None = None
    ) -> None:
        self.row_loss = row_loss
        self._nuisance_start = np.empty(0) if nuisance_start is None else nuisance_start
        self._use(covariates)

    def _use(self, covariates: Scaled) -> None:
        self.covariates, self.scale = covariates, covariates.scale
        self.start = np.append(np.zeros(len(self.scale)), self._nuisance_start)
        self.estimable = np.append(
            covariates.varying, np.ones(len(self._nuisance_start), dtype=bool)
        )

    def with_columns(self, chosen: Ints) -> Self:
        smaller = copy.copy(self)
        smaller._use(self.covariates.columns(chosen))
        return smaller

    def at(self, params: Floats) -> tuple[float, Local]:
        """The loss, and its derivatives in η."""
        matrix = self.covariates.matrix
        eta, local = np.empty(matrix.n_rows), new_local(self.row_loss)
        combine(matrix, np.arange(len(params)), params, eta)
        return evaluate(self.row_loss, eta, local), local

    def saturated(self, path: Floats) -> Bools:
        """Whether a standard deviation of η multiplies a hazard or the odds by 3,000 or more."""
        matrix = self.covariates.matrix
        eta, everything, found = np.empty(matrix.n_rows), np.arange(path.shape[1]), []
        for params in np.ascontiguousarray(path) if self.can_separate else ():
            combine(matrix, everything, params, eta)
            found.append(eta.std() > 8)
        return np.array(found or [False] * len(path))

    def loss(self, params: Floats) -> float:
        return float(self.losses(params[None])[0])

    def losses(self, path: Floats) -> Floats:
        return values_along(self.covariates.matrix, self.row_loss, np.ascontiguousarray(path))

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        loss, local = self.at(params)
        return loss, self._projected(local)

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        loss, local = self.at(params)
        everything, hessian = np.arange(len(params)), np.empty((len(params),) * 2)
        fill_gram(self.covariates.matrix, self.row_loss, local, everything, 0, 1.0, hessian)
        return loss, self._projected(local), hessian

    def _projected(self, local: Local) -> Floats:
        gradient = np.empty(len(self.start))
        project(self.covariates.matrix, np.arange(len(gradient)), local.gradient, gradient)
        return gradient

    def held_out(self, path: Floats) -> Floats:
        return 2 * self.losses(path)

    def criteria(self, path: Floats) -> Floats:
        return 2 * self.losses(path)
