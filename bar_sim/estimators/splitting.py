"""Intervals that allow for selection, by selecting on one part of the sample."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin

from bar_sim._util.numeric import Floats, Ints
from bar_sim._util.wrappers import unwrapped
from bar_sim.data import Outcome
from bar_sim.errors import InputError, check_choice, check_number
from bar_sim.estimators.resampling import (
    bootstrap,
    checked_outcome,
    cluster_of,
    coded_once,
    final_step,
)
from bar_sim.fitted.coding import rows_of
from bar_sim.penalties import Oracle
from bar_sim.tuning import fold_labels
from bar_sim.tuning.folds import is_labels


def split_sample(
    estimator: Any,
    X: Any,
    y: Any,
    share: float = 0.5,
    *,
    random_state: int | None = 0,
    sample_weight: Any = None,
    offset: Any = None,
) -> Any:
    """Select on one part of the subjects, and fit the selected covariates to the other part.

    The intervals of that second fit are valid although the covariates were selected. They are for
    the effects in the selected model, which are not the true ones if it lacks a covariate that
    matters. Each step has only a part of the data.

    Parameters
    ----------
    estimator : PenalisedEstimator or Pipeline
        How to select. It is not changed.
    X, y
        As for its `fit`.
    share : float
        The share of the subjects that select, from 0.1 to below 0.9, rounded to a twentieth.
    random_state : int
        The seed of the split, which is balanced on events.
    sample_weight, offset : array-like, optional
        As for its `fit`.

    Returns
    -------
    PenalisedEstimator or Pipeline
        The second fit, which has no penalty. A pipeline's earlier steps saw only the first part.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(400, 10, [1, 0, -1])(np.random.default_rng(1))
    >>> from bar_sim import CoxPH
    >>> fit = split_sample(CoxPH(), sample.X, sample.y)
    >>> fit.summary().attrs["interval"]
    'valid after selection: 200 subjects selected, and 200 others were fitted'
    """
    check_number("share", share, low=0.1, high=0.9, closed=True)
    if isinstance(unwrapped(estimator).model, SelectorMixin):
        raise InputError("stability selection splits the sample itself: give the estimator in it")
    outcome = checked_outcome(estimator, X, y, sample_weight, offset, "split")
    (first, selecting), (second, fitting) = _two_parts(outcome, share, random_state)
    table, whole = coded_once(estimator, X), clone(estimator)
    last = final_step(whole)
    last.cv = np.asarray(last.cv)[first] if is_labels(last.cv) else last.cv
    whole.fit(rows_of(table, first), selecting)
    outer = unwrapped(whole).model
    selection, support = outer.model_.selection, Oracle(np.flatnonzero(outer.coef_).tolist())
    last.set_params(penalty=support, lam=None, cv=5, repeats=1)
    outer.fit(unwrapped(whole).transform(rows_of(table, second)), fitting)
    last = getattr(outer, "_final", outer)
    sizes = selecting.n_subjects, fitting.n_subjects
    selection = replace(selection, is_shrunk=False, split=sizes, path=None)
    last._fitted = replace(last._fitted, selection=selection)
    return whole


def _two_parts(outcome: Outcome, share: float, random_state: Any) -> Iterator[tuple[Ints, Outcome]]:
    """The rows and the outcome of the part that selects, and of the other."""
    clusters, copies = cluster_of(outcome), outcome.copies
    with_event = np.unique(clusters[outcome.event], return_index=True)[1]
    n_events = len(with_event) if copies is None else int(copies[outcome.event][with_event].sum())
    # Subjects are dealt to twenty heaps, those with an event first, so both parts get their share.
    n_heaps = min(20, max(n_events, 2))
    heaps = fold_labels(n_heaps, outcome.event, random_state, clusters, copies)
    selects = np.arange(n_heaps) < np.clip(round(share * n_heaps), 1, n_heaps - 1)
    for side in (selects, ~selects):
        taken = side[heaps] if copies is None else heaps[:, side].sum(axis=1)
        rows = np.flatnonzero(taken)
        yield rows, outcome[rows] if copies is None else outcome[rows].with_copies(taken[rows])


class WithIntervals(BaseEstimator):
    """For a study of coverage: an estimator with intervals by "refit", "bootstrap" or "split"."""

    def __init__(self, estimator: Any, by: str = "refit", random_state: int | None = 0) -> None:
        self.estimator, self.by, self.random_state = estimator, by, random_state

    def check_settings(self) -> None:
        check_choice("by", self.by, ("refit", "bootstrap", "split"))

    def fit(self, X: Any, y: Any) -> "WithIntervals":
        fit = clone(self.estimator).set_params(checks=False, random_state=self.random_state)
        if self.by == "split":
            fit = split_sample(fit, X, y, random_state=self.random_state)
        else:
            fit.fit(X, y)
        samples = (
            bootstrap(fit, X, y, random_state=self.random_state) if self.by == "bootstrap" else None
        )
        table = fit.model_.summary(samples)
        self.coef_, self.converged_ = fit.coef_, fit.converged_
        self.coef_interval_: Floats = table[["lower", "upper"]].to_numpy(copy=True)
        self.coef_interval_[fit.coef_ == 0] = np.nan
        return self
