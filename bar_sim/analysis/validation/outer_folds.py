"""The outer folds of a validation, and the whole procedure on the training part of one."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from bar_sim._util.numeric import Floats, Ints
from bar_sim.analysis.fits import after_steps, model_of
from bar_sim.analysis.validation.predictions import Predictions, predictions
from bar_sim.analysis.validation.scorers import scorer_of
from bar_sim.errors import FitError, InputError
from bar_sim.estimators.resampling import final_step
from bar_sim.fitted.coding import rows_of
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
            model = model_of(procedure.fit(seen := rows_of(table, train), training))
            new = after_steps(procedure, rows_of(table, partition.rows[held_out]))
            predicted = predictions(model, new, test, times)
            centre = model.linear_predictors(after_steps(procedure, seen), 0.0).mean(axis=0)
        except (InputError, FitError) as error:
            return FoldResult(null, null, None, f"failed, and count as the null model: {error}")
    is_plain = all(getattr(test, name, None) is None for name in ("strata", "offset"))
    if not model.used:
        predicted = null if is_plain else replace(predicted, for_slope=null.for_slope)
    else:
        predicted = replace(predicted, for_slope=predicted.linear - centre)
    trouble = "" if model.converged else "did not converge, and are scored as they stopped"
    selected = dict(zip(model.coef_names, (model.coef != 0).tolist(), strict=True))
    return FoldResult(predicted, null, selected, trouble)


def unpenalised_like(estimator: Any) -> Any:
    """An unfitted estimator of the same family, without a penalty."""
    return estimator.family.unpenalised(
        {k: getattr(estimator, k) for k in estimator.family.settings}
    )
