"""What the two accelerated failure time estimators share: predictions, and screening."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import RightCensored
from bar_sim.data.names import check_pairing
from bar_sim.data.outcome import prediction_times
from bar_sim.errors import InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.diagnostics import without_events
from bar_sim.estimators.screening import bjass, default_size
from bar_sim.fitted.curves import Curves
from bar_sim.models.base import Model
from bar_sim.models.concordance import concordance
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.tuning import Tuned, fold_labels
from bar_sim.tuning.folds import is_labels, n_folds_of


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

    predicts = "time"
    _predicted, _ratio = ("log_time",), "time ratio"
    _curves: Curves
    _wide_advice = "screen them first (screen=True, or --screen)"
    screen: bool | int
    intercept_: float

    def check_settings(self) -> None:
        super().check_settings()
        if not isinstance(self.screen, bool):
            check_count("screen", self.screen)

    def predict(self, X: Any) -> Floats:
        """The expected log time: larger means a longer life."""
        return self._covariates(X) @ self.coef_ + self.intercept_

    def predict_survival(self, X: Any, times: Any) -> Floats:
        """P(T > t), a row a subject and a column a time, from the residuals' Kaplan–Meier curve."""
        effects = self._covariates(X) @ self.coef_
        return self._curves.survival(effects, prediction_times(times))

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance index."""
        check_pairing(X, y)
        return self._score_of(self.predict(X), y)

    def _score_of(self, predicted: Floats, y: Any, sample_weight: Any = None) -> float:
        outcome = self._outcome_of(predicted, y, sample_weight)
        return concordance(outcome.time, outcome.event, predicted)

    def _outcome(self, y: Any) -> RightCensored:
        return RightCensored.coerce(y)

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

    @abstractmethod
    def _model(self, x: Any, outcome: Any) -> Model: ...

    def _fold_problems(self, x: Floats, outcome: Any) -> Callable[[Ints], Problem] | None:
        """Screening looks at the outcome, so each fold does its own on its training rows."""
        if not self._screening:
            return None
        unpenalised, factors = self._read_roles(np.arange(x.shape[1])), self._penalty_factors

        def problem(train: Ints) -> Problem:
            included, k = unpenalised.copy(), min(self._screening, len(train) - 1)
            included[self._screened(x[train], outcome[train], k)] = True
            own = self._problem(self._model(x[:, included], outcome), unpenalised[included])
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
        problem, penalty = tuned.problem, as_penalty(self.penalty)
        unshrunk = (
            problem.unpenalised.copy()
            if penalty.tuned
            else problem.unpenalised | (tuned.params != 0)
        )
        lam, shrunk = tuned.lambdas[tuned.best] * problem.penalty_weights, problem.penalised
        unshrunk[shrunk] |= penalty.is_flat(problem.sizes(tuned.params[shrunk]), lam)
        columns = self.screened_[unshrunk]
        if not 0 < len(columns) < outcome.event.sum():
            return columns[:0]
        return columns[without_events(x[:, columns], outcome.event)]

    def _may_be_infinite(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        found = self._eventless(tuned, x, outcome)
        return found if found.size else super()._may_be_infinite(tuned, x, outcome)

    def _keep_for_refit(
        self, tuned: Tuned, included: Bools, penalty: Penalty, x: Any, outcome: Any
    ) -> None:
        super()._keep_for_refit(tuned, included, penalty, x, outcome)
        self._refit.unbounded = partial(without_events, x[:, self._refit.places], outcome.event)

    def _screened(self, x: Floats, outcome: Any, k: int) -> Ints:
        fits = is_labels(self.cv) and np.shape(self.cv) == outcome.event.shape
        cv = self.cv if fits else min(n_folds_of(self.cv), max(outcome.event.sum(), 2))
        folds = fold_labels(cv, outcome.event, self.random_state)
        return once(self.fit_cache, bjass, x, outcome.log_time, outcome.event, k, folds)
