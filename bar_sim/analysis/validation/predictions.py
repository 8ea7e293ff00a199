"""A fitted model's predictions, in the form in which they are scored."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError
from bar_sim.fitted.model import FittedModel


@dataclass(frozen=True)
class Predictions:
    """For some rows: a column for each linear predictor, without any offset, and for each time."""

    linear: Floats
    risks: Floats
    #: What the calibration slope is that of. Cross-validation centres each fold's predictor.
    for_slope: Floats
    #: In a model of recurrences, their expected number by each time.
    counts: Floats = field(default_factory=lambda: np.empty((0, 0)))


def predictions(model: FittedModel, X: Any, outcome: Any, times: Floats) -> Predictions:
    """The outcome holds the rows' strata and offset."""
    if not np.isfinite(linear := model.linear_predictors(X, 0.0)).all():
        raise InputError("some rows of X have no prediction: leave them out")
    risks: Floats = np.empty((len(linear), 0))
    if times.size:
        strata, offset = (getattr(outcome, name, None) for name in ("strata", "offset"))
        risks = 1 - model.predict_survival(X, times, strata, offset)
        if "recurrences" in model.family.kinds:
            return Predictions(linear, risks, linear, model.predict_events(X, times))
    return Predictions(linear, risks, linear)
