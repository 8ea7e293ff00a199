"""Screening: before the fit, keep only the columns that stand out."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.settings import with_settings
from bar_sim.penalties import Penalty
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Point
from bar_sim.solvers.profile import profile_at
from bar_sim.tuning import Tuned
from bar_sim.tuning.folds import is_count
from bar_sim.tuning.rules import EBIC

#: How many columns' scores come from one Hessian.
_AT_ONCE = 100


@with_settings
class Screening(PenalisedEstimator):
    """An estimator that can screen its columns.

    Parameters
    ----------
    screen : bool or int
        Before the fit, keep only this many columns in each linear predictor: those with the largest
        score statistics, given the unpenalised ones. True keeps n/log(n). Each fold of
        cross-validation does its own screening, and EBIC counts all the columns.

    Attributes
    ----------
    screened_ : ndarray of int
        The positions of the coefficients that screening kept.
    """

    _wide_advice = "screen them first (screen=True, or --screen)"
    screen: bool | int = False

    def check_settings(self) -> None:
        super().check_settings()
        if not isinstance(self.screen, bool):
            check_count("screen", self.screen)

    def _default_size(self, n: int) -> int:
        return int(n / math.log(max(n, 3)))

    def _candidates(self, x: Any, outcome: Any, penalty: Penalty, unpenalised: Bools) -> Bools:
        included = super()._candidates(x, outcome, penalty, unpenalised)
        self._screening = self._n_screened_out = 0
        rows_are_subjects = getattr(outcome, "entry", None) is None and outcome.copies is None
        size = len(outcome) if rows_are_subjects else outcome.n_subjects
        k = self._default_size(size) if self.screen is True else int(self.screen)
        if k and k < max(map(len, self._blocks())) and not penalty.has_support:
            if self._groups is not None:
                raise InputError("screen takes single columns, and so cannot be used with groups")
            if k >= size:
                raise InputError(f"screen={k} is impossible: it must be below the {size} subjects")
            included, self._screening, self._forced = unpenalised.copy(), k, unpenalised
            included[self._screened(x, outcome, k)] = True
            self._n_screened_out = int((~included).sum())
        self.screened_ = np.flatnonzero(included)
        return included

    def _screened(self, x: Any, outcome: Any, k: int) -> Ints:
        """The places of the k coefficients in each linear predictor that are kept."""
        ends = np.cumsum([len(block) for block in self._blocks()])
        each = zip(
            np.split(self._score_statistics(x, outcome), ends[:-1]), [0, *ends], strict=False
        )
        return np.concatenate([first + np.argsort(-own, kind="stable")[:k] for own, first in each])

    def _score_statistics(self, x: Any, outcome: Any) -> Floats:
        """For adding each coefficient alone to the model of the unpenalised ones."""
        forced, statistics = self._forced, np.full(len(self._forced), -1.0)
        empty = self._model_in(x, outcome, forced)
        null = fit_unpenalised(Problem.of(empty).without_penalty(), support=True).params
        others = np.flatnonzero(~forced)
        for some in np.split(others, range(_AT_ONCE, len(others), _AT_ONCE)):
            (included := forced.copy())[some] = True
            model, is_forced = self._model_in(x, outcome, included), forced[included]
            params, problem = model.start.copy(), replace(Problem.of(model), unpenalised=is_forced)
            params[np.append(is_forced, np.ones(len(params) - model.n_coef, bool))] = null
            information, score, *_ = profile_at(problem, Point.at(problem, params))
            variance = np.where(
                information.diagonal() > 1e-9 * model.n, information.diagonal(), np.inf
            )
            statistics[np.flatnonzero(included)[problem.penalised]] = score**2 / variance
        return statistics

    def _fold_problems(
        self, x: Any, outcome: Any, **options: Any
    ) -> Callable[[Ints], Problem] | None:
        """Screening looks at the outcome, so each fold does its own on its training rows."""
        if not self._screening:
            return None
        forced, factors = self._forced, self._penalty_factors

        def problem(train: Ints) -> Problem:
            rows: Ints
            if outcome.copies is not None and is_count(self.cv):  # It counts each row's subjects.
                own = outcome[rows := np.flatnonzero(train)].with_copies(train[train > 0])
            else:
                own = outcome[rows := self._tuned_rows(outcome)[train]]
            included, k = forced.copy(), min(self._screening, max(own.n_subjects, len(own)) - 1)
            included[self._screened(x[rows], own, k)] = True
            found = self._problem(self._loss_in(x, outcome, included, **options), forced[included])
            weights, signs = (
                None if one is None else one[included] for one in (factors, self._signs)
            )
            return replace(found, weights=weights, signs=signs)

        return problem

    def _notes(self) -> Iterator[str]:
        yield from super()._notes()
        if self._screening:
            kept, again = len(self.screened_), ", and was done again in each fold"
            yield (
                f"Screening kept {kept} of {len(self.coef_)} "
                f"columns{again if self._rule.uses_folds else ''}."
            )

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        by_ebic = isinstance(self._rule, EBIC) and len(tuned.lambdas) > 1
        is_held_out = self.cv_error_ is not None or self._rule.data is not None
        if self._screening and not (by_ebic or is_held_out):
            rules = "cv or ebic" if self.family.is_likelihood else "cv"
            yield (
                "screening keeps the columns that fit best by chance, and only some tuning "
                "rules allow for that: "
                f"tune lambda by {rules}, or this selection may be noise"
            )
