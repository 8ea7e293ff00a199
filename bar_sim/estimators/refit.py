"""The unpenalised fit of the selected covariates, with its standard errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.estimators.infinite import Limit, limit_of
from bar_sim.fitted.parts import Refit
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import fit_unpenalised

#: The covariance of some parameters, from a model, all its parameters, which are meant, and the
#: inverse of their information.
Covariance = Callable[[Any, Floats, Bools, Floats], Floats]


def inverse(information: Floats) -> Floats:
    """NaN everywhere unless the matrix is positive definite."""
    if information.size and np.isfinite(information).all():
        values, vectors = np.linalg.eigh(information)
        if values[0] > 1e-13 * values[-1]:
            return vectors / values @ vectors.T
    return np.full(information.shape, np.nan)


def from_score_residuals(model: Any, params: Floats, among: Bools, inverse: Floats) -> Floats:
    """The sandwich if the model has score residuals, and otherwise the inverse information."""
    if (residuals := model.score_residuals(params)) is None:
        return inverse
    influence = inverse @ residuals[:, among].T
    return influence @ influence.T


@dataclass
class Refitter:
    """The refit is computed when it is first asked for, since most fits never need it."""

    problem: Problem
    #: The penalised estimate.
    start: Floats
    #: Where each of the problem's coefficients stands in the estimator's `coef_`.
    places: Ints
    covariance: Covariance
    #: Finds the infinite estimates, for the losses on which Newton's method stops all the same.
    unbounded: Callable[[], Bools] | None = None
    #: Whether `start` has no penalty and has converged, and so is the refit itself.
    is_start: bool = False

    @cached_property
    def _fitted(self) -> Floats | Limit | None:
        """None if there is no estimate."""
        if self.is_start:
            return self.start
        unpenalised = self.problem.without_penalty()
        if len(unpenalised.unpenalised_places) >= self.problem.model.n:
            return None
        point = fit_unpenalised(self.problem, True, self.start)
        return limit_of(unpenalised, point.params) if point.failure else point.params

    @property
    def params(self) -> Floats | None:
        """None unless every estimate is finite."""
        return None if isinstance(self._fitted, Limit) else self._fitted

    @property
    def infinite(self) -> Ints:
        """The places of the coefficients that are known to have no finite estimate."""
        found = self.unbounded() if self.unbounded else np.zeros(len(self.places), dtype=bool)
        if isinstance(self._fitted, Limit):
            found = found | self._fitted.infinite[: len(found)]
        return self.places[found]

    def covariance_at(self, params: Floats, among: Bools) -> Floats:
        information = self.problem.model.derivatives(params)[2][np.ix_(among, among)]
        return self.covariance(self.problem.model, params, among, inverse(information))

    def result(self) -> Refit:
        """On the input scale."""
        model, fitted = self.problem.model, self._fitted
        params = fitted.params if isinstance(fitted, Limit) else fitted
        among = model.estimable & (params is not None and params > model.lower)
        among[: model.n_coef] &= self.problem.included
        if params is None or not (own := among[: model.n_coef]).any():
            return Refit(self.places[:0], np.empty(0), np.empty(0), np.empty((0, 0)))
        if isinstance(fitted, Limit):
            known = fitted.inverse_information[np.ix_(among, among)]
            covariance = self.covariance(model, params, among, known)
        else:
            covariance = self.covariance_at(params, among)
        # What is infinite becomes NaN.
        scale = np.where(np.isin(self.places, self.infinite), np.nan, model.scale)[own]
        covariance = covariance[: len(scale), : len(scale)] / scale / scale[:, None]
        errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
        return Refit(self.places[own], params[: model.n_coef][own] / scale, errors, covariance)
