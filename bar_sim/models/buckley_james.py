"""Least squares in which a censored log time is replaced by its expectation under the fit."""

from typing import Self

import numpy as np

from bar_sim._core.ranks import expected_beyond
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models import censored_normal
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import leurgans


def expected_errors(residuals: Floats, event: Bools) -> Floats:
    """Each subject's error, given its residual and whether that is censored; a row for each fit."""
    nudge = 1e-11 * np.ptp(residuals, axis=1, keepdims=True)  # At a tie, the events come first.
    return expected_beyond(residuals, (residuals + nudge * ~event).argsort(axis=1).ravel(), event)


class BuckleyJames(LeastSquares):
    """As least squares it has Leurgans' response, from whose fit the iteration starts."""

    _is_convex = False

    def __init__(self, design: Design, log_time: Floats, event: Bools) -> None:
        super().__init__(design, leurgans(log_time, event), int(event.sum()))
        self.log_time, self.event = log_time, event
        self.design_effect = len(event) / max(self.n_events, 1)
        #: For held-out subjects: the model of those whose residuals give the errors' law.
        self._training: BuckleyJames | None = None

    def residuals_at(self, path: Floats) -> Floats:
        if self.design.is_sparse:
            return self.log_time - np.array([self.predictor(row) for row in path])
        return self.log_time - path @ self._dense

    def responses(self, path: Floats) -> Floats:
        """The log times, with the censored ones imputed under each row of parameters."""
        residuals = self.residuals_at(path)
        return self.log_time + (expected_errors(residuals, self.event) - residuals)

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
        """The deviance under normal errors; or if nobody is censored, the squared error.

        Imputed residuals could not compare fits: the empty model's never pass the end of
        follow-up, and so would look the smallest.
        """
        fitted, residuals = self._training or self, self.residuals_at(path)
        mean, sd = censored_normal.mean_and_sd(fitted.residuals_at(path), fitted.event)
        if self.event.all() and fitted.event.all():
            return ((residuals - mean) ** 2).sum(axis=1)
        # New errors are larger than the fitted ones, by Akaike's final prediction error.
        d, size = fitted.n_events, 1 + np.count_nonzero(path, axis=1, keepdims=True)
        sd *= np.sqrt((d + size) / np.maximum(d - size, 1))
        return censored_normal.deviance(residuals, self.event, mean, sd)

    def criteria(self, path: Floats) -> Floats:
        residuals = self.residuals_at(path)
        law = censored_normal.mean_and_sd(residuals, self.event)
        return censored_normal.deviance(residuals, self.event, *law)

    def _deviance_in_gcv(self, params: Floats) -> float:
        return self.n * float(np.exp(self.criteria(params[None])[0] / self.n_events))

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
