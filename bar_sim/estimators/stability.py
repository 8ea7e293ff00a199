"""Stability selection: keep the terms that many halves of the sample select."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted
from threadpoolctl import threadpool_limits

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.errors import FitError, InputError, check_count, check_number
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.resampling import checked_outcome, coded_once, column_spreads
from bar_sim.estimators.wrapper import Wrapper, innermost
from bar_sim.fitted.coding import Coded
from bar_sim.penalties import Oracle, as_penalty
from bar_sim.tuning import TuningRule, fold_labels
from bar_sim.tuning.base import Fits


@dataclass(frozen=True)
class _UntilSize(TuningRule):
    """It ends a search once so many coefficients are in, and chooses the last fit before that."""

    size: int
    is_criterion = False

    def scores(self, fits: Fits) -> Floats:
        sizes = np.count_nonzero(fits.path.params[:, fits.problem.penalised], axis=1)
        return np.where(sizes <= self.size, -sizes, np.inf)


@dataclass(eq=False, repr=False)
class StabilitySelection(SelectorMixin, Wrapper):
    """Select the terms that enter the path early in most halves of the sample.

    Each half gives the first q of the p terms that enter. q is the most for which the bound on the
    expected number of false selections, q²/((2·threshold − 1)·p), is at most `expected_false`
    (Meinshausen and Bühlmann 2010; Shah and Samworth 2013).

    It is a scikit-learn selector. Its `model_` and its predictions are those of the unpenalised fit
    of the selected terms.

    Parameters
    ----------
    estimator : PenalisedEstimator or Imputed
        Its penalty gives the path, and its tuning and `lam` are not used. It is not changed.
    expected_false : float
        The most false selections to expect.
    threshold : float
        The share of the halves that must select a term. It is above 0.5, and at most 1.
    pairs : int
        How often the subjects are split into two halves.
    n_jobs : int, optional
        The number of workers, as in joblib. It does not change the result.
    random_state : int or None
        The seed of the halves.

    Attributes
    ----------
    term_names_ : list of str
        The columns of X, or the terms of a formula. The joint model has those of each submodel.
    frequency_ : ndarray
        For each of those, the share of the halves that select it. A group's members share theirs.
    support_ : ndarray of bool
        Whether each is selected. One that has no penalty always is.
    q_ : int
        How many terms each half selects.
    bound_ : float
        The bound on the expected number of false selections, at that q.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import CoxPH
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(200, 50, [1, 0, -1])(np.random.default_rng(1))
    >>> np.flatnonzero(StabilitySelection(CoxPH("lasso")).fit(sample.X, sample.y).support_)
    array([0, 2])
    """

    estimator: PenalisedEstimator | Wrapper
    expected_false: float = 1.0
    threshold: float = 0.75
    pairs: int = 50
    n_jobs: int | None = None
    random_state: int | None = 0

    def check_settings(self) -> None:
        super().check_settings()
        check_number("expected_false", self.expected_false, low=0)
        check_number("threshold", self.threshold, low=0.5, high=1 + 1e-12)
        check_count("pairs", self.pairs, most=10_000)
        penalty = as_penalty(innermost(self).penalty)
        if penalty._alternatives[1:]:
            raise InputError("stability selection tunes nothing: give each parameter one value")
        if penalty.is_ordinary or not penalty.selects:
            raise InputError(
                f"stability selection needs a penalty that selects, not {penalty.name}"
            )

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Fit to covariates X and their outcome y, as the estimator takes them."""
        self.__dict__.pop("_final", None)
        self.check_settings()
        outcome = checked_outcome(
            self.estimator, X, y, sample_weight, offset, "stability selection"
        )
        data, reader = coded_once(self.estimator, X), clone(innermost(self))
        forced = reader._read(data, outcome, None, None)[2]
        self._note_columns(data, reader)
        columns = np.concatenate(reader._blocks())
        terms = self.family.prefixed(list(data.coding.term_of.values()), reader._blocks())
        term_of, names = pd.factorize(np.array(terms, dtype=object))
        unit_of = term_of if reader._groups is None else reader._groups
        self._set_size(len(np.unique(unit_of[~forced])))

        spreads = column_spreads(data.matrix)[columns]
        widest = np.sort(np.bincount(unit_of[~forced]))[-self.q_ :].sum()
        tasks = (
            delayed(_entered)(self.estimator, data.take(rows), own, int(widest), spreads * ~forced)
            for rows, own in self._halves(outcome)
        )
        counts = np.zeros(unit_of.max() + 1)
        for order in _without_failures(Parallel(self.n_jobs)(tasks)):
            counts[pd.unique(unit_of[order])[: self.q_]] += 1
        shares = np.where(forced, 1.0, counts[unit_of] / (2 * self.pairs))
        self.term_names_, self.frequency_ = names.tolist(), np.zeros(len(names))
        np.maximum.at(self.frequency_, term_of, shares)
        self.support_ = self.frequency_ >= self.threshold - 1e-12
        self._final = self._fit_stable(data, outcome, shares >= self.threshold - 1e-12)
        return self

    def _note_columns(self, data: Coded, reader: Any) -> None:
        labels = data.labels or range(reader.n_features_in_)
        self.n_features_in_ = len(labels)
        self.__dict__.pop("feature_names_in_", None)
        if data.coding.are_named:
            self.feature_names_in_ = np.array(data.labels or list(data.coding.columns_of), object)

    def _set_size(self, p: int) -> None:
        self.q_ = min(
            int(math.sqrt(self.expected_false * (2 * self.threshold - 1) * p) + 1e-9), p - 1
        )
        if self.q_ < 1:
            raise InputError(
                f"with {p} terms to choose from, no selection keeps to "
                f"expected_false={self.expected_false:g}: raise that or the threshold"
            )
        self.bound_ = self.q_**2 / ((2 * self.threshold - 1) * p)

    def _halves(self, outcome: Any) -> Iterator[tuple[Ints, Any]]:
        """They are balanced on events, and keep subjects and clusters whole."""
        for seed in np.random.SeedSequence(self.random_state).spawn(self.pairs):
            labels = fold_labels(2, outcome.event, seed, outcome.clusters, outcome.copies)
            for taken in labels.T if labels.ndim == 2 else (labels, 1 - labels):
                own = outcome[rows := np.flatnonzero(taken)]
                yield rows, own if outcome.copies is None else own.with_copies(taken[rows])

    def _fit_stable(self, data: Coded, outcome: Any, is_stable: Bools) -> Any:
        inner = innermost(final := clone(self.estimator))
        penalty = as_penalty(inner.penalty)
        inner.set_params(penalty=Oracle(np.flatnonzero(is_stable).tolist()), lam=None, checks=False)
        fitted = getattr(final.fit(data, outcome), "_final", final)
        note = (
            f"Each of {2 * self.pairs} halves of the subjects gave the first {self.q_} terms "
            f"that entered the path of {penalty.name}, and those in {self.threshold:.0%} of the "
            f"halves were kept. At most {self.bound_:.2g} false selections are expected."
        )
        model = fitted.model_
        pairs = sorted(
            zip(self.term_names_, self.frequency_.tolist(), strict=True), key=lambda one: -one[1]
        )
        shares = {name: share for name, share in pairs if share}
        selection = replace(
            model.selection,
            penalty="stability selection",
            threshold=self.threshold,
            frequencies=shares,
        )
        fitted._fitted = replace(
            model, penalty=penalty.name, selection=selection, notes=[note, *model.notes]
        )
        return final

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        coding = self.model_.coding
        used = coding.needed(self.model_.used).levels
        names = getattr(self, "feature_names_in_", coding.encoding.levels)
        return np.array([name in used for name in names])


def _entered(estimator: Any, data: Coded, outcome: Any, size: int, spreads: Floats) -> Ints | str:
    """The coefficients as they enter, at a tie the larger first; or why there are none."""
    inner = innermost(estimator := clone(estimator))
    inner.set_params(tuning=_UntilSize(size), lam=None, cv=5, repeats=1, refit=False, checks=False)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        try:
            sizes = np.abs(estimator.fit(data, outcome).coef_path_) * spreads
        except (InputError, FitError) as error:
            return str(error)
    entered = np.flatnonzero(sizes.any(axis=0))
    first = (sizes[:, entered] > 0).argmax(axis=0)
    return entered[np.lexsort((-sizes[first, entered], first))]


def _without_failures(results: list[Ints | str]) -> list[Ints]:
    failures = Counter(one for one in results if isinstance(one, str))
    if count := failures.total():
        message = f"{count} of {len(results)} halves had no fit: {failures.most_common(1)[0][0]}"
        if count > len(results) / 5:
            raise FitError(message)
        warnings.warn(f"{message}. They count as selecting nothing", stacklevel=3)
    return [one for one in results if not isinstance(one, str)]
