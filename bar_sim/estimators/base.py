"""The fit that all estimators share: from X and y, through the search, to `coef_`."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags

from bar_sim._util import progress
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
from bar_sim.data.checks import faults_of
from bar_sim.data.names import check_pairing
from bar_sim.data.strata import check_stratified
from bar_sim.errors import FitError, InputError, check_keys, listed
from bar_sim.estimators import selection_checks
from bar_sim.estimators.columns import check_independent
from bar_sim.estimators.description import fitted_model
from bar_sim.estimators.fitted import HasFittedModel, PredictionMethods, give_predictions
from bar_sim.estimators.refit import Covariance, Refitter, from_score_residuals
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import ESTIMATORS
from bar_sim.models.base import Model
from bar_sim.models.mean_loss import MeanLoss
from bar_sim.penalties import Penalty, Unpenalised, as_penalty
from bar_sim.penalties.parameter_lists import lists_of
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import DRIFTING
from bar_sim.solvers.separation import SEPARATED
from bar_sim.tuning import Search, Tuned, fold_labels
from bar_sim.tuning.base import first_least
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
if TYPE_CHECKING:  # A type checker cannot follow `give_predictions`, so it is shown them all.
    _Base = PredictionMethods
else:
    _Base = HasFittedModel


class PenalisedEstimator(_Base):
    """The base of all estimators: a model that is fitted with a penalty.

    A subclass declares its `family`, and defines `build_model` and `baseline`. For a search of its
    own it may define `_outcome`, `_tune` and `_describe` instead.

    Parameters
    ----------
    penalty : str or Penalty
        One of "bar", "lasso", "alasso", "scad", "mcp", "sica", "selo", "mic", "enet", "ridge",
        "aenet", "garrote", "sgl", "relaxed", "hard", "forward", "backward", "subset" and "none". To
        set a penalty's own parameters, give an object from `bar_sim.penalties`.
    lam : float or list of float, optional
        A fixed λ, or the values to choose from. By default, a grid from the empty model down.
        For "forward", "backward" and "subset", it is the size of the model.
    xi : float or list of float, optional
        The ξ of BAR's ridge start. By default it is 1, except that least squares tunes it
        whenever it tunes λ.
    tuning : str or TuningRule
        How λ is chosen: "cv", "cv1se", "validation", "aic", "bic", "ebic", "gcv", "size=K", or a
        rule from `bar_sim.tuning`.
    cv : int, array of int or splitter
        The number of folds, which are balanced on events; each subject's fold; or a scikit-learn
        splitter.
    n_lambdas : int, optional
        The length of the default grid. Larger values are added if its first selects something.
    min_ratio : float, optional
        The last value of the default grid, as a share of its first.
    unpenalised : list of str or int, optional
        Columns, by name or position, that are always in the model and are never shrunk.
    penalty_factor : list of float, dict or Series, optional
        What multiplies λ for each coefficient, or for some columns by name. 0 is unpenalised.
    groups : "terms", list, dict or Series, optional
        A label for each coefficient, or for some columns by name. Those with one label are in or
        out together, however they are coded. "terms" keeps the dummies of each factor together.
        No group reaches over both hazards of the joint model.
    signs : int, list, dict or Series, optional
        For all coefficients, for each, or for some columns by name: 1 if it may not be negative, −1
        if it may not be positive, and 0 if it is free.
    formula : str, optional
        The terms, in the columns of a data frame, as "bs(age, df=4) + stage * arm". Columns that
        it does not name are ignored.
    refit : bool
        Whether the model is the unpenalised fit of the selected terms. By default it is the
        penalised fit. `coef_`, the predictions, the tables and the validation all follow this.
    repeats : int
        How many draws of the folds cross-validation averages over. More make its choice steadier.
    tol : float
        A search ends once its steps in the standardised coefficients are about this small, or along
        a path 100 times this. It may be from 1e-10 to 0.001. Where the loss is nearly flat, as with
        more columns than rows and a small λ, a loose one can leave a far larger error. BAR's
        reweighting has a `tol` of its own, and the exact Gehan path has none.
    checks : bool
        Whether to warn if the model's assumptions fail, or if other folds would select otherwise.
    random_state : int or None
        The seed of the folds.

    Attributes
    ----------
    model_ : FittedModel
        The fit as plain data, which predicts.
    coef_ : ndarray
        The coefficients, on the scale of the input.
    penalty_ : Penalty
        The penalty, with the chosen value of any parameter that was a list.
    lam_ : float or None
        The chosen λ, if the penalty has one.
    xi_ : float or None
        The chosen ξ of BAR, or γ of the relaxed lasso.
    lambdas_ : ndarray
        The values of λ that were tried.
    coef_path_ : ndarray
        The penalised coefficients, with a row for each of `lambdas_`.
    tuning_ : str
        The rule that chose λ.
    tuning_scores_ : ndarray
        The score that this rule minimised, at each of `lambdas_`.
    cv_error_ : float or None
        The held-out deviance per subject at the chosen λ, if there was cross-validation.
    nuisance_ : dict
        The model's other scalar parameters, by name.
    converged_ : bool
        If it is False, a ConvergenceWarning has said why.
    """

    _wide_advice: ClassVar[str] = "leave some out"
    #: Estimators that are given the same one share their work on a sample.
    fit_cache: FitCache | None = None
    #: For `Imputed`: the completed matrices, whose mean loss takes the place of that of x.
    _imputations: Sequence[Floats] = ()
    _n_screened_out = 0

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "family" in vars(cls):
            known = ESTIMATORS.get(cls.family.name, cls)
            if known is not cls and known.__module__.startswith("bar_sim."):
                raise InputError(f"{known.__name__} has the family {cls.family.name}: name it anew")
            ESTIMATORS[cls.family.name] = cls
            give_predictions(cls)

    def fit(self, X: Any, y: Any, **others: Any) -> Self:
        """Fit to covariates X, one row a subject, and their outcome y."""
        check_keys(others, ("sample_weight", "offset"))
        return self._fit_with(X, y, **others)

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

    def baseline(self, model: Any, params: Floats) -> Curves | float:
        """The survival curves at the estimate; or in a model of a response, the intercept."""
        raise TypeError(f"{type(self).__name__} must define baseline")

    def _fit_with(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        with progress.showing(f"Fitting {as_penalty(self.penalty).name}"):
            coded, outcome, unpenalised = self._read(X, y, sample_weight, offset)
            penalty, x = as_penalty(self.penalty), coded.matrix
            self._conclude(self._searched(x, outcome, penalty, unpenalised), x, outcome)
            if self.refit and not penalty.is_ordinary:
                self._fit_selected(x, outcome, unpenalised)
            self._fitted = fitted_model(self, penalty, coded, outcome, unpenalised)
        return self

    def _read(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> tuple[Coded, Any, Bools]:
        """The columns and the outcome of a new fit, and which coefficients have no penalty."""
        self.__dict__.pop("coef_", None)  # If this fit fails, no earlier one may predict.
        self.check_settings()
        coded = self._learn_coding(X)
        outcome = self.read_outcome(y, coded.shape[0], sample_weight, offset)
        self._check_events(outcome)
        check_pairing(X, y, sample_weight=sample_weight, offset=offset, cv=self.cv)
        selection_checks.refuse_misfit_selector(self)
        self._labels = outcome._labels
        self._strata = None if getattr(outcome, "strata", None) is None else outcome.levels
        return coded, outcome, self._read_roles(np.concatenate(self._blocks()))

    def _searched(self, x: Any, outcome: Any, penalty: Penalty, unpenalised: Bools) -> Tuned:
        if not penalty._rotates_groups and self._groups is None:
            warnings.warn(f"without groups, {penalty.name} is just the lasso", stacklevel=4)
        self._included = included = self._candidates(x, outcome, penalty, unpenalised)
        self._check_columns(x, included if penalty.is_ordinary else unpenalised)
        # Before the fit, since one of these may be why that fails.
        for fault in self._data_faults(x, outcome) if self.checks else ():
            warnings.warn(fault, stacklevel=4)
        each = [
            (self._tune(x, outcome, included, unpenalised[included], one), one)
            for one in progress.steps(penalty._alternatives)
        ]
        each = [(tuned, one) for tuned, one in each if not tuned.failure] or each
        tuned, self.penalty_ = each[first_least(np.array([fit.scores.min() for fit, _ in each]))]
        return tuned

    def _conclude(self, tuned: Tuned, x: Any, outcome: Any) -> None:
        penalty = self.penalty_
        self._store(tuned, self._included)
        self._adopt(tuned, penalty, x, outcome)
        remarks = list(self._diagnostic_warnings(tuned, x, outcome)) if self.checks else []
        if len(tuned.lambdas) > 1:
            penalised, n_events = tuned.problem.penalised, tuned.problem.model.n_events
            size = int(np.count_nonzero(tuned.params[penalised]))
            remarks.append(self._rule.remark(size, len(penalised), n_events))
        for remark in filter(None, remarks):
            warnings.warn(remark, stacklevel=4)
        self._warn_of_failure(penalty.name, tuned, x, outcome)

    def _fit_selected(self, x: Any, outcome: Any, unpenalised: Bools) -> None:
        """The unpenalised fit of the selected coefficients takes the place of the penalised."""
        self._included = included = unpenalised | (self.coef_ != 0)
        self._penalty_factors = self._groups = None
        try:
            self._check_columns(x, included)
            tuned = self._tune(x, outcome, included, unpenalised[included], Unpenalised())
        except InputError as error:
            del self.coef_
            raise FitError(f"the selected terms have no refit: {error}") from None
        self.coef_ = _on_input_scale(tuned, included)[0]
        self.converged_ &= not tuned.failure
        self._adopt(tuned, Unpenalised(), x, outcome)
        self._warn_of_failure("The refit", tuned, x, outcome)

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

    def _warn_of_failure(self, name: str, tuned: Tuned, x: Any, outcome: Any) -> None:
        if not tuned.failure:
            return
        message = f"{name} did not converge: {tuned.failure}"
        if tuned.failure in (DRIFTING, SEPARATED) and self.coef_.any():
            suspects = self._may_be_infinite(tuned, x, outcome)
            sizes = np.abs(self.coef_) * column_ranges(x)[np.concatenate(self._blocks())]
            message += f"; the largest is {self.coef_names_[suspects[sizes[suspects].argmax()]]}"
        warnings.warn(message, ConvergenceWarning, stacklevel=5)

    def _adopt(self, tuned: Tuned, penalty: Penalty, x: Any, outcome: Any) -> None:
        """Keep what the refit will need, and describe the rest of the model."""
        is_ordinary, size = penalty.is_ordinary and self._signs is None, tuned.problem.model.n_coef
        selected = (tuned.params[:size] != 0) | is_ordinary
        problem = tuned.problem
        if problem.signs is not None:  # What its sign holds at 0 is no part of the model.
            free = selected | (problem.signs == 0)
            problem = replace(
                problem, included=problem.included & free, unpenalised=problem.unpenalised & free
            )
        smaller, places = problem.within(selected & (selected.sum() <= MAX_COEFFICIENTS))
        where = np.flatnonzero(self._included)[places[places < size]]
        self._refitter = Refitter(smaller, tuned.params[places], where, self._covariance(outcome))
        self._refitter.is_start = is_ordinary and not tuned.failure
        self._describe(tuned, x, outcome)

    def _outcome(self, y: Any) -> Any:
        """y as the outcome type of this model."""
        return _READERS[self.family.outcome](y)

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

    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        """Set `nuisance_`, and whatever else the model reports."""
        self.nuisance_: dict[str, float] = {}
        if isinstance(baseline := self.baseline(tuned.problem.model, tuned.params), Curves):
            if not baseline.is_sound:
                raise TypeError(f"the sizes of its curves do not agree. {baseline.__doc__}")
            self._curves = baseline
        else:
            self.intercept_ = self.nuisance_["intercept"] = float(baseline)

    def _may_be_infinite(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        """The coefficients among which to look for the cause, when a fit does not converge."""
        return np.flatnonzero(self.coef_)

    def _covariance(self, outcome: Any) -> Covariance:
        return from_score_residuals

    def _notes(self) -> Iterator[str]:
        """What a table must say of this fit."""
        for name, values in lists_of(as_penalty(self.penalty)).items():
            yield (
                f"{name} = {getattr(self.penalty_, name):g} was chosen from "
                f"{listed(values, 20)} by {self._rule.name}."
            )
        if self._signs is not None:
            names = listed(np.array(self._coef_names())[self._signs != 0])
            yield f"The signs of {names} were constrained. The intervals ignore that."

    def _data_faults(self, x: Any, outcome: Any) -> Iterator[str]:
        """What the checks find in the data alone."""
        return faults_of(x, self._column_names(), outcome, self._coding.are_named)

    def _tuned_rows(self, outcome: Any) -> Ints:
        """The rows of X that the folds are drawn from."""
        return np.arange(len(outcome))

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        """What the checks find in the fit."""
        yield from selection_checks.swayed_choice(self, tuned, x, self._tuned_rows(outcome))
        yield from selection_checks.empty_fit(self, tuned)
        yield from selection_checks.cut_short(self, tuned)
        yield from selection_checks.misread_by_selector(self)
        yield from selection_checks.infinite_refit(self, tuned, x)
        yield from selection_checks.unstable_folds(self, tuned)

    def _model_like(self, model: Model, x: Any, outcome: Any) -> Model:
        """The model of other subjects, in the parameters of this one."""
        raise InputError(
            f"{type(self).__name__} takes no ValidationSet: give tuning=validation, or cv"
        )

    def _check_events(self, outcome: Outcome) -> None:
        if not outcome.event.any():
            raise InputError("there are no events: every subject is censored")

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

    def _store(self, tuned: Tuned, included: Bools) -> None:
        path, reached = _on_input_scale(tuned, included), ~np.isnan(tuned.path).any(axis=1)
        self.coef_ = path[tuned.best].copy()
        self.lambdas_, self.coef_path_ = tuned.lambdas[reached], path[reached]
        self.tuning_scores_ = tuned.scores[reached]
        self.lam_, self.xi_ = _number(tuned.lambdas[tuned.best]), _number(tuned.xi)
        self.cv_error_ = _number(tuned.scores[tuned.best]) if self._rule.uses_folds else None
        self.tuning_ = self._rule.name
        self.converged_ = not tuned.failure

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = self._takes_any_size
        return tags


def _on_input_scale(tuned: Tuned, included: Bools) -> Floats:
    model, path = tuned.problem.model, np.zeros((len(tuned.path), len(included)))
    path[:, included] = tuned.path[:, : model.n_coef] / model.scale + 0.0  # No −0.0.
    return path


def _shared_split(shared: FitCache, model: Model, train: Ints, test: Ints) -> Any:
    """The folds of a large model are not kept: all of them together would take much memory."""
    small = model.n * model.n_coef <= 100_000
    return once(shared if small else None, model.split, train, test)


def column_ranges(x: Any) -> Floats:
    if sparse.issparse(x):
        return (x.max(axis=0) - x.min(axis=0)).toarray().ravel()
    return np.ptp(x, axis=0)


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
