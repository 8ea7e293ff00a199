"""Least squares in which a censored log time is replaced by its expectation under the fit."""

from typing import Self

import numpy as np

from bar_sim._core.ranks import expected_beyond
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import leurgans


def expected_powers(residuals: Floats, event: Bools, n_fitted: int, powers: int) -> list[Floats]:
    """E(e), E(e²), ... of each subject's error, given its residual and whether that is censored.

    There is a row for each fit. The errors have the Kaplan–Meier curve of the first `n_fitted`
    residuals, whose largest counts as an event.
    """
    nudge = 1e-11 * np.ptp(residuals, axis=1, keepdims=True)  # At a tie, the events come first.
    order = (residuals + nudge * ~event).argsort(axis=1).ravel()
    return [expected_beyond(residuals**k, order, event, n_fitted) for k in range(1, powers + 1)]


class BuckleyJames(LeastSquares):
    """As least squares it has Leurgans' response, from whose fit the iteration starts."""

    _is_convex = False

    def __init__(self, design: Design, log_time: Floats, event: Bools) -> None:
        super().__init__(design, leurgans(log_time, event), int(event.sum()))
        self.log_time, self.event = log_time, event
        self.design_effect = len(event) / max(self.n_events, 1)
        #: For held-out subjects: the model of those whose residuals give the errors' curve.
        self._training: BuckleyJames | None = None

    def residuals_at(self, path: Floats) -> Floats:
        if self.design.is_sparse:
            return self.log_time - np.array([self.predictor(row) for row in path])
        return self.log_time - path @ self._dense

    def responses(self, path: Floats) -> Floats:
        """The log times, with the censored ones imputed under each row of parameters."""
        residuals = self.residuals_at(path)
        return self.log_time + (expected_powers(residuals, self.event, self.n, 1)[0] - residuals)

    def products_at(self, path: Floats) -> Floats:
        """Z′y for each of those responses."""
        return self.responses(path) @ self._dense.T

    def imputed_at(self, params: Floats) -> LeastSquares:
        """Ordinary least squares on the response that these parameters give."""
        model = LeastSquares(self.design, self.responses(params[None])[0], self.n_events)
        model.design_effect = self.design_effect
        return model

    def intercept_at(self, params: Floats) -> float:
        return float(self.responses(params[None]).mean())

    def held_out(self, path: Floats) -> Floats:
        """The expected sum of the squared errors, about the mean error of the fitted subjects."""
        fitted, own = self._training or self, slice(-self.n, None)
        models = [fitted, self] if self._training else [self]
        residuals = np.hstack([one.residuals_at(path) for one in models]) - fitted.intercept
        event = np.concatenate([one.event for one in models])
        errors, squares = expected_powers(residuals, event, fitted.n, 2)
        mean = errors[:, : fitted.n].mean(axis=1, keepdims=True)
        return (squares[:, own] - 2 * mean * errors[:, own] + mean**2).sum(axis=1)

    def criteria(self, path: Floats) -> Floats:
        return self.n_events * np.log(np.maximum(self.held_out(path), 1e-300) / self.n)

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        inside, outside = self.design.split(train, test)
        training = type(self)(inside, self.log_time[train], self.event[train])
        return training, training.for_others(outside, self.log_time[test], self.event[test])

    def for_others(self, design: Design, log_time: Floats, event: Bools) -> Self:
        held_out = type(self)(design, log_time, event)
        held_out._training = self
        return held_out

    def _moved(self, shift: Floats) -> Self:
        """Each imputation of the covariates has a response, and an intercept, of its own."""
        return self
