"""Sun, Liu, Chen and Li (2022), as their R package CenBAR computes it."""

from dataclasses import replace
from typing import Any

import numpy as np

from bar_sim._core.reweighting import limits
from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.as_computed import sun_screening
from bar_sim.as_computed.program import Program
from bar_sim.estimators import SyntheticAFT
from bar_sim.estimators.settings import with_settings
from bar_sim.models.base import Model
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.penalties import BAR, Penalty, as_penalty
from bar_sim.solvers import Grid, Problem, Solver
from bar_sim.tuning import Tuned, fold_labels
from bar_sim.tuning.base import first_least
from bar_sim.tuning.folds import is_count, splits
from bar_sim.tuning.grids import GridRule


@with_settings
class Sun2022(Program, SyntheticAFT):
    """The screening of the paper's Tables 2 and 3, and its cross-validation of BAR.

    Other penalties are tuned as `SyntheticAFT` tunes them. The departures are:

    screening
        BJASS is done once, and not in each fold. It starts from zero, and does not refit.
    shared_start
        Every fold has the whole sample's centring, scaling and ridge start, so the held-out rows
        help to select.
    two_stages
        Each ξ gets folds of its own, and λ is chosen on folds drawn once more. They are not
        balanced on events. This one needs `shared_start`.
    grid
        BAR has 50 values of λ, and eight of ξ from 1 to 20, in place of the paper's ten of each.
    path
        The grid of λ stays as it is laid out, even if its first fit selects something, and
        coordinate descent takes the columns in their own order.
    """

    DEPARTURES = ("screening", "shared_start", "two_stages", "grid", "path")

    def _screened(self, x: Floats, outcome: Any, k: int) -> Ints:
        if not self._departs("screening"):
            return super()._screened(x, outcome, k)
        return once(self.fit_cache, sun_screening.screen, x, outcome.log_time, outcome.event, k)

    def _fold_problems(self, x: Floats, outcome: Any, **_: Any) -> Any:
        return None if self._departs("screening") else super()._fold_problems(x, outcome)

    def _least_squares(self, x: Any, response: Floats, n_events: int) -> Model:
        """The package's folds share one scaling, which takes the columns as one dense array."""
        if (
            isinstance(as_penalty(self.penalty), BAR)
            and isinstance(x, np.ndarray)
            and x.shape[1] <= 2000
        ):
            return LeastSquares(Design.of(x), response, n_events, whole_gram=True)
        return super()._least_squares(x, response, n_events)

    def _grid_rule(self) -> GridRule:
        rule = super()._grid_rule()
        is_default = all(given is None for given in (self.lam, self.xi, self.n_lambdas))
        is_bar = isinstance(as_penalty(self.penalty), BAR)
        if self._departs("grid") and is_bar and is_default:
            return replace(rule, n_lambdas=50, xi=np.linspace(1, 20, 8))
        return rule

    def _choose(
        self, problem: Problem, event: Bools, penalty: Penalty, by_fold: Any = None
    ) -> Tuned:
        if not (isinstance(penalty, BAR) and self._departs("shared_start")):
            return super()._choose(problem, event, penalty, by_fold)
        solver = Solver(problem)
        grid = self._grid_rule().grid(solver, penalty)[0]
        if len(grid) == 1:
            return super()._choose(problem, event, penalty, by_fold)
        plain = (
            problem.weights is None
            and problem.signs is None
            and problem.groups is None
            and not problem.unpenalised.any()
        )
        if self.tuning != "cv" or not (plain and getattr(problem.model, "whole_gram", False)):
            self._warn_of_lacking("such tuning of BAR")
            return super()._choose(problem, event, penalty, by_fold)

        rng, starts = np.random.default_rng(self.random_state), solver.ridge(grid.xi).params

        def errors(starts: Floats, bound: float = np.inf) -> Floats:
            if self._departs("two_stages") and is_count(self.cv):
                folds = rng.permutation(len(event)) % self.cv
            else:
                folds = fold_labels(self.cv, event, self.random_state)
            return _cv_errors(problem, penalty, starts, grid.lam, folds, bound)

        if self._departs("two_stages"):
            least = [np.inf]
            for start in starts:
                least.append(errors(start[None], min(least)).min())
            column = int(np.argmin(least[1:]))
        else:
            column = first_least(errors(starts)) % len(starts)
        scores = errors(starts[[column]])
        path, best = solver.path(penalty, Grid(grid.lam, grid.xi[[column]])), first_least(scores)
        xi = float(grid.xi[column])
        # The package returns its last iterate, so reaching the limit is no failure there.
        self.ending_ = path.failures[best] or "BAR settled"
        return Tuned(problem, grid.lam, path.params, scores, best, xi, "")


def _cv_errors(
    problem: Problem, penalty: BAR, starts: Floats, lambdas: Floats, folds: Ints, bound: float
) -> Floats:
    """The mean squared error for each λ and start, the start changing fastest.

    A λ whose errors are already above `bound` cannot win, so its other folds are left out.
    """
    model = problem.model
    assert isinstance(model, LeastSquares)
    z, y = model.design.z, model.centred
    total = np.zeros((len(lambdas), len(starts)))
    for train, test in splits(folds):
        hopeful, inside = (total <= bound * model.n).any(axis=1), z[train]
        gram, linear = inside.T @ inside, y[train] @ inside
        settings = lambdas[hopeful], np.ones(len(gram)), None, penalty.stopping
        coefs = limits(gram, linear, starts, *settings)[0]
        total[hopeful] += ((y[test] - coefs @ z[test].T) ** 2).sum(axis=1).reshape(-1, len(starts))
    return total.ravel() / model.n


def by_position(fit: SyntheticAFT, sample: Any) -> dict[str, float]:
    """Score the screened columns as if the first three of them were the three strong signals.

    This is a guess at a slip behind the paper's Table 2, and is seen in no program. The weak
    signals of model 2 always count as missed. `sm_positive` is a second guess, at SM alone: that
    the model's size left out the false positives with a negative sign.
    """
    coef = fit.coef_[fit.screened_]
    truth = np.pad([3.0, -2.0, 6.0], (0, len(coef) - 3))
    n_signals, found, false = (int(np.count_nonzero(b)) for b in (sample.coef, coef[:3], coef[3:]))
    positive = int(np.count_nonzero(coef[3:] > 0))
    return {
        "misc": false + n_signals - found,
        "fp": false,
        "fn": n_signals - found,
        "tm": found == 3 and not false,
        "sm": found / np.sqrt(max(found + false, 1) * n_signals),
        "sm_positive": found / np.sqrt(max(found + positive, 1) * n_signals),
        "mab": np.abs(coef - truth).sum(),
    }
