"""What the two accelerated failure time estimators share: predictions, and screening."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.diagnostics import without_events
from bar_sim.estimators.screening import bjass, default_size
from bar_sim.estimators.settings import with_settings
from bar_sim.fitted.family import Family
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.tuning import Tuned, fold_labels
from bar_sim.tuning.folds import is_labels, n_folds_of


def aft_family(name: str, title: str, **more: Any) -> Family:
    meaning = "A time ratio multiplies the survival time for each unit: above 1 is longer."
    declared = "right_censored", ("survival",), ("log_time",), "time ratio", meaning
    return Family(
        name, f"Accelerated failure time model {title}", *declared, longer_life=True, **more
    )


@with_settings
class AFTEstimator(PenalisedEstimator):
    """A linear model of the log time.

    Parameters
    ----------
    screen : bool or int
        Before the fit, keep only this many columns, chosen by BJASS. True keeps 2·log(n)·n^¼.
        Each fold of cross-validation does its own screening.

    Attributes
    ----------
    screened_ : ndarray of int
        The positions of the columns that screening kept.
    """

    _wide_advice = "screen them first (screen=True, or --screen)"
    screen: bool | int = False

    def check_settings(self) -> None:
        super().check_settings()
        if not isinstance(self.screen, bool):
            check_count("screen", self.screen)

    def _candidates(self, x: Floats, outcome: Any, penalty: Penalty, unpenalised: Bools) -> Bools:
        included = super()._candidates(x, outcome, penalty, unpenalised)
        self._screening = 0
        n = x.shape[0]
        k = default_size(n) if self.screen is True else int(self.screen)
        if 0 < k < len(included) and not penalty.has_support:
            if self._groups is not None:
                raise InputError("screen takes single columns, and so cannot be used with groups")
            if k >= n:
                raise InputError(f"screen={k} is impossible: it must be below the {n} subjects")
            if sparse.issparse(x):
                raise InputError("screening needs a dense X: fit a sparse one without it")
            included, self._screening = unpenalised.copy(), k
            included[self._screened(x, outcome, k)] = True
        self.screened_ = np.flatnonzero(included)
        return included

    def _fold_problems(self, x: Floats, outcome: Any) -> Callable[[Ints], Problem] | None:
        """Screening looks at the outcome, so each fold does its own on its training rows."""
        if not self._screening:
            return None
        unpenalised, factors = self._read_roles(np.arange(x.shape[1])), self._penalty_factors

        def problem(train: Ints) -> Problem:
            included, k = unpenalised.copy(), min(self._screening, len(train) - 1)
            included[self._screened(x[train], outcome[train], k)] = True
            own = self._problem(self.build_model(x[:, included], outcome), unpenalised[included])
            return own if factors is None else replace(own, weights=factors[included])

        return problem

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        if self._screening and self.cv_error_ is None and self._rule.data is None:
            yield (
                "screening keeps the columns that fit best by chance, and only cross-validation "
                "allows for that: tune lambda by cv, or this selection may be noise"
            )

    def _eventless(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        """The columns that set apart a group without events, of those that no penalty holds."""
        problem = tuned.problem
        penalty = as_penalty("none" if np.isnan(tuned.lambdas[0]) else self.penalty)
        unshrunk = (
            problem.unpenalised.copy()
            if penalty.tuned
            else problem.unpenalised | (tuned.params != 0)
        )
        lam, shrunk = tuned.lambdas[tuned.best] * problem.penalty_weights, problem.penalised
        unshrunk[shrunk] |= penalty.is_flat(problem.sizes(tuned.params[shrunk]), lam)
        columns = np.flatnonzero(self._included)[unshrunk]
        if not 0 < len(columns) < outcome.event.sum():
            return columns[:0]
        return columns[without_events(x[:, columns], outcome.event)]

    def _may_be_infinite(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        found = self._eventless(tuned, x, outcome)
        return found if found.size else super()._may_be_infinite(tuned, x, outcome)

    def _adopt(self, tuned: Tuned, penalty: Penalty, x: Any, outcome: Any) -> None:
        super()._adopt(tuned, penalty, x, outcome)
        self._refitter.unbounded = partial(
            without_events, x[:, self._refitter.places], outcome.event
        )

    def _screened(self, x: Floats, outcome: Any, k: int) -> Ints:
        fits = is_labels(self.cv) and np.shape(self.cv) == outcome.event.shape
        cv = self.cv if fits else min(n_folds_of(self.cv), max(outcome.event.sum(), 2))
        folds = fold_labels(cv, outcome.event, self.random_state)
        return once(self.fit_cache, bjass, x, outcome.log_time, outcome.event, k, folds)
