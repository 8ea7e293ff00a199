"""Regression with any loss that is a sum over the rows; and least squares, its special case."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from bar_sim._core.losses import Local
from bar_sim._core.losses import Loss as CoreLoss
from bar_sim._util.numeric import Floats, Ints
from bar_sim.models.design import Design
from bar_sim.models.linear_predictor import PredictorModel, tidy_count
from bar_sim.models.losses import Loss, Squares
from bar_sim.models.matrix import DenseMatrix

#: Up to this many coefficients, the Gram matrix of them all is cheap.
SMALL = 128


class RowModel(PredictorModel):
    """Σ weight·loss(η + offset, y). The design has an intercept, and n is the sum of weights."""

    def __init__(
        self,
        design: Design,
        row_loss: Loss,
        y: Floats,
        weights: Floats | None = None,
        offset: Floats | None = None,
    ) -> None:
        self.row_loss, self.y, self.can_separate = row_loss, y, row_loss.can_separate
        self.weights = np.ones(len(y)) if weights is None else np.asarray(weights, dtype=float)
        self.offset = np.zeros(len(y)) if offset is None else offset
        self.n = len(y) if weights is None else tidy_count(self.weights.sum())
        has_intercept = design.matrix.n_columns > len(design.scale)
        start = (
            [row_loss.intercept(np.asarray(y, dtype=float), self.weights, self.offset)]
            if has_intercept
            else []
        )
        self._response = y
        super().__init__(design, start)

    @cached_property
    def core_loss(self) -> CoreLoss:  # type: ignore[override]
        """Least squares on the whole Gram matrix never needs it."""
        return self.row_loss._in_core(self._response, self.weights, self.offset)

    @cached_property
    def n_events(self) -> float:
        return tidy_count(self.row_loss.n_events(self.y, self.weights))

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        return self._split(train, test, self.weights[train], self.weights[test])

    def split_copies(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        rows = np.flatnonzero(train), np.flatnonzero(test)
        return self._split(*rows, train[rows[0]] * 1.0, test[rows[1]] * 1.0)

    def _split(
        self, train: Ints, test: Ints, train_weights: Floats, test_weights: Floats
    ) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test, train_weights)
        training = self._of_rows(inside, train, train_weights, None)
        return training, self._of_rows(outside, test, test_weights, training)

    def _of_rows(self, design: Design, rows: Ints, weights: Floats, fitted: Self | None) -> Self:
        return type(self)(design, self.row_loss, self.y[rows], weights, self.offset[rows])

    def on(self, x: Any, y: Floats, weights: Floats | None, offset: Floats | None) -> Self:
        """The model of other rows, in the same parameters."""
        return type(self)(self.design.on(x), self.row_loss, y, weights, offset)

    def _moved(self, shift: Floats) -> Self:
        return self._with(self.design.moved(shift))

    def residuals(self, local: Local, j: int) -> Floats:
        """Each row's part of the score for parameter j. Their squares give the sandwich."""
        z = self.design.dense(np.array([j]))[:, 0] if j < self.n_coef else 1.0
        return -local.gradient * z


class LeastSquares(RowModel):
    """D = Σ weight·(y − intercept − zβ)². The intercept is the mean of y unless it is given.

    The design has no intercept of its own, since its columns are centred.
    """

    quadratic = True

    def __init__(
        self,
        design: Design,
        y: Floats,
        n_events: float,
        intercept: float | None = None,
        weights: Floats | None = None,
        whole_gram: bool | None = None,
    ) -> None:
        if intercept is None:
            intercept = y.sum() / len(y) if weights is None else weights @ y / weights.sum()
        self.intercept = float(intercept)
        self.centred, self.is_weighted = y - self.intercept, weights is not None
        super().__init__(design, Squares(), self.centred, weights)
        self.y, self.n_events = y, n_events
        few = len(design.scale) <= max(SMALL, min(len(y) // 8, 500))
        self.whole_gram = not design.is_sparse and (few if whole_gram is None else whole_gram)

    def _use(self, design: Design) -> None:
        vars(self).pop("gram", None)
        super()._use(design)

    def _of_rows(self, design: Design, rows: Ints, weights: Floats, fitted: Self | None) -> Self:
        intercept = None if fitted is None else fitted.intercept
        own = weights if self.is_weighted else None
        return type(self)(design, self.y[rows], self.n_events, intercept, own, self.whole_gram)

    def on(self, x: Any, y: Floats, weights: Floats | None, offset: Floats | None) -> Self:
        y = y if offset is None else y - offset
        return type(self)(self.design.on(x), y, self.n_events, self.intercept, weights)

    def intercept_at(self, params: Floats) -> float:
        return self.intercept

    @property
    def _dense(self) -> Floats:
        assert isinstance(self.design.matrix, DenseMatrix)
        return self.design.matrix.dense

    @cached_property
    def gram(self) -> Floats:
        if self.design.is_sparse:
            return super().derivatives(self.start)[2]
        z = self._dense
        return (z * self.weights if self.is_weighted else z) @ z.T

    @property
    def products(self) -> Floats:
        """Z′Wy."""
        return self.design.matrix.projected(self.weights * self.centred)

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        if not self.whole_gram:
            return super().gradient(params)
        residuals = self.centred - params @ self._dense
        weighted = self.weights * residuals
        return float(weighted @ residuals) / 2, -(self._dense @ weighted)

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        return *self.gradient(params), self.gram

    def losses(self, path: Floats) -> Floats:
        if not self.whole_gram or len(path) * len(self.y) > 1e7:
            return super().losses(path)
        residuals = path @ self._dense
        residuals -= self.centred
        return np.square(residuals, out=residuals) @ self.weights / 2

    def criterion(self, params: Floats) -> tuple[float, Floats]:
        """n·log(RSS/n), which is −2ℓ of normal errors with their variance profiled out."""
        loss, gradient = self.gradient(params)
        loss, n = max(loss, 1e-300), self.n / self.design_effect
        return n * float(np.log(2 * loss / self.n)), n * gradient / loss

    def criteria(self, path: Floats) -> Floats:
        variances = 2 * np.maximum(self.losses(path), 1e-300) / self.n
        return self.n * np.log(variances) / self.design_effect

    def dispersion(self, loss: float) -> float:
        return self.design_effect * max(2 * loss, 1e-300) / self.n
