"""The whole procedure, redone inside an outer, repeated cross-validation."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from bar_sim._util.progress_bar import progress_bar
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.analysis.validation.calibration import calibration_table
from bar_sim.analysis.validation.estimate import Measured, weights_of
from bar_sim.analysis.validation.evaluation import (
    Evaluation,
    about_outcome,
    measure_table,
    missing_values,
    stacked,
)
from bar_sim.analysis.validation.outer_folds import (
    FoldResult,
    Partition,
    fit_fold,
    unpenalised_like,
)
from bar_sim.analysis.validation.predictions import Predictions, predictions
from bar_sim.analysis.validation.scorer import Measures, Scorer
from bar_sim.analysis.validation.scorers import checked_scorer, scorer_of
from bar_sim.errors import FitError, InputError, check_count
from bar_sim.estimators.resampling import checked_outcome, coded_once, final_step
from bar_sim.fitted.summary import which_estimates
from bar_sim.penalties import as_penalty

MAX_FOLDS, MAX_REPEATS = 100, 1000


@dataclass(frozen=True, repr=False)
class Validation(Evaluation):
    """What `validate` gives. With several models, each table also has the column `model`.

    Attributes
    ----------
    table : pandas.DataFrame
        As an `Evaluation`'s, with the `apparent` value of the fit to all the data beside it.
    calibration : pandas.DataFrame
        That of the held-out predictions of the first repeat.
    selection_frequency : pandas.DataFrame
        For each coefficient and model, the share of the outer fits that select it.
    differences : pandas.DataFrame
        Each `model` less each `rival`, on the same folds, with an interval.
    """

    selection_frequency: pd.DataFrame
    differences: pd.DataFrame


def validate(
    estimator: Any,
    X: Any,
    y: Any,
    times: Any = None,
    *,
    folds: int = 10,
    repeats: int = 5,
    n_jobs: int | None = None,
    random_state: int | None = 0,
    sample_weight: Any = None,
    offset: Any = None,
    progress: bool = True,
) -> Validation:
    """Estimate how well a procedure's model will predict, without any new subjects.

    Screening, tuning and selection are all redone in each training part. The measures are those of
    `evaluate`. Subjects are ranked only against others of their fold. The intervals allow for which
    subjects were scored, but not for how the model would vary with other training data.

    Parameters
    ----------
    estimator : PenalisedEstimator or Pipeline, or a list or dict of them
        It is not changed. Several, of one kind of model, are compared on the same folds.
    X, y
        As for its `fit`.
    times : list of float, optional
        The times of the Brier score and the AUC.
    folds : int
        They are balanced on events, and keep subjects, clusters and matched sets whole.
    repeats : int
        How many draws of the folds are averaged.
    n_jobs : int, optional
        The number of workers, as in joblib. It does not change the result.
    random_state : int or None
        The seed of the folds.
    sample_weight, offset : array-like, optional
        As for its `fit`.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Validation

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import CoxPH
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(200, 4, [1, 0, -1])(np.random.default_rng(1))
    >>> result = validate(CoxPH(), sample.X, sample.y, repeats=1)
    >>> result.selection_frequency["BAR"].tolist()
    [1.0, 0.0, 1.0, 0.0]
    """
    check_count("folds", folds, least=2, most=MAX_FOLDS)
    check_count("repeats", repeats, most=MAX_REPEATS)
    procedures = {name: (coded_once(one, X), one) for name, one in _named(estimator).items()}
    first = next(iter(_named(estimator).values()))
    outcome = checked_outcome(first, X, y, sample_weight, offset, "validation")
    scorer = checked_scorer(unpenalised_like(final_step(first)), outcome, times)
    _check_comparable([final_step(one) for _, one in procedures.values()], scorer)
    seeds = np.random.SeedSequence(random_state).spawn(repeats)
    partitions = [Partition.draw(outcome, folds, seed) for seed in seeds]
    apparent = {name: _apparent(one, own, scorer) for name, (own, one) in procedures.items()}

    tasks = (
        delayed(fit_fold)(one, own, outcome, partition, fold, scorer.times)
        for own, one in procedures.values()
        for partition in partitions
        for fold in range(folds)
    )
    done: list[FoldResult] = []
    with progress_bar(len(procedures) * repeats * folds, progress, "Validating") as advance:
        for result in Parallel(n_jobs, return_as="generator")(tasks):
            done.append(result)
            advance(1)
    in_order = iter(done)
    results = {name: [list(islice(in_order, folds)) for _ in seeds] for name in procedures}
    with threadpool_limits(1):
        return _summed_up(results, apparent, partitions, scorer)


def _named(estimator: Any) -> dict[str, Any]:
    if isinstance(estimator, Mapping):
        named = {str(name): one for name, one in estimator.items()}
    else:
        several = estimator if isinstance(estimator, list | tuple) else [estimator]
        named = {as_penalty(final_step(one).penalty).name: one for one in several}
        if len(named) < len(several):
            raise InputError("two of these have the same penalty: name them, in a dict")
    if not named:
        raise InputError("there is no estimator to validate")
    for one in named.values():
        final_step(one).check_settings()
    return named


def _check_comparable(models: Sequence[Any], scorer: Scorer) -> None:
    kinds = {(model.family.predictors, getattr(model, "cause", None)) for model in models}
    if len(kinds) > 1:
        raise InputError("the estimators must be of one kind of model: validate each kind apart")
    if scorer.times.size and np.any(getattr(scorer.outcome, "_matched", False)):
        raise InputError(
            "brier and auc do not apply to matched sets, since a set that is held out has no "
            "baseline: leave out times"
        )


def _apparent(procedure: Any, table: Any, scorer: Scorer) -> tuple[list[float], str]:
    """The measures of the fit to all subjects, and which estimates it has."""
    whole = clone(procedure)
    final_step(whole).checks = False
    with threadpool_limits(1):
        model = model_of(whole.fit(table, scorer.outcome))
        predicted = predictions(model, after_steps(whole, table), scorer.outcome, scorer.times)
        measures = scorer.measures(predicted, scorer.null_predictions(scorer.outcome), 0)
    return [one.value for one in measures.values()], which_estimates(model)


def _summed_up(
    results: Mapping[str, list[list[FoldResult]]],
    apparent: Mapping[str, tuple[list[float], str]],
    partitions: Sequence[Partition],
    scorer: Scorer,
) -> Validation:
    outcome, notes, frequencies = scorer.outcome, list[str](), {}
    scorers = [scorer_of(scorer.model, one.outcome, scorer.times) for one in partitions]
    by_repeat, tables, curves, scored = dict[str, list[Measures]](), {}, {}, {}
    for name, repeats in results.items():
        every = [result for repeat in repeats for result in repeat]
        notes += _troubles(name, every)
        selections = pd.DataFrame([one.selected for one in every if one.selected is not None])
        frequencies[name] = selections.eq(True).mean()
        predicted = [_joined([result.predicted for result in repeat]) for repeat in repeats]
        by_repeat[name] = [
            own.measures(joined, _joined([result.null for result in repeat]), partition.fold)
            for own, joined, repeat, partition in zip(
                scorers, predicted, repeats, partitions, strict=True
            )
        ]
        table = measure_table(_averaged(by_repeat[name], partitions, outcome), scorer)
        tables[name] = table.assign(apparent=apparent[name][0])
        scored[name] = list(zip(scorers, predicted, strict=True))
        curves[name] = calibration_table(scorers[0], predicted[0])
    differences = [measure_table({}, scorer).assign(model="", rival="")]
    for model, rival in combinations(results, 2):
        gaps = list(map(_difference, by_repeat[model], by_repeat[rival]))
        table = measure_table(_averaged(gaps, partitions, outcome), scorer)
        differences.append(table.assign(model=model, rival=rival))
    return Validation(
        table := stacked(tables),
        calibration := stacked(curves),
        [*notes, *missing_values(table, calibration), *about_outcome(scorer)],
        pd.DataFrame(frequencies).fillna(0.0).rename_axis("covariate"),
        pd.concat(differences[1:] or differences, ignore_index=True),
        estimates={name: kind for name, (_, kind) in apparent.items()},
        scored=scored,
    )


def _troubles(name: str, results: Sequence[FoldResult]) -> Iterator[str]:
    counts = Counter(result.trouble for result in results if result.trouble)
    if sum(result.selected is None for result in results) > len(results) / 5:
        cause = next(result.trouble for result in results if result.selected is None)
        raise FitError(f"{name}: too many of the outer fits failed: {cause.partition(': ')[2]}")
    for trouble, count in counts.items():
        warnings.warn(note := f"{name}: {count} of {len(results)} fits {trouble}.", stacklevel=4)
        yield note
    if empty := sum(one.selected is not None and not any(one.selected.values()) for one in results):
        fits = f"{empty} of {len(results)} fits"
        yield f"{name}: {fits} selected nothing, and score as the null model."


def _joined(parts: Sequence[Predictions]) -> Predictions:
    names = [field.name for field in fields(Predictions)]
    return Predictions(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _difference(first: Measures, second: Measures) -> Measures:
    """Of the measures by which one model is better, and that have influences to pair."""
    return {
        key: Measured(one.value - second[key].value, one.influence - other)
        for key, one in first.items()
        if one.influence is not None
        and (other := second[key].influence) is not None
        and not ("null_" in key[0] or key[0].endswith("observed_expected"))
    }


def _averaged(
    repeats: Sequence[Measures], partitions: Sequence[Partition], outcome: Any
) -> Measures:
    """Over the repeats that have a value. How much they disagree adds to the variance."""
    averaged, weights = Measures(), np.maximum(weights_of(outcome), 1e-300)
    for key in repeats[0]:
        pairs = ((own.get(key), part) for own, part in zip(repeats, partitions, strict=True))
        if not (known := [(one, part) for one, part in pairs if one and np.isfinite(one.value)]):
            averaged[key] = Measured.unknown()
            continue
        values = np.array([one.value for one, _ in known])
        variance = np.mean([one.variance for one, _ in known])
        variance += values.var(ddof=1) / len(values) if len(values) > 1 else 0.0
        influences = [
            np.bincount(part.rows, weights_of(part.outcome) * one.influence, len(outcome)) / weights
            for one, part in known
            if one.influence is not None
        ]
        influence = np.mean(influences, axis=0) if influences else None
        averaged[key] = Measured(float(values.mean()), influence, variance, known[0][0].bounds)
    return averaged
