"""Checks of what a fit has selected. Each gives a message that names the remedy."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim.errors import listed
from bar_sim.penalties import as_penalty
from bar_sim.tuning import Tuned

#: With more selected coefficients than this, the refit would cost more than the fit.
_MOST_REFITTED = 200


def empty_fit(fit: Any, tuned: Tuned) -> Iterator[str]:
    """Whoever fixes λ has asked for what it selects."""
    penalty, penalised = as_penalty(fit.penalty), tuned.problem.penalised
    chosen = len(tuned.lambdas) > 1 if penalty.tuned else not penalty.is_ordinary
    if not chosen or not penalised.size or tuned.params[penalised].any():
        return
    advice = "the lasso by cross-validation (penalty lasso, tuning cv), which keeps weak effects"
    if penalty.linear and fit.tuning_ == "cv":
        advice = "a few covariates that are chosen in advance"
    yield f"{penalty.name} selected nothing, as no effect stands out. To predict, try {advice}"


def misread_by_selector(fit: Any) -> Iterator[str]:
    """By default SelectFromModel keeps what reaches the mean size, which in an empty fit is all.

    It offers an estimator no way to set another threshold, so we look for it among our callers.
    """
    sizes, frame = np.abs(fit.coef_), inspect.currentframe()
    if np.array_equal(sizes >= sizes.mean(), sizes > 0):
        return
    while frame and frame.f_globals.get("__name__") != "sklearn.feature_selection._from_model":
        frame = frame.f_back
    if frame and getattr(frame.f_locals.get("self"), "threshold", 0) is None:
        yield (
            f"SelectFromModel will keep {(sizes >= sizes.mean()).sum()} columns, but this fit "
            f"selects {np.count_nonzero(sizes)}: give it threshold=1e-12"
        )


def infinite_refit(fit: Any, tuned: Tuned, x: Any) -> Iterator[str]:
    """A group in which all have the same outcome has a finite effect only through the penalty."""
    refit = fit._refit
    if tuned.failure or not (tuned.problem.model.can_separate and refit.is_shrunk):
        return
    if len(refit.places) > _MOST_REFITTED:
        return
    columns = np.concatenate(fit._blocks())
    dummies = [place for place in refit.places if _has_two_values(x[:, [columns[place]]])]
    # Many quantities together may order a small sample perfectly. That is no fault of a group.
    if dummies and (found := refit.infinite).size and np.isin(found, dummies).all():
        yield (
            f"a group that is set apart by {listed(fit.coef_names_[j] for j in found)} has no "
            "events, or nothing else. Its effect may be infinite, so its estimate is set by the "
            "penalty and has no interval: merge the group with another"
        )


def _has_two_values(column: Any) -> bool:
    values = np.ravel(column.toarray() if sparse.issparse(column) else column)
    return bool(np.all((values == values.min()) | (values == values.max())))


def unstable_folds(fit: Any, tuned: Tuned) -> Iterator[str]:
    if tuned.other_choice is None:
        return
    theirs = np.flatnonzero(fit.coef_path_[fit.lambdas_ == tuned.lambdas[tuned.other_choice]])
    ours = np.flatnonzero(fit.coef_)
    names = listed(fit.coef_names_[j] for j in np.setxor1d(ours, theirs))
    yield (
        f"other folds would overturn this choice, and select {len(theirs)} in place of "
        f"{len(ours)}{f' (in question: {names})' if names else ''}. Steady it with "
        "repeats=20 (--repeats 20), or use the bootstrap to see how often each is selected"
    )
