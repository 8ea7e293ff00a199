"""Proximal Newton's method for any smooth model. Its loop and its steps are in the core."""

from collections.abc import Callable

import numpy as np

from bar_sim._core import newton
from bar_sim._core.newton import DRIFTING
from bar_sim._core.steps import RidgeStep, Step
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.linear_predictor import PredictorModel
from bar_sim.models.regression import SMALL
from bar_sim.solvers.problem import Point, Problem
from bar_sim.solvers.separation import SEPARATED, separation

__all__ = ["DRIFTING", "Minimiser", "fit_unpenalised"]


class Minimiser:
    """It serves any number of fits of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, model = problem, problem.model
        smooth: newton.Smooth
        if isinstance(model, PredictorModel) and not model.quadratic:
            smooth = newton.PredictorLoss(model.new_predictor())
        else:
            smooth = newton.PythonModel(len(model.start), _Derivatives(model), model.runaway)
        roles = problem.penalised, problem.unpenalised_places, problem.lower
        self._newton = newton.Newton(smooth, *roles, problem.tol)

    @np.errstate(all="ignore")  # A step that overflows is rejected like any other bad step.
    def __call__(
        self,
        point: Point,
        new_step: Callable[[], Step],
        unshrunk: Callable[[Floats], Bools] | None = None,
    ) -> Point:
        """`unshrunk` says on which of the penalised coefficients the penalty is flat."""
        problem = self.problem

        def why_unbounded(params: Floats, loss: float, gradient: Floats, hessian: Floats) -> str:
            coef = params[problem.penalised]
            flat = unshrunk(coef) if unshrunk else np.zeros(len(coef), dtype=bool)
            return separation(problem, Point(params, loss, gradient, hessian), flat)

        check = why_unbounded if unshrunk or problem.has_unpenalised else None
        found = Point(*self._newton.minimise(point, new_step(), point.failure == SEPARATED, check))
        if (start := problem.model._off_saddle(found.params, found.hessian)) is None:
            return found
        return Point(*self._newton.minimise(Point.at(problem, start), new_step(), False, check))


class _Derivatives:
    """A model's derivatives. As BAR drops coefficients, a large model is cut down to the rest."""

    def __init__(self, model: Model) -> None:
        self._whole = self._model = model
        self._is_large = model.can_drop_columns and model.n_coef > SMALL
        self._places: Ints = np.arange(len(model.start))
        self._is_kept = np.ones(len(model.start), dtype=bool)

    def __call__(self, params: Floats, live: Ints) -> tuple[Ints, float, Floats, Floats]:
        has_shrunk = len(live) <= 0.8 * len(self._places)
        if self._is_large and (has_shrunk or not self._is_kept[live].all()):
            self._model = self._whole.with_columns(live[live < self._whole.n_coef])
            self._places, self._is_kept = live.copy(), np.bincount(live, None, len(params)) > 0
        return self._places, *self._model.derivatives(params[self._places])


@np.errstate(all="ignore")  # A start that overflows ends in a failure, which says so.
def fit_unpenalised(problem: Problem, support: Bools | bool, start: Floats | None = None) -> Point:
    """The fit without a penalty, in the unpenalised coefficients and those in `support`."""
    smaller = problem.without_penalty(support)
    point = Point.at(smaller, smaller.initial(start))
    return Minimiser(smaller)(point, lambda: RidgeStep(np.empty(0)))
