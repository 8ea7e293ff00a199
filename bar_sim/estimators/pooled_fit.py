"""One fit across several imputations."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bar_sim._util import progress
from bar_sim._util.numeric import Bools
from bar_sim.errors import FitError, InputError
from bar_sim.estimators.description import fitted_model
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.gaps import Gaps
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.parts import Refit
from bar_sim.fitted.pooling import pooled
from bar_sim.models.mean_loss import MeanLoss
from bar_sim.penalties import as_penalty


def fit_across(estimator: Any, data: Coded, completed: Sequence[Coded], outcome: Any) -> Any:
    """A fitted estimator whose `model_` is that of all the imputations. `data` has the gaps."""
    if not np.isnan(data.matrix).any():
        model = estimator.fit(replace(completed[0], labels=data.labels), outcome).model_
        model = replace(model, refitted=pooled([model.refit], model.refit.places, np.inf))
    else:
        with progress.showing(f"Fitting {as_penalty(estimator.penalty).name}"):
            estimator, model = _selected_once(estimator, data, completed, outcome)
    gaps = Gaps.of(data, completed, model.used)
    notes = [*model.notes, *filter(None, [_note(gaps, data.shape[0])])]
    estimator._fitted = model = replace(model, gaps=gaps, notes=notes)
    estimator.coef_, estimator.converged_ = model.coef, model.converged
    estimator.nuisance_, estimator.nuisance_se_ = model.nuisance, model.nuisance_se
    for name in ("intercept", "loglik"):
        if hasattr(estimator, f"{name}_"):
            setattr(estimator, f"{name}_", getattr(model, name))
    return estimator


def _selected_once(
    estimator: Any, data: Coded, completed: Sequence[Coded], outcome: Any
) -> tuple[Any, FittedModel]:
    penalty, matrices = as_penalty(estimator.penalty), [one.matrix for one in completed]
    # Screening and the checks of the data look at the mean of the imputations.
    mean = Coded(np.mean(matrices, axis=0), data.coding, None, data.labels)
    _, outcome, forced = estimator._read(mean, outcome, None, None)
    estimator._imputations = matrices
    tuned = estimator._searched(mean.matrix, outcome, penalty, forced)
    del estimator._imputations
    if not isinstance(loss := tuned.problem.model, MeanLoss):
        raise InputError(
            f"{type(estimator).__name__} has a search of its own, and cannot be Imputed"
        )

    shrunk = [copy.copy(estimator) for _ in matrices]
    for k, (fit, own_loss, ratios) in enumerate(zip(shrunk, loss.models, loss.ratios, strict=True)):
        cycle = None if tuned.cycle is None else tuned.cycle * ratios
        own = replace(
            tuned,
            problem=replace(tuned.problem, model=own_loss),
            path=tuned.path * ratios,
            cycle=cycle,
        )
        fit.checks = estimator.checks and not k
        with warnings.catch_warnings(action="ignore" if k else None):
            fit._conclude(own, matrices[k], outcome)
    predicts = estimator.refit or penalty.is_ordinary
    refits = _refits(shrunk, completed, outcome, forced, predicts)
    fits = refits if predicts else shrunk
    model = _mean_of(
        [
            fitted_model(fit, penalty, x, outcome, forced)
            for fit, x in zip(fits, completed, strict=True)
        ]
    )

    places = np.flatnonzero((shrunk[0].coef_ != 0) | (refits[0]._included if refits else False))
    n = outcome.event.sum() if estimator.family.has_curves else outcome.n_subjects - 1
    unknown = Refit(places[:0], np.empty(0), np.empty(0), np.empty((0, 0)))
    refit = pooled(
        [fit._refitter.result() for fit in refits] or [unknown], places, float(n - len(places))
    )
    return fits[0], replace(model, refitted=refit, se=None, nuisance_se=_nuisance_errors(refits))


def _refits(
    fits: Sequence[Any], completed: Sequence[Coded], outcome: Any, forced: Bools, is_needed: bool
) -> list[Any]:
    """Each imputation's unpenalised fit of the selected terms; or none, if one is impossible."""
    refits = list(map(copy.copy, fits))
    try:
        with warnings.catch_warnings(action=None if is_needed else "ignore"):
            for fit, x in zip(refits, completed, strict=True):
                fit._fit_selected(x.matrix, outcome, forced)
    except FitError:
        if is_needed:
            raise
        return []
    return refits


def _mean_of(models: Sequence[FittedModel]) -> FittedModel:
    def mean(each: Sequence[dict[str, float]]) -> dict[str, float]:
        names = dict.fromkeys(name for own in each for name in own)
        return {name: float(np.mean([own.get(name, 0.0) for own in each])) for name in names}

    first, others = models[0], models[1:]
    curves: dict[str, Any] = {
        name: own.mean_with([getattr(one, name) for one in others])
        for name in ("curves", "recurrences")
        if (own := getattr(first, name))
    }
    return replace(
        first,
        coefficients={k: mean([one.coefficients[k] for one in models]) for k in first.coefficients},
        intercept=float(np.mean([one.intercept for one in models])),
        nuisance=mean([one.nuisance for one in models]),
        loglik=first.loglik and float(np.mean([one.loglik or 0.0 for one in models])),
        converged=all(one.converged for one in models),
        **curves,
    )


def _nuisance_errors(refits: Sequence[Any]) -> dict[str, float]:
    """Of those parameters that a table shows."""
    found, m = {}, len(refits)
    for name in refits[0].family.parameters if refits else ():
        errors = np.array([getattr(fit, "nuisance_se_", {}).get(name, np.nan) for fit in refits])
        if np.isfinite(errors).all():
            between = np.var([fit.nuisance_[name] for fit in refits]) * (m + 1) / max(m - 1, 1)
            found[name] = float(np.sqrt(np.mean(errors**2) + between))
    return found


def _note(gaps: Gaps, n_rows: int) -> str:
    if not gaps.n_incomplete:
        return ""
    times = "once" if gaps.n_imputations == 1 else f"{gaps.n_imputations} times"
    return (
        f"{gaps.n_incomplete:,} of {n_rows:,} rows had missing values, which were imputed {times}."
    )
