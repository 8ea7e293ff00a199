"""The outer folds of a validation, and the whole procedure on the training part of one."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.analysis.validation.predictor import Predictions, Predictor, unpenalised_like
from bar_sim.analysis.validation.scorers import scorer_of
from bar_sim.errors import FitError, InputError
from bar_sim.estimators.resampling import final_step, rows_of
from bar_sim.tuning import fold_labels
from bar_sim.tuning.folds import TooFewEventsError, is_labels, n_folds_of


@dataclass(frozen=True)
class Partition:
    """The sample in order of its folds. A row that counts several subjects may be in several."""

    rows: Ints
    fold: Ints
    outcome: Any

    @classmethod
    def draw(cls, outcome: Any, n_folds: int, seed: np.random.SeedSequence) -> Self:
        try:
            labels = fold_labels(n_folds, outcome.event, seed, outcome.clusters, outcome.copies)
        except TooFewEventsError as error:
            advice = ": give fewer, as folds= (--validate-folds)" * (error.n_events > 1)
            raise InputError(
                f"there are fewer events ({error.n_events}) than folds of the validation "
                f"({n_folds}){advice}"
            ) from None
        if outcome.copies is None:
            rows = np.argsort(labels, kind="stable")
            return cls(rows, labels[rows], outcome[rows])
        fold, rows = labels.T.nonzero()
        return cls(rows, fold, outcome[rows].with_copies(labels[rows, fold]))

    def training(self, whole: Any, fold: int) -> tuple[Ints, Any]:
        """The rows outside this fold, and their outcome."""
        outside = self.fold != fold
        rows = np.unique(self.rows[outside])
        if whole.copies is None:
            return rows, whole[rows]
        copies = np.bincount(self.rows[outside], self.outcome.weights[outside])
        return rows, whole[rows].with_copies(copies[rows])


@dataclass(frozen=True)
class FoldResult:
    """The predictions for a fold. Without `selected` the fit has failed, and `trouble` says why."""

    predicted: Predictions
    null: Predictions
    selected: dict[str, bool] | None
    trouble: str = ""


def fit_fold(
    estimator: Any, table: Any, whole: Any, partition: Partition, fold: int, times: Floats
) -> FoldResult:
    """A fit that fails, or that selects nothing, predicts as the null model does."""
    train, training = partition.training(whole, fold)
    held_out = np.flatnonzero(partition.fold == fold)
    test, procedure = partition.outcome[held_out], clone(estimator)
    last = final_step(procedure)
    last.checks = False
    if is_labels(last.cv):
        last.cv = np.asarray(last.cv)[train]
    elif isinstance(last.cv, list | tuple):
        last.cv = n_folds_of(last.cv)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        null = scorer_of(unpenalised_like(last), training, times).null_predictions(test)
        try:
            predictor = Predictor(procedure.fit(rows_of(table, train), training))
            predicted = predictor.predict(rows_of(table, partition.rows[held_out]), test, times)
            centre = predictor.predict(rows_of(table, train), training, times[:0]).linear.mean(
                axis=0
            )
        except (InputError, FitError) as error:
            return FoldResult(null, null, None, f"failed, and count as the null model: {error}")
    is_plain = all(getattr(test, name, None) is None for name in ("strata", "offset"))
    if predictor.is_empty:
        predicted = null if is_plain else replace(predicted, for_slope=null.for_slope)
    else:
        predicted = replace(predicted, for_slope=predicted.linear - centre)
    trouble = "" if last.converged_ else "did not converge, and are scored as they stopped"
    return FoldResult(predicted, null, selection_of(procedure), trouble)


def selection_of(procedure: Any) -> dict[str, bool]:
    """By the name of each coefficient, which in a pipeline may be that of an earlier step."""
    last = final_step(procedure)
    names, selected = last.coef_names_, last.coef_ != 0
    if procedure is not last and not hasattr(last, "feature_names_in_"):
        names = _names_from_steps(procedure, selected) or names
    return dict(zip(names, selected.tolist(), strict=True))


def _names_from_steps(pipeline: Any, selected: Bools) -> list[str]:
    try:
        names = list(map(str, pipeline[:-1].get_feature_names_out()))
    except (AttributeError, ValueError, TypeError):
        return []
    return names if len(names) == len(selected) else []
