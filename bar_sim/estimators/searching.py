"""How an estimator turns its data and its settings into a loss, and into a search for λ."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from bar_sim._util.fit_cache import FitCache, once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import (
    CompetingRisks,
    FollowUp,
    Intervals,
    Outcome,
    RecurrentEvents,
    Response,
    RightCensored,
    Visits,
)
from bar_sim.data.names import check_pairing
from bar_sim.data.strata import check_stratified
from bar_sim.errors import InputError
from bar_sim.estimators.columns import check_independent
from bar_sim.estimators.settings import PenaltySettings
from bar_sim.models.base import Model
from bar_sim.models.mean_loss import MeanLoss
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.tuning import Search, Tuned, fold_labels
from bar_sim.tuning.folds import is_count
from bar_sim.tuning.rules import AIC

MAX_COEFFICIENTS = 2000
_READERS: dict[str, Callable[[Any], Outcome]] = {
    "right_censored": RightCensored.coerce,
    "follow_up": FollowUp.coerce,
    "competing": lambda y: CompetingRisks.coerce(y, 1, 0),
    "intervals": Intervals.coerce,
    "visits": Visits._required,
    "recurrent": RecurrentEvents._required,
    "quantity": Response.numeric,
    "binary": Response.binary,
    "counted": Response.counts,
}


class Searches(PenaltySettings):
    _wide_advice: ClassVar[str] = "leave some out"
    #: Estimators that are given the same one share their work on a sample.
    fit_cache: FitCache | None = None
    #: For `Imputed`: the completed matrices, whose mean loss takes the place of that of x.
    _imputations: Sequence[Floats] = ()
    _n_screened_out = 0
    #: The coefficients that the search is among.
    _included: Bools
    #: The labels and the strata of the fitted outcome, which those of a validation set must match.
    _labels: Any
    _strata: Any

    def read_outcome(
        self, y: Any, n_rows: int, sample_weight: Any = None, offset: Any = None
    ) -> Any:
        """y as this model's kind of outcome, for so many rows of X."""
        for name, given in (("sample_weight", sample_weight), ("offset", offset)):
            if given is not None:
                raise InputError(f"{type(self).__name__} takes no {name}")
        if len(outcome := self._outcome(y)) != n_rows:
            raise InputError(f"X has {n_rows} rows, but y has {len(outcome)} subjects")
        return outcome

    def build_model(self, x: Any, outcome: Any) -> Model:
        """The loss of these columns and this outcome. A new model defines this."""
        raise TypeError(f"{type(self).__name__} must define build_model")

    def _outcome(self, y: Any) -> Any:
        """y as the outcome type of this model."""
        return _READERS[self.family.outcome](y)

    def _check_columns(self, x: Any, unshrunk: Bools) -> None:
        if unshrunk.sum() > MAX_COEFFICIENTS:
            raise InputError(
                f"{unshrunk.sum():,} coefficients without a penalty are more than the limit of "
                f"{MAX_COEFFICIENTS:,}: penalise them"
            )
        if (size := self._included.sum()) > MAX_COEFFICIENTS and not self._takes_any_size:
            raise InputError(
                f"{size:,} coefficients are more than the limit of {MAX_COEFFICIENTS:,}: "
                + self._wide_advice
            )
        for block in self._within_blocks(unshrunk):
            if block.size:
                check_independent(x[:, block], [self._column_names()[j] for j in block])

    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        """Search in the `included` coefficients. `unpenalised` has an entry for each of those."""
        model, by_fold = self._loss_in(x, outcome, included), self._fold_problems(x, outcome)
        return self._tune_model(model, outcome, unpenalised, penalty, fold_problem=by_fold)

    def _model_in(self, x: Any, outcome: Any, included: Bools, **options: Any) -> Model:
        return self.build_model(self._columns(x, included), outcome, **options)

    def _loss_in(self, x: Any, outcome: Any, included: Bools, **options: Any) -> Model:
        """What is minimised: the model of x, or the mean of those of the imputations."""
        if not self._imputations:
            return self._model_in(x, outcome, included, **options)
        models = [self._model_in(one, outcome, included, **options) for one in self._imputations]
        return MeanLoss.of(models)

    def _fold_problems(
        self, x: Any, outcome: Any, **options: Any
    ) -> Callable[[Ints], Problem] | None:
        """From a fold's training rows to its problem, if each fold has columns of its own."""
        return None

    def _tune_model(
        self, model: Model, y: Any, unpenalised: Bools, penalty: Penalty, **options: Any
    ) -> Tuned:
        """With the weights and the clusters of y."""
        model.design_effect = getattr(y, "design_effect", 1.0)
        if y.copies is not None and is_count(self.cv):
            options |= {"copies": y.copies, "split": type(model).split_copies}
        search = self._search(penalty, y.event, units=y.clusters, **options)
        return search.run(self._problem(model, unpenalised))

    def _model_like(self, model: Model, x: Any, outcome: Any) -> Model:
        """The model of other subjects, in the parameters of this one."""
        raise InputError(
            f"{type(self).__name__} takes no ValidationSet: give tuning=validation, or cv"
        )

    def _candidates(self, x: Floats, outcome: Any, penalty: Penalty, unpenalised: Bools) -> Bools:
        """The coefficients that may be non-zero."""
        return penalty.candidates(unpenalised)

    @staticmethod
    def _columns(x: Any, included: Bools) -> Any:
        return x if included.all() else x[:, np.flatnonzero(included)]

    def _refuse_a_perfect_fit(self, penalty: Penalty, p: int, n: int) -> None:
        by_rule = penalty.tuned and isinstance(self._rule, AIC)
        if (penalty.needs_likelihood or by_rule) and p >= n - 1:
            advice = "use tuning=ebic" if by_rule else self._wide_advice
            raise InputError(
                f"{self._rule.name.upper() if by_rule else penalty.name} needs fewer covariates "
                f"than subjects, since a perfect fit has no finite criterion: {advice}"
            )

    def _search(
        self,
        penalty: Penalty,
        event: Bools,
        cv: Any = None,
        units: Ints | None = None,
        copies: Ints | None = None,
        **options: Any,
    ) -> Search:
        given = self.cv if cv is None else cv
        folds = cache(lambda: fold_labels(given, event, self.random_state, units, copies))
        if is_count(given):
            seed = self.random_state if isinstance(self.random_state, Integral) else 0
            options["other_folds"] = lambda k: fold_labels(given, event, [seed, k], units, copies)
        options |= {"repeats": self.repeats, "check_fold_stability": self.checks}
        if self._rule.data is not None:
            options["validation"] = self._validation_model
        if self.fit_cache is not None:
            options.setdefault("split", partial(_shared_split, self.fit_cache))
        options.setdefault("wide_min_ratio", 0.01)
        options["is_one_of_several"] = (
            not penalty.is_ordinary and len(as_penalty(self.penalty)._alternatives) > 1
        )
        return Search(penalty, self._grid_rule(), self._rule, folds, **options)

    def _validation_model(self, model: Model) -> Model:
        X, y, weights, offset = self._rule.data or ()
        check_pairing(X, y, sample_weight=weights, offset=offset)
        x = self._coded(X).matrix
        outcome = self.read_outcome(y, x.shape[0], weights, offset)
        check_stratified(self._strata, outcome)
        outcome._check_labels(self._labels or ())
        x = self._columns(x, self._included)
        return model._mapped(lambda one, _: self._model_like(one, x, outcome), model.start)

    def _problem(self, model: Model, unpenalised: Bools, start: Floats | None = None) -> Problem:
        """The problem in the included coefficients."""
        if not len(model.estimable) == len(model.start) >= model.n_coef == len(unpenalised):
            raise TypeError(
                f"{type(model).__name__} needs a scale for each coefficient, and a start and an "
                "estimable for each parameter, nuisance parameters included"
            )
        is_ordinary = as_penalty(self.penalty).is_ordinary
        factors, groups = (
            None if values is None or is_ordinary else values[self._included]
            for values in (self._penalty_factors, self._groups)
        )
        everything = np.ones(len(unpenalised), dtype=bool)
        return Problem(
            model,
            everything,
            unpenalised,
            factors,
            start,
            groups=groups,
            tol=self.tol,
            n_screened_out=self._n_screened_out,
            signs=None if self._signs is None else self._signs[self._included],
        )


def _shared_split(shared: FitCache, model: Model, train: Ints, test: Ints) -> Any:
    """The folds of a large model are not kept: all of them together would take much memory."""
    small = model.n * model.n_coef <= 100_000
    return once(shared if small else None, model.split, train, test)
