"""The fit that all estimators share: from X and y, through the search, to `coef_`."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache, partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from bar_sim._util import progress
from bar_sim._util.fit_cache import FitCache, once
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import Outcome
from bar_sim.data.checks import faults_of
from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError
from bar_sim.estimators import selection_checks
from bar_sim.estimators.columns import check_independent
from bar_sim.estimators.refit import Covariance, Refit, from_information
from bar_sim.estimators.settings import PenaltySettings
from bar_sim.estimators.summary import summary_html, summary_table
from bar_sim.fitted.curves import Curves
from bar_sim.models.base import Model
from bar_sim.penalties import Penalty, as_penalty
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import DRIFTING
from bar_sim.solvers.separation import SEPARATED
from bar_sim.tuning import Search, Tuned, fold_labels
from bar_sim.tuning.folds import is_count
from bar_sim.tuning.rules import AIC

MAX_COEFFICIENTS = 2000


class PenalisedEstimator(PenaltySettings, ABC):
    """The base of all estimators: a model that is fitted with a penalty.

    A subclass stores its parameters under these names, and defines `_outcome`, `_tune` and
    `_describe`.

    Parameters
    ----------
    penalty : str or Penalty
        One of "bar", "lasso", "alasso", "scad", "mcp", "sica", "selo", "mic", "enet", "ridge",
        "relaxed", "hard", "forward", "backward", "subset" and "none". To set a penalty's own
        parameters, give an object from `bar_sim.penalties`.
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
    coef_ : ndarray
        The coefficients, on the scale of the input.
    lam_ : float or None
        The chosen λ, if the penalty has one.
    xi_ : float or None
        The chosen ξ of BAR, or γ of the relaxed lasso.
    lambdas_ : ndarray
        The values of λ that were tried.
    coef_path_ : ndarray
        The coefficients, with a row for each of `lambdas_`.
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
    fit_cache: FitCache | None = None

    #: What each linear predictor is, and the name of e to the power of a coefficient.
    _predicted: ClassVar[tuple[str, ...] | None] = None
    _ratio: ClassVar[str | None] = None
    _curves: Curves | None = None
    _selector: "PenalisedEstimator | None" = None
    #: The classes or the statuses that it was fitted to.
    _labels: list[Any] | None = None
    _size: tuple[int, int] | None = None
    #: The class whose odds it models, in words.
    _modelled: str | None = None

    def fit(self, X: Any, y: Any, **others: Any) -> Self:
        """Fit to covariates X, one row a subject, and their outcome y."""
        return self._fit_with(X, y, **others)

    def _fit_with(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        self.check_settings()
        self.__dict__.pop("_selector", None)
        penalty = as_penalty(self.penalty)
        with progress.showing(f"Fitting {penalty.name}"):
            x = self._covariates(X, reset=True)
            outcome = self._outcome_of(x, y, sample_weight, offset)
            self._check_events(outcome)
            check_pairing(X, y, sample_weight=sample_weight, offset=offset, cv=self.cv)
            selection_checks.refuse_misfit_selector(self)
            self._labels, self._size = outcome._labels, outcome._size
            self._fit(x, outcome, penalty)
        return self

    def _fit(self, x: Any, outcome: Any, penalty: Penalty) -> None:
        names, columns = self._column_names(), np.concatenate(self._blocks())
        unpenalised = self._read_roles(columns)
        self._included = included = self._candidates(x, outcome, penalty, unpenalised)
        unshrunk = included if penalty.is_ordinary else unpenalised
        if unshrunk.sum() > MAX_COEFFICIENTS:
            raise InputError(
                f"{unshrunk.sum():,} coefficients without a penalty are more than the limit of "
                f"{MAX_COEFFICIENTS:,}: penalise them"
            )
        if included.sum() > MAX_COEFFICIENTS and not self._takes_any_size:
            raise InputError(
                f"{included.sum():,} coefficients are more than the limit of {MAX_COEFFICIENTS:,}: "
                + self._wide_advice
            )
        for block in self._within_blocks(unshrunk):
            if block.size:
                check_independent(x[:, block], [names[j] for j in block])

        # Before the fit, since one of these may be why that fails.
        for fault in self._data_faults(x, outcome) if self.checks else ():
            warnings.warn(fault, stacklevel=4)

        tuned = self._tune(x, outcome, included, unpenalised[included], penalty)
        self._store(tuned, included)
        self._keep_for_refit(tuned, included, penalty, x, outcome)
        self._describe(tuned, x, outcome)
        remarks = list(self._diagnostic_warnings(tuned, x, outcome)) if self.checks else []
        if len(tuned.lambdas) > 1:
            penalised, n_events = tuned.problem.penalised, tuned.problem.model.n_events
            size = int(np.count_nonzero(tuned.params[penalised]))
            remarks.append(self._rule.remark(size, len(penalised), n_events))
        for remark in filter(None, remarks):
            warnings.warn(remark, stacklevel=4)
        if tuned.failure:
            message = f"{penalty.name} did not converge: {tuned.failure}"
            if tuned.failure in (DRIFTING, SEPARATED) and self.coef_.any():
                suspects = self._may_be_infinite(tuned, x, outcome)
                largest = suspects[np.argmax((np.abs(self.coef_) * _ranges(x)[columns])[suspects])]
                message += f"; the largest is {self.coef_names_[largest]}"
            warnings.warn(message, ConvergenceWarning, stacklevel=4)

    def summary(self, bootstrap: Any = None) -> pd.DataFrame:
        """The estimates with 95% intervals, as `bar-sim fit` prints them.

        Parameters
        ----------
        bootstrap : Bootstrap, optional
            The result of `bar_sim.bootstrap`. The intervals are then its percentiles, and a
            column gives the share of its samples that select each covariate.

        Returns
        -------
        DataFrame
            A row for each coefficient. `coefficient` is the penalised estimate, and a column such
            as `hazard_ratio` is e to that power. `refit` is the estimate of the selected
            covariates without a penalty, and `lower` and `upper` are the ends of its interval.
            `refit_hazard_ratio`, `hazard_ratio_lower` and `hazard_ratio_upper` are e to the power
            of those three. They ignore the selection, and so are too narrow. With factors,
            `compared_with` lists the levels that each dummy is compared with. `attrs["interval"]`
            names the kind of interval, and `attrs["interval_of"]` the column that it belongs to.
            `attrs["shortfall"]` is there if that kind covers too seldom under this penalty.
        """
        check_is_fitted(self)
        table = self._summary(bootstrap)
        # Whoever pays for a bootstrap expects it to cover, and a printed frame hides its attrs.
        if bootstrap is not None and (caveat := table.attrs.get("shortfall")):
            warnings.warn(
                f"lower and upper are percentiles of the estimate. {caveat}", stacklevel=2
            )
        return table

    def _summary(self, bootstrap: Any) -> pd.DataFrame:
        """Without the warning, for a table that has it in its notes."""
        return summary_table(self, bootstrap)

    @property
    def _selected_by(self) -> "PenalisedEstimator | None":
        """The fit that chose the covariates. After sample splitting, that is another."""
        return self._selector or (None if as_penalty(self.penalty).is_ordinary else self)

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """In Jupyter, a fit shows as its table, and an unfitted estimator as its settings."""
        return partial(summary_html, self) if self.__sklearn_is_fitted__() else super()._repr_html_

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _keep_for_refit(
        self, tuned: Tuned, included: Bools, penalty: Penalty, x: Any, outcome: Any
    ) -> None:
        is_ordinary, size = penalty.is_ordinary, tuned.problem.model.n_coef
        selected = (tuned.params[:size] != 0) | is_ordinary
        smaller, places = tuned.problem.within(selected & (selected.sum() <= MAX_COEFFICIENTS))
        where = np.flatnonzero(included)[places[places < size]]
        covariance = self._covariance(outcome)
        self._refit = Refit(smaller, tuned.params[places], where, covariance)
        if is_ordinary:
            self._refit.is_shrunk, self._refit.kind = False, "ordinary"
            self._refit.is_start = not tuned.failure

    def _may_be_infinite(self, tuned: Tuned, x: Any, outcome: Any) -> Ints:
        """The coefficients among which to look for the cause, when a fit does not converge."""
        return np.flatnonzero(self.coef_)

    def _covariance(self, outcome: Any) -> Covariance:
        return from_information

    def _data_faults(self, x: Any, outcome: Any) -> Iterator[str]:
        """What the checks find in the data alone."""
        return faults_of(x, self._column_names(), outcome, hasattr(self, "feature_names_in_"))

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

    @property
    def coef_names_(self) -> list[str]:
        """The name of each coefficient. A column of levels has one for each of its dummies."""
        check_is_fitted(self)
        return self._coef_names()

    @abstractmethod
    def _outcome(self, y: Any) -> Any:
        """y as the outcome type of this model."""

    @abstractmethod
    def _tune(
        self, x: Floats, outcome: Any, included: Bools, unpenalised: Bools, penalty: Penalty
    ) -> Tuned:
        """Search in the `included` coefficients. `unpenalised` has an entry for each of those."""

    @abstractmethod
    def _describe(self, tuned: Tuned, x: Floats, outcome: Any) -> None:
        """Set `nuisance_`, and whatever else the model reports."""

    def _model_like(self, model: Model, x: Any, outcome: Any) -> Model:
        """The model of other subjects, in the parameters of this one."""
        raise InputError(
            f"{type(self).__name__} takes no ValidationSet: give tuning=validation, or cv"
        )

    def _outcome_of(self, x: Floats, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        for name, given in (("sample_weight", sample_weight), ("offset", offset)):
            if given is not None:
                raise InputError(f"{type(self).__name__} takes no {name}")
        outcome = self._outcome(y)
        if len(outcome) != x.shape[0]:
            raise InputError(f"X has {x.shape[0]} rows, but y has {len(outcome)} subjects")
        return outcome

    def _new_outcome(self, x: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        """That of other subjects than it was fitted to."""
        outcome = self._outcome_of(x, y, sample_weight, offset)
        if self._labels is not None:
            outcome._check_labels(self._labels)
        return outcome

    def _warn_of_other_data(self, size: tuple[int, int] | None, what: str) -> None:
        """`size` is the rows and events. A fit after a split knows only those of its own half."""
        if size and self._size and size != self._size and self._selected_by in (self, None):
            warnings.warn(
                f"the {what} is of other data than the fit, with {size[0]:,} rows and {size[1]:,} "
                f"events against {self._size[0]:,} and {self._size[1]:,}: give it those of the fit",
                stacklevel=3,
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
        return Search(penalty, self._grid_rule(), self._rule, folds, **options)

    def _validation_model(self, model: Model) -> Model:
        X, y, weights, offset = self._rule.data or ()
        check_pairing(X, y, sample_weight=weights, offset=offset)
        x = self._numbers(X)
        outcome = self._new_outcome(x, y, weights, offset)
        return self._model_like(model, self._columns(x, self._included), outcome)

    def _problem(self, model: Model, unpenalised: Bools, start: Floats | None = None) -> Problem:
        """The problem in the included coefficients."""
        factors, groups = (
            None
            if values is None or as_penalty(self.penalty).is_ordinary
            else values[self._included]
            for values in (self._penalty_factors, self._groups)
        )
        everything = np.ones(len(unpenalised), dtype=bool)
        return Problem(model, everything, unpenalised, factors, start, groups=groups, tol=self.tol)

    def _store(self, tuned: Tuned, included: Bools) -> None:
        model = tuned.problem.model
        reached = ~np.isnan(tuned.path).any(axis=1)
        path = np.zeros((len(tuned.path), len(included)))
        path[:, included] = tuned.path[:, : model.n_coef] / model.scale + 0.0  # No −0.0.
        self.coef_ = path[tuned.best].copy()
        self.lambdas_, self.coef_path_ = tuned.lambdas[reached], path[reached]
        self.tuning_scores_ = tuned.scores[reached]
        self.lam_, self.xi_ = _number(tuned.lambdas[tuned.best]), _number(tuned.xi)
        self.cv_error_ = _number(tuned.scores[tuned.best]) if self._rule.uses_folds else None
        self.tuning_ = self._rule.name
        self.converged_ = not tuned.failure

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = self._takes_any_size
        return tags


def _shared_split(shared: FitCache, model: Model, train: Ints, test: Ints) -> Any:
    """The folds of a large model are not kept: all of them together would take much memory."""
    small = model.n * model.n_coef <= 100_000
    return once(shared if small else None, model.split, train, test)


def _ranges(x: Any) -> Floats:
    if sparse.issparse(x):
        return (x.max(axis=0) - x.min(axis=0)).toarray().ravel()
    return np.ptp(x, axis=0)


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
