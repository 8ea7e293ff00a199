"""What was observed against what was predicted: in groups, and as a smooth curve."""

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.analysis.validation.estimate import Measured
from bar_sim.analysis.validation.predictions import Predictions
from bar_sim.analysis.validation.scorer import Scorer

COLUMNS = ["time", "predicted", "observed", "lower", "upper"]


def calibration_table(scorer: Scorer, predicted: Predictions) -> pd.DataFrame:
    """There are up to ten groups, of about 30 rows or more. Equal predictions stay together."""
    rows, times = [], scorer.times.tolist() or [np.nan]
    for k, expected in enumerate(scorer.expected(predicted).T):
        n_groups = int(np.clip(len(expected) // 30, 2, 10))
        cuts = np.quantile(expected, np.arange(1, n_groups) / n_groups)
        group = np.where(scorer.weights > 0, np.searchsorted(cuts, expected), -1)
        for members in (np.flatnonzero(group == one) for one in np.unique(group[group >= 0])):
            own = scorer.among(members, k)
            risk = own.observed()[0] if own.is_observed else Measured.unknown()
            observed = risk.with_interval(own.outcome)
            rows.append([times[k], np.average(expected[members], weights=own.weights), *observed])
    return pd.DataFrame(rows, columns=COLUMNS)


def calibration_curve(scorer: Scorer, predicted: Predictions) -> pd.DataFrame:
    """A local straight line through the pseudo-values, over the middle 95% of the predictions."""
    rows, weights = [], scorer.weights
    span = min(0.75, 3 * scorer.outcome.n_subjects**-0.2)
    each = scorer.times.tolist() or [np.nan], scorer.expected(predicted).T, scorer.observed()
    for time, expected, observed in zip(*each, strict=False):
        values = observed.pseudo_values(weights)
        ends = [_quantile(expected, weights, level) for level in (0.025, 0.975)]
        for point in np.unique(np.linspace(ends[0], ends[1], 40)):
            found = _local_line(expected - point, values, weights, span)
            value, influence = float(np.clip(found.value, *observed.bounds)), found.influence
            found = Measured(value, influence, bounds=observed.bounds)
            rows.append([time, point, *found.with_interval(scorer.outcome)])
    return pd.DataFrame(rows, columns=COLUMNS)


def _local_line(x: Floats, y: Floats, weights: Floats, span: float) -> Measured:
    """Its height at x = 0. The nearest `span` of the subjects count, by the tricube."""
    reach = 1.01 * _quantile(np.abs(x), weights, span) or 1e-300
    near = (1 - (np.minimum(np.abs(x), reach) / reach) ** 3) ** 3
    total, mass = weights @ near, weights * near
    centred = x - (centre := mass @ x / total)
    spread = mass @ centred**2
    by_slope = centred / spread if spread > 1e-12 * total * reach**2 else 0 * x
    shares = near * (1 / total - centre * by_slope)
    height, slope = (weights * shares) @ y, (mass * by_slope) @ y
    return Measured(float(height), shares * (y - height - slope * x))


def _quantile(values: Floats, weights: Floats, level: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(weights[order].cumsum(), level * weights.sum())]])
