"""From an estimator that has just been fitted to its `model_`."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.parts import LEVELS, Sample, Selection
from bar_sim.models.base import Model
from bar_sim.penalties import Penalty


def fitted_model(
    fit: Any, penalty: Penalty, X: Coded, outcome: Any, unpenalised: Bools
) -> FittedModel:
    chooses = not penalty.is_ordinary
    held = np.False_ if fit._signs is None else (fit._signs != 0) & (fit.coef_ == 0)
    selection = Selection(
        penalty.name if chooses else "screening" if getattr(fit, "_screening", 0) else None,
        penalty._covers_like if chooses else None,
        is_shrunk=chooses and not fit.refit,
        lam=fit.lam_,
        xi=fit.xi_,
        tuning=fit.tuning_,
        cv_error=fit.cv_error_,
        lambdas=fit.lambdas_,
        scores=fit.tuning_scores_,
        path=fit.coef_path_,
        forced=np.flatnonzero(unpenalised & ~held),
        groups=fit._group_labels and list(map(str, fit._group_labels)),
    )
    sample = Sample(
        outcome._size,
        fit._refitter.problem.model.n,
        outcome._labels,
        getattr(outcome, "modelled", None),
        getattr(fit, "weight_type_", None),
    )
    return FittedModel(
        type(fit).__name__,
        fit.family,
        fit.penalty if isinstance(fit.penalty, str) else penalty.name,
        fit._selected(),
        getattr(fit, "intercept_", 0.0),
        fit.converged_,
        fit._coding,
        fit._blocks(),
        selection,
        sample,
        fit._refitter.result,
        spreads=_spreads(X, np.concatenate(fit._blocks())[fit.coef_ != 0]),
        curves=getattr(fit, "_curves", None),
        recurrences=getattr(fit, "_recurrences", None),
        strata=None if fit._strata is None else fit._strata.tolist(),
        follow_up=outcome._longest,
        has_offset=getattr(outcome, "offset", None) is not None,
        settings={name: getattr(fit, name) for name in fit.family.settings},
        nuisance=getattr(fit, "nuisance_", {}),
        nuisance_se={k: v for k, v in getattr(fit, "nuisance_se_", {}).items() if math.isfinite(v)},
        loglik=getattr(fit, "loglik_", None),
        se=getattr(fit, "coef_se_", None),
        is_robust=getattr(
            fit,
            "robust_",
            type(fit._refitter.problem.model).score_residuals is not Model.score_residuals,
        ),
        notes=list(fit._notes()),
    )


def _spreads(X: Coded, selected: Ints) -> Any:
    """Each variable's quantiles. Without a formula only figures need them, so they are computed
    on demand, from at most 5,000 rows.
    """
    if X.frame is not None:
        numbers = X.frame.select_dtypes("number")
        return _quantiles(list(numbers), numbers.to_numpy())
    names, step = [X.coding.names[j] for j in selected.tolist()], X.shape[0] // 5000 + 1
    values = (
        X.matrix[:, selected][::step] if sparse.issparse(X.matrix) else X.matrix[::step, selected]
    )
    return partial(_quantiles, names, values)


def _quantiles(names: list[str], values: Any) -> dict[str, Floats]:
    """Each is a value that occurs."""
    dense = values.toarray() if sparse.issparse(values) else values
    found = np.quantile(dense, LEVELS, axis=0, method="inverted_cdf") if names else ()
    return dict(zip(names, np.transpose(found), strict=True))
