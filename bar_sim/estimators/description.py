"""From an estimator that has just been fitted to its `model_`."""

from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.parts import Sample, Selection
from bar_sim.penalties import Penalty


def fitted_model(fit: Any, penalty: Penalty, outcome: Any, unpenalised: Bools) -> FittedModel:
    chooses = not penalty.is_ordinary
    selection = Selection(
        penalty.name if chooses else None,
        penalty._covers_like if chooses else None,
        is_shrunk=chooses and not fit.refit,
        lam=fit.lam_,
        xi=fit.xi_,
        tuning=fit.tuning_,
        cv_error=fit.cv_error_,
        lambdas=fit.lambdas_,
        scores=fit.tuning_scores_,
        path=fit.coef_path_,
        forced=np.flatnonzero(unpenalised),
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
        curves=getattr(fit, "_curves", None),
        recurrences=getattr(fit, "_recurrences", None),
        strata=None if fit._strata is None else fit._strata.tolist(),
        follow_up=outcome._longest,
        has_offset=getattr(outcome, "offset", None) is not None,
        settings={name: getattr(fit, name) for name in fit.family.settings},
        nuisance=getattr(fit, "nuisance_", {}),
        nuisance_se=getattr(fit, "nuisance_se_", {}),
        loglik=getattr(fit, "loglik_", None),
        se=getattr(fit, "coef_se_", None),
        is_robust=getattr(fit, "robust_", False),
    )
