"""One interface to the predictions of an estimator, a pipeline that ends in one, or a saved fit."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from bar_sim import estimators
from bar_sim._util.numeric import Floats
from bar_sim.analysis.saving import SavedFit
from bar_sim.data.strata import check_stratified
from bar_sim.errors import InputError
from bar_sim.estimators.resampling import final_step

#: The settings that define a kind of model, as against how its covariates are selected.
_MODEL_SETTINGS = ("ties", "cause", "censored", "loss", "smooth", "frailty", "weight_type")
_BY_PREDICTION = {
    "log_time": estimators.SyntheticAFT,
    "log_hazard_ratio": estimators.CoxPH,
    "log_hazard_ratio_of_death": estimators.JointFrailty,
}


@dataclass(frozen=True)
class Predictions:
    """For some rows: a column for each linear predictor, without any offset, and for each time."""

    linear: Floats
    risks: Floats
    #: What the calibration slope is that of. Cross-validation centres each fold's predictor.
    for_slope: Floats


def unpenalised_like(fit: Any) -> Any:
    """An unfitted model of the same kind, without a penalty."""
    if isinstance(fit, SavedFit):
        if fit.model == "Regression":
            raise InputError("a saved Regression holds no loss: evaluate the estimator")
        kind = getattr(estimators, fit.model, _BY_PREDICTION.get(list(fit.coefficients)[-1]))
        settings = fit.settings
    else:
        ours = (one for one in type(fit).__mro__ if getattr(estimators, one.__name__, None) is one)
        kind, settings = next(ours), fit.get_params(deep=False)
    if kind in (None, estimators.PenalisedEstimator):
        name = getattr(fit, "model", type(fit).__name__)
        raise InputError(f"{name} is not one of bar-sim's models: it cannot be evaluated")
    return kind("none", checks=False, **{k: settings[k] for k in _MODEL_SETTINGS if k in settings})


class Predictor:
    def __init__(self, fit: Any) -> None:
        self._steps = []
        while hasattr(fit := getattr(fit, "best_estimator_", fit), "named_steps"):
            self._steps += [fit[:-1]] if len(fit) > 1 else []
            fit = fit[-1]
        self._is_saved = isinstance(fit, SavedFit)
        if not self._is_saved:
            check_is_fitted(final_step(fit))
        self.fit, self.unpenalised = fit, unpenalised_like(fit)

    @property
    def is_empty(self) -> bool:
        return not (any(self.fit.coefficients.values()) if self._is_saved else self.fit.coef_.any())

    @property
    def strata(self) -> Any:
        return self.fit.strata if self._is_saved else getattr(self.fit, "_levels", None)

    def outcome(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Any:
        """y as this model reads it, with the weights and the offset."""
        if self._is_saved:
            offset = self.fit._offset(X, offset)
        rows = np.empty((X.shape[0] if hasattr(X, "shape") else len(X), 0))
        outcome = self.unpenalised._outcome_of(rows, y, sample_weight, offset)
        expected = (
            self.fit.has_offset if self._is_saved else getattr(self.fit, "_has_offset", False)
        )
        if expected and outcome.offset is None:
            raise InputError("this fit has an offset, so its evaluation needs offset too")
        check_stratified(self.strata, outcome)
        if (known := self.fit.classes if self._is_saved else self.fit._labels) is not None:
            outcome._check_labels(known)
        for fault in outcome._faults() if getattr(self.fit, "checks", True) else ():
            warnings.warn(fault, stacklevel=3)
        return outcome

    def predict(self, X: Any, outcome: Any, times: Floats) -> Predictions:
        for step in self._steps:
            X = step.transform(X)
        if not np.isfinite(linear := self._linear(X)).all():
            raise InputError("some rows of X have no prediction: leave them out")
        given = {name: getattr(outcome, name, None) for name in ("strata", "offset")}
        given = {name: value for name, value in given.items() if value is not None}
        if not times.size:
            risks = np.empty((len(linear), 0))
        elif isinstance(self.unpenalised, estimators.FineGray):
            risks = self.fit.predict_cumulative_incidence(X, times, **given)
        else:
            risks = 1 - self.fit.predict_survival(X, times, **given)
        return Predictions(linear, risks, linear)

    def _linear(self, X: Any) -> Floats:
        if self._is_saved:
            return self.fit.predict(X, 0.0)[list(self.fit.coefficients)].to_numpy()
        if hasattr(self.fit, "_linear_predictor"):
            return self.fit._linear_predictor(X, 0.0)[:, None]
        linear = (
            self.fit.predict(X, 0.0) if hasattr(self.fit, "_has_offset") else self.fit.predict(X)
        )
        return np.reshape(linear, (len(linear), -1))
