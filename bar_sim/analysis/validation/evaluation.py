"""A fitted model on new subjects."""

import html
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.analysis.validation.estimate import Measured
from bar_sim.analysis.validation.predictions import Predictions, predictions
from bar_sim.analysis.validation.scorers import Measures, Scorer, checked_scorer, scorer_of
from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError
from bar_sim.fitted.model import FittedModel

COLUMNS = ["measure", "time", "value", "lower", "upper"]
_NO_PAIRS = "no pair of subjects has a known order"
_WHY_UNKNOWN = {
    "slope": "the predictions do not vary, or their coefficient is not finite",
    "c_index": _NO_PAIRS,
    "auc": "nobody has had the event by then, or nobody is still without it",
}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` gives. In Jupyter, it shows as its table.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `measure` and `time`, with its `value` and the `lower` and `upper` end of its
        95% interval.
    calibration : pandas.DataFrame
        For each `time` and group of subjects with like predictions, the mean `predicted` risk or
        response, and the `observed` one with its interval.
    notes : list of str
        What a reader must know, such as why a value is missing.
    """

    table: pd.DataFrame
    calibration: pd.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False, na_rep=""), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return self.table.to_html(index=False, na_rep="", float_format="{:.4g}".format) + notes


def evaluate(
    fit: Any, X: Any, y: Any, times: Any = None, *, sample_weight: Any = None, offset: Any = None
) -> Evaluation:
    """Score a fitted model on other subjects than those it was fitted to.

    Every model gets the calibration `slope`. One of times gets Harrell's `c_index`, and at each
    time the `brier` score, the `null_brier` score and the `auc`. A logistic model gets `c_index`,
    `brier` and `deviance`, a linear one `mse`, and a Poisson one `deviance`, each error beside that
    of the null model.

    Parameters
    ----------
    fit : PenalisedEstimator, Pipeline or FittedModel
        A pipeline must end in one of our estimators.
    X, y
        The new subjects, as for the estimator's `fit`. y carries their strata and clusters.
    times : list of float, optional
        They must lie before the end of these subjects' follow-up.
    sample_weight, offset : array-like, optional
        Those of the new subjects.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import CoxPH
    >>> from bar_sim.scenarios import CoxScenario
    >>> rng, scenario = np.random.default_rng(1), CoxScenario(300, 10, [1, 0, -1])
    >>> old, new = scenario(rng), scenario(rng)
    >>> evaluate(CoxPH().fit(old.X, old.y), new.X, new.y, times=[1]).table["measure"].tolist()
    ['c_index', 'slope', 'brier', 'null_brier', 'auc']
    """
    model, X, outcome = new_subjects(fit, X, y, sample_weight, offset)
    scorer = checked_scorer(model.unpenalised(), outcome, times)
    predicted = predictions(model, X, outcome, scorer.times)
    table = measure_table(scorer.measures(predicted, scorer.null_predictions(outcome), 0), outcome)
    notes = ["The model has no covariates, so it is a null model."] * (not model.used)
    if model.strata is None and getattr(outcome, "strata", None) is not None:
        notes.append("The fit has no strata, but subjects are compared only within those of y.")
    calibration = calibration_table(scorer, predicted)
    notes += [*_beyond_the_fit(model, scorer.times), *missing_values(table, calibration)]
    return Evaluation(table, calibration, [*notes, *about_counts(outcome)])


def new_subjects(
    fit: Any, X: Any, y: Any, weights: Any, offset: Any
) -> tuple[FittedModel, Any, Any]:
    """The fit's model, X as that sees it, and the checked outcome."""
    model = model_of(fit)
    outcome = model.read_outcome(X, y, weights, offset)
    check_pairing(X, y, sample_weight=weights, offset=offset)
    if model.has_offset and outcome.offset is None:
        raise InputError("this fit has an offset, so its evaluation needs offset too")
    for fault in outcome._faults():
        warnings.warn(fault, stacklevel=3)
    return model, after_steps(fit, X), outcome


def about_counts(outcome: Any) -> Iterator[str]:
    if getattr(outcome, "counts_by_default", False):
        yield (
            f"The weights are whole numbers, and were taken to count {outcome.n_subjects:,} "
            "subjects. If they are sampling weights, set weight_type (--weight-type)."
        )


def measure_table(measures: Measures, outcome: Any) -> pd.DataFrame:
    rows = [[*key, *one.with_interval(outcome)] for key, one in measures.items()]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"time": float})


def missing_values(table: pd.DataFrame, calibration: pd.DataFrame) -> Iterator[str]:
    unknown = table[table["value"].isna()].drop_duplicates(["measure", "time"])
    for name, time in zip(unknown["measure"], unknown["time"], strict=True):
        at = "" if np.isnan(time) else f" at {time:g}"
        yield f"There is no {name}{at}: {_WHY_UNKNOWN.get(name, 'it is not finite')}."
    for time in calibration["time"][calibration["observed"].isna()].unique():
        yield f"Nobody in one calibration group is followed to {time:g}, so its risk is unknown."


def _beyond_the_fit(model: FittedModel, times: Floats) -> Iterator[str]:
    curves = model.curves
    if curves and curves.kind == "steps" and (times > (last := curves.times.max())).any():
        yield f"The fit saw its last event at {last:g}, and predicts no further risk after that."


def calibration_table(scorer: Scorer, predicted: Predictions) -> pd.DataFrame:
    """There are up to ten groups, of about 30 rows or more. Equal predictions stay together."""
    rows, times = [], scorer.times.tolist() or [np.nan]
    for k, expected in enumerate(scorer.expected(predicted).T):
        n_groups = int(np.clip(len(expected) // 30, 2, 10))
        cuts = np.quantile(expected, np.arange(1, n_groups) / n_groups)
        group = np.where(scorer.weights > 0, np.searchsorted(cuts, expected), -1)
        for members in (np.flatnonzero(group == one) for one in np.unique(group[group >= 0])):
            own = scorer_of(scorer.model, scorer.outcome[members], scorer.times[k : k + 1])
            risk = own.observed()[0] if own.is_observed else Measured.unknown()
            observed = risk.with_interval(own.outcome)
            rows.append([times[k], np.average(expected[members], weights=own.weights), *observed])
    return pd.DataFrame(rows, columns=["time", "predicted", "observed", "lower", "upper"])
