"""Vickers and Elkin's (2006) net benefit of treating those whose risk is above a threshold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.scorer import Scorer
from bar_sim.data.outcome import numbers
from bar_sim.errors import InputError


def checked_thresholds(given: Any) -> Floats:
    thresholds = (
        np.arange(1, 100) / 100 if given is None else numbers("thresholds", np.ravel(given))
    )
    if not (thresholds.size and np.all((thresholds > 0) & (thresholds < 1))):
        raise InputError("thresholds are risks, and must lie between 0 and 1")
    return thresholds


def net_benefit_table(scorer: Scorer, predicted: Predictions, thresholds: Floats) -> pd.DataFrame:
    if scorer.predicts != "risk":
        raise InputError("net benefit needs a model of a yes or no, or of a time to an event")
    if not scorer.expected(predicted).size:
        raise InputError("the net benefit of a model of times to an event needs times")
    rows = _rows(scorer, scorer.expected(predicted), thresholds)
    return pd.DataFrame(rows, columns=["time", "threshold", "model", "treat_all"])


def _rows(scorer: Scorer, risks: Floats, thresholds: Floats) -> Iterator[list[float]]:
    times, weights = scorer.times.tolist() or [np.nan], scorer.weights
    for k, (time, of_all) in enumerate(zip(times, scorer.observed(), strict=True)):
        for threshold in thresholds.tolist():
            benefit, odds = 0.0, threshold / (1 - threshold)
            if (treated := np.flatnonzero((risks[:, k] > threshold) & (weights > 0))).size:
                own = scorer.among(treated, k)
                risk = own.observed()[0].value if own.is_observed else np.nan
                benefit = own.weights.sum() / weights.sum() * (risk - (1 - risk) * odds)
            yield [time, threshold, benefit, of_all.value - (1 - of_all.value) * odds]
