"""The scorer of each kind of prediction."""

from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.analysis.validation.response_scorers import (
    CountScorer,
    LossScorer,
    ProbabilityScorer,
    ResponseScorer,
)
from bar_sim.analysis.validation.scorer import Scorer
from bar_sim.analysis.validation.time_scorers import JointScorer, TimeScorer
from bar_sim.data.outcome import prediction_times

_SCORERS: dict[str, type[Scorer]] = {
    "recurrences": JointScorer,
    "survival": TimeScorer,
    "incidence": TimeScorer,
    "probability": ProbabilityScorer,
    "count": CountScorer,
    "linear_predictor": LossScorer,
    "mean": ResponseScorer,
}


def scorer_of(model: Any, outcome: Any, times: Floats) -> Scorer:
    kind = next(kind for kind in _SCORERS if kind in model.family.kinds)
    return _SCORERS[kind](model, outcome, times)


def checked_scorer(model: Any, outcome: Any, times: Any) -> Scorer:
    """For the times that a user has asked for."""
    wanted = np.empty(0) if times is None else np.unique(prediction_times(times))
    (scorer := scorer_of(model, outcome, wanted)).check()
    return scorer
