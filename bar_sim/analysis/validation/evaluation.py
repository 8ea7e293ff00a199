"""A fitted model on new subjects."""

import html
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.analysis.validation.calibration import calibration_curve, calibration_table
from bar_sim.analysis.validation.net_benefit import checked_thresholds, net_benefit_table
from bar_sim.analysis.validation.predictions import Predictions, predictions
from bar_sim.analysis.validation.scorer import Measures, Scorer
from bar_sim.analysis.validation.scorers import checked_scorer
from bar_sim.analysis.validation.survival_measures import intervals_of
from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import which_estimates

COLUMNS = ["measure", "time", "value", "lower", "upper"]
_NO_PAIRS = "no pair of subjects has a known order"
_WHY_UNKNOWN = {
    "slope": "the predictions do not vary, or their coefficient is not finite",
    "c_index": _NO_PAIRS,
    "auc": "nobody has had the event by then, or nobody is still without it",
    "observed_expected": "no event is expected by then",
}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` gives. In Jupyter, it shows as its table.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `measure` and `time`, with its `value` and the `lower` and `upper` end of its
        95% interval. With two outcomes, the column `outcome` names each.
    calibration : pandas.DataFrame
        For each `time` and group of subjects with like predictions, the mean `predicted` risk or
        response, and the `observed` one with its interval. In the joint model, it is of death.
    notes : list of str
        What a reader must know, such as why a value is missing.
    """

    table: pd.DataFrame
    calibration: pd.DataFrame
    notes: list[str]
    #: For each model by name: which estimates predicted, and the predictions of each repeat.
    estimates: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    scored: Mapping[str, list[tuple[Scorer, Predictions]]] = field(
        default_factory=dict, kw_only=True
    )

    def net_benefit(self, thresholds: Any = None) -> pd.DataFrame:
        """The gain from treating those whose predicted risk is above a threshold.

        Parameters
        ----------
        thresholds : list of float, optional
            Risks. By default, 0.01 to 0.99.

        Returns
        -------
        DataFrame
            For each `time` and `threshold`, the net benefit of the `model`, and of `treat_all`.
            Treating nobody has 0. With several models, the column `estimator` names each. It is NaN
            if none of those above a threshold is followed to the time.
        """
        wanted, tables = checked_thresholds(thresholds), {}
        for name, repeats in self.scored.items():
            each = [net_benefit_table(*one, wanted) for one in repeats]
            tables[name] = each[0].assign(model=np.mean([one["model"] for one in each], axis=0))
        return stacked(tables, "estimator")

    def calibration_curve(self, outcome: str | None = None, smooth: bool = True) -> pd.DataFrame:
        """The observed risk or mean as a smooth curve of the predicted, with a 95% band.

        Parameters
        ----------
        outcome : {"death", "recurrence"}, optional
            Which of the joint model's is meant: by default, death.
        smooth : bool
            If it is False, the rows are groups of subjects, as in `calibration`.
        """
        compute: Callable[..., pd.DataFrame] = calibration_curve if smooth else calibration_table
        tables = {}
        for name, ((scorer, predicted), *_) in self.scored.items():
            if outcome is not None:
                scorer.model.family.predictor_of(outcome)
            if scorer.model.family.has_curves and not scorer.times.size:
                raise InputError("a calibration curve of times to an event needs times")
            tables[name] = compute(scorer.by_outcome[outcome] if outcome else scorer, predicted)
        return stacked(tables)

    def __repr__(self) -> str:
        notes = [*which_were_scored(self.estimates), *self.notes]
        return "\n".join([self.table.to_string(index=False, na_rep=""), *notes])

    def _repr_html_(self) -> str:
        notes = "".join(
            f"<p>{html.escape(note)}</p>"
            for note in [*which_were_scored(self.estimates), *self.notes]
        )
        return self.table.to_html(index=False, na_rep="", float_format="{:.4g}".format) + notes


def evaluate(
    fit: Any, X: Any, y: Any, times: Any = None, *, sample_weight: Any = None, offset: Any = None
) -> Evaluation:
    """Score a fitted model on other subjects than those it was fitted to.

    Every model gets the calibration `slope`. One of times gets Harrell's `c_index`, and at each
    time the `brier` score, the `null_brier` score and the `auc`. A logistic model gets `c_index`,
    `brier` and `deviance`, a linear one `mse`, and a Poisson one `deviance`, each error beside that
    of the null model. Last comes `observed_expected`, of all but a linear model. The joint model's
    measures are of death, unless their names start with `recurrence_`.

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
    ['c_index', 'slope', 'brier', 'null_brier', 'auc', 'observed_expected']
    """
    model, X, outcome = new_subjects(fit, X, y, sample_weight, offset)
    scorer = checked_scorer(model.unpenalised(), outcome, times)
    predicted = predictions(model, X, outcome, scorer.times)
    table = measure_table(scorer.measures(predicted, scorer.null_predictions(outcome), 0), scorer)
    notes = ["The model has no covariates, so it is a null model."] * (not model.used)
    if model.strata is None and getattr(outcome, "strata", None) is not None:
        notes.append("The fit has no strata, but subjects are compared only within those of y.")
    calibration = calibration_table(scorer, predicted)
    notes += [*_beyond_the_fit(model, scorer.times), *missing_values(table, calibration)]
    estimates, scored = {"": which_estimates(model)}, {"": [(scorer, predicted)]}
    return Evaluation(
        table, calibration, [*notes, *about_outcome(scorer)], estimates=estimates, scored=scored
    )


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


def which_were_scored(estimates: Mapping[str, str]) -> Iterator[str]:
    for kind in dict.fromkeys(estimates.values()):
        whose = [name for name in estimates if estimates[name] == kind]
        of = f" of {', '.join(whose)}" * (len(whose) < len(estimates))
        yield f"The predictions{of} are from the {kind} estimates."


def about_outcome(scorer: Scorer) -> Iterator[str]:
    outcome = scorer.outcome
    if scorer.times.size and intervals_of(outcome) is not None:
        yield (
            "At a time, pseudo-values stand in for who has had the event. They assume that the "
            "visits depend on neither the covariates nor the event."
        )
    if getattr(outcome, "counts_by_default", False):
        yield (
            f"The weights are whole numbers, and were taken to count {outcome.n_subjects:,} "
            "subjects. If they are sampling weights, set weight_type (--weight-type)."
        )


def measure_table(measures: Measures, scorer: Scorer) -> pd.DataFrame:
    rows = [[*key, *one.with_interval(scorer.outcome)] for key, one in measures.items()]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"time": float})
    main, *others = scorer.by_outcome
    named = [next((one for one in others if name.startswith(one)), main) for name, _ in measures]
    return table.assign(outcome=named) if others else table


def stacked(tables: Mapping[str, pd.DataFrame], column: str = "model") -> pd.DataFrame:
    """With several models, this column names each."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    named = [one.assign(**{column: name}) for name, one in tables.items()]
    return pd.concat(named, ignore_index=True)


def missing_values(table: pd.DataFrame, calibration: pd.DataFrame) -> Iterator[str]:
    unknown = table[table["value"].isna()].drop_duplicates(["measure", "time"])
    for row in unknown.to_dict("records"):
        outcome, time = row.get("outcome", ""), row["time"]
        name = row["measure"].removeprefix(f"{outcome}_")
        where = f" of {outcome}" * bool(outcome) + f" at {time:g}" * (not np.isnan(time))
        yield f"There is no {name}{where}: {_WHY_UNKNOWN.get(name, 'it is not finite')}."
    for time in calibration["time"][calibration["observed"].isna()].unique():
        yield f"Nobody in one calibration group is followed to {time:g}, so its risk is unknown."


def _beyond_the_fit(model: FittedModel, times: Floats) -> Iterator[str]:
    if (last := model.curves and model.curves.flat_after) and (times > last).any():
        yield f"The fit saw its last event by {last:g}, and predicts no further risk after that."
