"""The fit that all estimators share: from X and y, through the search, to `coef_`."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags

from bar_sim._util import progress
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import (
    Outcome,
)
from bar_sim.data.checks import faults_of
from bar_sim.data.names import check_pairing
from bar_sim.errors import FitError, InputError, check_keys, listed
from bar_sim.estimators import selection_checks
from bar_sim.estimators.columns import column_ranges
from bar_sim.estimators.description import fitted_model
from bar_sim.estimators.fitted import HasFittedModel, PredictionMethods, give_predictions
from bar_sim.estimators.refit import Covariance, Refitter, from_score_residuals
from bar_sim.estimators.searching import MAX_COEFFICIENTS
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import ESTIMATORS
from bar_sim.penalties import Penalty, Unpenalised, as_penalty
from bar_sim.penalties.parameter_lists import lists_of
from bar_sim.solvers.newton import DRIFTING
from bar_sim.solvers.separation import SEPARATED
from bar_sim.tuning import Tuned
from bar_sim.tuning.base import first_least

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

    def _check_events(self, outcome: Outcome) -> None:
        if not outcome.event.any():
            raise InputError("there are no events: every subject is censored")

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


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
