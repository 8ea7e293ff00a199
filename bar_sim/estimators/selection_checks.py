"""Checks of what a fit has selected. Each gives a message that names the remedy."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtri
from sklearn.base import clone

from bar_sim._util.numeric import Ints
from bar_sim.errors import InputError, listed
from bar_sim.penalties import as_penalty
from bar_sim.tuning import Tuned

#: With more selected coefficients than this, the refit would cost more than the fit.
_MOST_REFITTED = 200


def empty_fit(fit: Any, tuned: Tuned) -> Iterator[str]:
    """Whoever fixes λ has asked for what it selects."""
    penalty, penalised = as_penalty(fit.penalty), tuned.problem.penalised
    chosen = len(tuned.lambdas) > 1 if penalty.tuned else not penalty.is_ordinary
    if not chosen or tuned.swayed_by or not penalised.size or tuned.params[penalised].any():
        return
    if fit.cv_error_ is not None and (clear := _clear_effects(fit, tuned)).size:
        names = listed(fit.coef_names_[j] for j in clear)
        yield (
            f"{penalty.name} selected nothing, although {names} has a clear effect in the whole "
            "sample. A few subjects may have decided the cross-validation: "
            f"look for extreme values{_or_a_criterion(fit)}"
        )
        return
    advice = "the lasso by cross-validation (penalty lasso, tuning cv), which keeps weak effects"
    if penalty.linear and fit.tuning_ == "cv":
        advice = "a few covariates that are chosen in advance"
    yield f"{penalty.name} selected nothing, as no effect stands out. To predict, try {advice}"


def _clear_effects(fit: Any, tuned: Tuned) -> Ints:
    """Those of a small model on the path that fits far better than any would by chance."""
    model, p = tuned.problem.model, len(tuned.problem.penalised)
    path = tuned.path[~np.isnan(tuned.path).any(axis=1)]
    sizes = np.count_nonzero(path[:, tuned.problem.penalised], axis=1)
    if (small := np.flatnonzero((sizes > 0) & (sizes <= 3))).size:
        gains = model.criteria(tuned.params[None])[0] - model.criteria(path[small])
        if (clear := small[gains > chdtri(sizes[small], 1e-5 / float(p) ** sizes[small])]).size:
            return np.flatnonzero((fit.coef_path_[clear[0]] != 0) & (fit.coef_ == 0))
    return np.empty(0, dtype=int)


def cut_short(fit: Any, tuned: Tuned) -> Iterator[str]:
    """A concave penalty's path ends where the data separate, and a criterion may end one too."""
    if not tuned.is_cut_short or tuned.failure or as_penalty(fit.penalty).has_local_minima:
        return
    if fit.cv_error_ is not None or np.isnan(tuned.path[tuned.best + 1]).any():
        yield (
            f"the search was cut short: lambda = {fit.lam_:.3g} is chosen, and the next smaller "
            "one has no finite fit, so a better one may have been missed"
        )


def _calling_selector() -> Any:
    """The SelectFromModel that is fitting us. It tells an estimator nothing, so we look for it."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != "sklearn.feature_selection._from_model":
        frame = frame.f_back
    return frame and frame.f_locals.get("self")


def refuse_misfit_selector(fit: Any) -> None:
    """It takes the k-th coefficient for that of the k-th column."""
    size = sum(map(len, fit._blocks()))
    if (
        size != fit.n_features_in_
        and getattr(_calling_selector(), "importance_getter", 0) == "auto"
    ):
        raise InputError(
            f"SelectFromModel needs one coefficient for each column, and this fit has {size} for "
            f"{fit.n_features_in_}: make any factor's dummies first, as OneHotEncoder does, or "
            "read the selection from coef_ and coef_names_"
        )


def misread_by_selector(fit: Any) -> Iterator[str]:
    """By default SelectFromModel keeps what reaches the mean size, which in an empty fit is all."""
    if getattr(_calling_selector(), "threshold", 0) is not None:
        return
    sizes = np.abs(fit.coef_)
    if not np.array_equal(sizes >= sizes.mean(), sizes > 0):
        yield (
            f"SelectFromModel will keep {(sizes >= sizes.mean()).sum()} columns, but this fit "
            f"selects {np.count_nonzero(sizes)}: give it threshold=1e-12"
        )


def swayed_choice(fit: Any, tuned: Tuned, x: Any, rows: Ints) -> Iterator[str]:
    """`rows` are those of x that the folds were drawn from."""
    if tuned.swayed_by is None:
        return
    row, point = rows[tuned.swayed_by[0]], tuned.swayed_by[1]
    change = fit.coef_path_[fit.lambdas_ == tuned.lambdas[point]][0] - fit.coef_
    columns = np.concatenate(fit._blocks())[change != 0]
    values = x[:, columns].toarray() if sparse.issparse(x) else x[:, columns]
    k = np.argmax(np.abs((values[row] - values.mean(axis=0)) * change[change != 0]))
    yield (
        f"one subject decides the cross-validation: row {row + 1}, where "
        f"{fit._column_names()[columns[k]]} is {values[row, k]:g}. Without it, "
        f"{listed(np.array(fit.coef_names_)[change != 0])} would have a far larger effect. Check "
        f"that row{_or_a_criterion(fit)}"
    )


def _or_a_criterion(fit: Any) -> str:
    try:
        clone(fit).set_params(tuning="ebic").check_settings()
    except InputError:
        return ""
    return ", or tune by a criterion, which holds nobody out: tuning=ebic (--tuning ebic)"


def infinite_refit(fit: Any, tuned: Tuned, x: Any) -> Iterator[str]:
    """A group in which all have the same outcome has a finite effect only through the penalty."""
    refit = fit._refitter
    if tuned.failure or not (
        tuned.problem.model.can_separate and not as_penalty(fit.penalty).is_ordinary
    ):
        return
    if len(refit.places) > _MOST_REFITTED:
        return
    columns = np.concatenate(fit._blocks())
    dummies = [place for place in refit.places if _has_two_values(x[:, [columns[place]]])]
    # Many quantities together may order a small sample perfectly. That is no fault of a group.
    if dummies and (found := refit.infinite).size and np.isin(found, dummies).all():
        yield (
            f"a group that is set apart by {listed(fit.coef_names_[j] for j in found)} has only "
            "one outcome: nobody in it has the event, or everybody does. Its effect may be "
            "infinite, so its estimate is set by the penalty and has no interval: merge the group "
            "with another"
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
