"""What the accelerated failure time estimators share."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._util.fit_cache import once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.errors import InputError, listed
from bar_sim.estimators.bjass import bjass, default_size
from bar_sim.estimators.diagnostics import predicting_censoring, without_events
from bar_sim.estimators.screening import Screening
from bar_sim.estimators.settings import with_settings
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.tuning import Tuned, fold_labels
from bar_sim.tuning.folds import is_labels, n_folds_of

#: The share of the times that may lie beyond all follow-up before least squares warns.
_MOST_UNSEEN = 0.25


def aft_family(name: str, title: str, **more: Any) -> Family:
    meaning = "A time ratio multiplies the survival time for each unit: above 1 is longer."
    declared = "right_censored", ("survival",), ("log_time",), "time ratio", meaning
    return Family(
        name, f"Accelerated failure time model {title}", *declared, longer_life=True, **more
    )


@with_settings
class AFTEstimator(Screening):
    """A linear model of the log time.

    Parameters
    ----------
    screen : bool or int
        Before the fit, keep only this many columns, chosen by BJASS. True keeps 2·log(n)·n^¼.
        Each fold of cross-validation does its own screening.
    """

    def _default_size(self, n: int) -> int:
        return default_size(n)

    def _eventless(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        """The columns that set apart a group without events, of those that no penalty holds."""
        problem = tuned.problem
        penalty = as_penalty(
            "none" if np.isnan(tuned.lambdas[0]) else getattr(self, "penalty_", self.penalty)
        )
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
        if sparse.issparse(x):
            raise InputError("screening needs a dense X: fit a sparse one without it")
        fits = is_labels(self.cv) and np.shape(self.cv) == outcome.event.shape
        cv = self.cv if fits else min(n_folds_of(self.cv), max(outcome.event.sum(), 2))
        folds = fold_labels(cv, outcome.event, self.random_state)
        return once(self.fit_cache, bjass, x, outcome.log_time, outcome.event, k, folds)


class LeastSquaresAFT(AFTEstimator):
    """Least squares on the log time, with the censored times replaced or weighted.

    Attributes
    ----------
    intercept_ : float
        The expected log time at x = 0.
    """

    _takes_any_size = True
    #: Whether it rests on the Kaplan–Meier curve of censoring.
    _weighs_by_censoring = True

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        self._refuse_a_perfect_fit(penalty, len(unpenalised), self._n_fitted(outcome))
        problem = self._problem(self._loss_in(x, outcome, included), unpenalised)
        return self._choose(problem, outcome.event, penalty, self._fold_problems(x, outcome))

    def _n_fitted(self, outcome: Any) -> int:
        """How many coefficients would fit the times perfectly."""
        return int(outcome.event.sum())

    def _choose(
        self, problem: Problem, event: Bools, penalty: Penalty, by_fold: Any = None
    ) -> Tuned:
        return self._search(penalty, event, wide_min_ratio=None, fold_problem=by_fold).run(problem)

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        model: Any = tuned.problem.model
        self._curves = Curves.of_residuals(outcome.log_time - x @ self.coef_, outcome.event)
        centres = model.design.centre / model.scale
        self.intercept_ = model.intercept_at(tuned.params) - float(centres @ tuned.params)
        self.nuisance_ = {"intercept": self.intercept_}

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        if self._weighs_by_censoring:
            yield from self._faults_of_censoring(x, outcome)
        if (found := self._eventless(tuned, x, outcome)).size:
            yield (
                f"a group that is set apart by {listed(self.coef_names_[j] for j in found)} has no "
                "events, so its effect may be infinite: merge it with another, or use BAR"
            )

    def _faults_of_censoring(self, x: Any, outcome: Any) -> Iterator[str]:
        if (found := predicting_censoring(x, outcome.time, ~outcome.event)).size:
            yield (
                f"censoring depends on {listed(self.coef_names_[j] for j in found)}, and this "
                "model then finds effects that are not there: use Buckley and James's "
                "(BuckleyJamesAFT, --model buckley-james), Gehan's loss (GehanAFT, "
                "--model gehan) or Cox's model"
            )
        left = RiskTable(outcome.time).survival(outcome.event)[-2]
        if left > max(_MOST_UNSEEN, 10 / len(outcome)):
            yield (
                f"follow-up ends while an estimated {left:.0%} are still without the event. This "
                "model counts their times as ending then, so its effects are too small and its "
                "intervals miss: use Buckley and James's (BuckleyJamesAFT, --model "
                "buckley-james), Gehan's loss (GehanAFT, --model gehan) or Cox's model"
            )
