"""Models whose loss depends on the coefficients only through η = Zβ."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from bar_sim._core.losses import Local, Loss
from bar_sim._core.predictor import Predictor
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.design import Design
from bar_sim.models.matrix import Bases


class PredictorModel(Model):
    """The compiled solvers fit these, and never ask for the Hessian of all coefficients.

    The parameters are the coefficients, and then the intercept if the design has one.
    """

    can_drop_columns = _is_convex = True
    #: Whether the Gram matrix of all its columns is the quicker way to fit it.
    whole_gram = False
    #: The loss as a function of η.
    core_loss: Loss

    def __init__(self, design: Design, nuisance_start: Sequence[float] = ()) -> None:
        self._nuisance_start = np.array(nuisance_start, dtype=float)
        self._use(design)

    def _use(self, design: Design) -> None:
        self.design, self.scale = design, design.scale
        self.start, self.estimable = np.zeros(len(self.scale)), design.varying
        if self._nuisance_start.size:
            self.start = np.append(self.start, self._nuisance_start)
            self.estimable = np.append(design.varying, [True] * len(self._nuisance_start))

    def _with(self, design: Design) -> Self:
        other = copy.copy(self)
        other._use(design)
        return other

    def with_columns(self, chosen: Ints) -> Self:
        return self._with(self.design.columns(chosen))

    def with_other_columns(self, columns: Floats) -> Self:
        """The same loss in these centred columns, a row for each."""
        return self._with(self.design.replaced(columns))

    def rotated(self, bases: Bases) -> Self:
        return self._with(self.design.rotated(bases))

    @property
    def _centre(self) -> Floats:
        return self.design.centre

    @property
    def origin(self) -> Ints:
        """Where each of the design's rows stands in the caller's data."""
        return np.arange(self.design.matrix.n_rows)

    def predictor(self, params: Floats) -> Floats:
        """η without any offset, in the order of the design's rows."""
        return self.design.matrix.times(params)

    def new_predictor(self) -> Predictor:
        """Each user has its own, since it holds the point that it was last evaluated at."""
        return Predictor(self.design.matrix, self.core_loss)

    def at(self, params: Floats) -> tuple[float, Local]:
        """The loss, and its derivatives in η."""
        return self.new_predictor().at(params)

    def saturated(self, path: Floats) -> Bools:
        """Whether a standard deviation of η multiplies a hazard or the odds by 3,000 or more."""
        return np.array([self.can_separate and self.predictor(row).std() > 8 for row in path])

    def loss(self, params: Floats) -> float:
        return float(self.losses(params[None])[0])

    def losses(self, path: Floats) -> Floats:
        return self.new_predictor().along(path)

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        loss, local = self.at(params)
        return loss, self.design.matrix.projected(local.gradient)

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        return self.new_predictor().derivatives(params)

    def held_out(self, path: Floats) -> Floats:
        return 2 * self.losses(path)

    def criteria(self, path: Floats) -> Floats:
        return 2 * self.losses(path) / self.design_effect


def tidy_count(count: float) -> int | float:
    """A whole number if it is one but for rounding."""
    return round(count) if abs(count - round(count)) < 1e-9 * count else float(count)
