"""The bootstrap over subjects, for any of the estimators."""

import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from bar_sim._util.numeric import Floats, Ints
from bar_sim._util.wrappers import unwrapped
from bar_sim.data import Outcome
from bar_sim.data.checks import doubtful_counts, giving_away
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import check_pairing
from bar_sim.data.outcome import gather
from bar_sim.data.strata import check_stratified
from bar_sim.errors import FitError, InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.wrapper import Wrapper, innermost
from bar_sim.fitted.coding import Coded, Completed, is_several, rows_of
from bar_sim.models import Design
from bar_sim.tuning import balanced_folds, fold_labels
from bar_sim.tuning.folds import is_labels, n_folds_of

MAX_SAMPLES = 100_000
IMPUTED_AGAIN = (
    "imputations that were made elsewhere have seen every subject's outcome, so each part of the "
    "sample is imputed again here"
)


@dataclass(frozen=True)
class Bootstrap:
    """What `bootstrap` gives. Pass it to a fit's `summary` for percentile intervals.

    Attributes
    ----------
    coefs : ndarray
        The coefficients, with a row for each sample that gave a fit.
    failures : dict
        The number of the other samples, by cause.
    names : list of str or None
        Those of the coefficients, if X was a frame.
    """

    coefs: Floats
    failures: dict[str, int]
    names: list[str] | None = None
    _size: tuple[int, int] | None = field(default=None, repr=False)

    @property
    def se(self) -> Floats:
        """Each coefficient's standard deviation over the samples, zeros included."""
        return self.coefs.std(axis=0, ddof=1)

    @property
    def selection_frequency(self) -> Floats:
        """The share of the samples in which each coefficient is not zero."""
        return (self.coefs != 0).mean(axis=0)


def bootstrap(
    estimator: Any,
    X: Any,
    y: Any,
    n_samples: int = 100,
    *,
    n_jobs: int | None = None,
    random_state: int | None = 0,
    sample_weight: Any = None,
    offset: Any = None,
) -> Bootstrap:
    """Repeat the whole fit, screening and tuning included, on subjects drawn with replacement.

    Copies of a subject share a fold: otherwise cross-validation would test on its own training
    data and choose too small a λ. Each sample has one draw of the folds. A sample that fails is
    counted and is not drawn again. Clusters and matched sets are drawn whole, and the subjects
    that a weight counts are drawn one by one.

    Parameters
    ----------
    estimator : PenalisedEstimator or Pipeline
        How to fit each sample. It is not changed. A pipeline must end in one of our estimators.
    X, y
        As for its `fit`.
    n_samples : int
        The number of bootstrap samples, up to 100,000.
    n_jobs : int, optional
        The number of workers, as in joblib.
    random_state : int or None
        The seed of the samples.
    sample_weight, offset : array-like, optional
        As for its `fit`.

    Returns
    -------
    Bootstrap

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import CoxScenario
    >>> sample = CoxScenario(200, 3, [1, 0, -1])(np.random.default_rng(1))
    >>> from bar_sim import CoxPH
    >>> samples = bootstrap(CoxPH(), sample.X, sample.y, n_samples=10)
    >>> samples.selection_frequency[[0, 2]]
    array([1., 1.])
    """
    check_count("n_samples", n_samples, least=2, most=MAX_SAMPLES)
    final_step(estimator).check_settings()
    outcome = checked_outcome(estimator, X, y, sample_weight, offset, "bootstrap")
    table = coded_once(estimator, X)
    seeds = np.random.SeedSequence(random_state).spawn(n_samples)
    results = Parallel(n_jobs=n_jobs)(delayed(_refit)(estimator, table, outcome, s) for s in seeds)
    failures = Counter(result for result in results if isinstance(result, str))
    coefs = [result for result in results if not isinstance(result, str)]
    if len(coefs) < 2:
        raise FitError(f"the bootstrap samples gave no fits: {failures.most_common(1)[0][0]}")
    if len(set(map(len, coefs))) > 1:
        raise InputError("the pipeline gives each sample other columns, so they cannot be compared")
    names = None
    if isinstance(table, Coded) and table.coding.are_named:
        (reader := clone(final_step(estimator)))._learn_coding(table)
        names = reader._coef_names()
    return Bootstrap(np.array(coefs), dict(failures), names, outcome._size)


def checked_outcome(estimator: Any, X: Any, y: Any, weights: Any, offset: Any, what: str) -> Any:
    """For a procedure whose own fits run without the checks: the data get them here, once."""
    last = final_step(estimator)
    rows = X[0] if is_several(X) else X
    check_pairing(rows, y, sample_weight=weights, offset=offset, cv=last.cv)
    reader = clone(last)
    if innermost(estimator) is last:
        x = _with_means(reader._learn_coding(clone(estimator)._learn_coding(X)).matrix)
        outcome = reader.read_outcome(y, x.shape[0], weights, offset)
        faults = reader._data_faults(x, outcome)
    else:
        frame = _numeric_part(X)
        x, names = frame.to_numpy(float, na_value=np.nan), list(map(str, frame))
        outcome = reader.read_outcome(y, len(x), weights, offset)
        leaking = (f"{one}, unless a step does" for one in giving_away(x, names, outcome))
        faults = chain(outcome._faults(), doubtful_counts(x, outcome), leaking)
    check_all_given(unwrapped(estimator).model, outcome, what)
    for fault in faults if last.checks else ():
        warnings.warn(fault, stacklevel=3)
    return outcome


def _with_means(x: Any) -> Any:
    """In the place of any missing values."""
    if sparse.issparse(x) or not (gaps := np.isnan(x)).any():
        return x
    return np.where(gaps, np.nansum(x, axis=0) / np.maximum((~gaps).sum(axis=0), 1), x)


def column_spreads(x: Any) -> Floats:
    return Design.of(_with_means(x)).scale


def _numeric_part(X: Any) -> pd.DataFrame:
    """What can be checked of a pipeline's X, before its steps have made numbers of it all."""
    X = as_pandas(X)
    frame = pd.DataFrame(sparse.csc_array(X)[:, :20].toarray() if sparse.issparse(X) else X)
    frame = frame if isinstance(X, pd.DataFrame) else frame.add_prefix("x")
    return frame.select_dtypes(["number", "bool"])


def check_all_given(fit: Any, outcome: Any, what: str) -> None:
    """An estimator that has been fitted with weights or an offset is not redone without them."""
    if (model := getattr(fit, "model_", None)) is None:
        return
    if model.has_offset and outcome.offset is None:
        raise InputError(f"this fit has an offset, so its {what} needs offset too")
    if model.sample.weight_type and outcome.weights is None:
        raise InputError(f"this fit has weights, so its {what} needs sample_weight too")
    check_stratified(model.strata, outcome)


def final_step(estimator: Any) -> PenalisedEstimator:
    """The estimator itself, or the one inside a pipeline or a wrapper, which has the settings."""
    last = innermost(unwrapped(estimator).model)
    if not isinstance(last, PenalisedEstimator) or hasattr(estimator, "best_estimator_"):
        raise InputError(
            f"a {type(estimator).__name__} is not one of bar-sim's models: give one of those, or a "
            "pipeline that ends in one"
        )
    return last


def coded_once(estimator: Any, X: Any) -> Any:
    """Levels become dummies before rows are drawn, since a part of the rows may lack one."""
    if not isinstance(estimator, PenalisedEstimator | Wrapper):
        return X
    coded = clone(estimator)._learn_coding(X)
    if isinstance(coded, Completed) and not isinstance(X, Coded):
        warnings.warn(IMPUTED_AGAIN, stacklevel=3)
    return replace(coded, matrix=sparse.csr_array(X)) if sparse.issparse(X) else coded


def _refit(estimator: Any, table: Any, outcome: Any, seed: np.random.SeedSequence) -> Floats | str:
    """The coefficients of one sample, or why it has none."""
    whole = clone(estimator)
    refit = final_step(whole)
    refit.checks, refit.repeats = False, 1
    draw = _draw_clusters if outcome.copies is None else _draw_copies
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always")
        try:
            rows, sample, refit.cv = draw(outcome, refit.cv, np.random.default_rng(seed))
            whole.fit(rows_of(table, rows), sample)
        except (InputError, FitError) as error:
            return str(error)
    model = unwrapped(whole).model.model_
    return model.coef if model.converged else str(caught[-1].message)


def _draw_clusters(outcome: Outcome, cv: Any, rng: np.random.Generator) -> tuple[Ints, Any, Ints]:
    """The rows of one sample, their outcome, and their folds."""
    clusters = cluster_of(outcome)
    sizes, has_event = np.bincount(clusters), np.bincount(clusters, outcome.event) > 0
    rows, pick = _rows_of_picks(clusters, rng.integers(len(sizes), size=len(sizes)))
    drawn, copy_of = np.unique(clusters[rows], return_inverse=True)
    cv = cv if is_labels(cv) else n_folds_of(cv)
    if is_labels(cv):
        folds = np.asarray(cv)[rows]
    elif has_event[drawn].sum() >= cv:
        folds = balanced_folds(has_event[drawn], cv, rng)[copy_of]
    else:
        folds = np.zeros(len(rows), dtype=int)  # Refused, but only by a fit that needs folds.
    return rows, outcome.resampled(rows, pick), folds


def _draw_copies(outcome: Any, cv: Any, rng: np.random.Generator) -> tuple[Ints, Any, Ints]:
    """The same where a row counts several subjects. They get their folds, and are then drawn."""
    clusters, copies = cluster_of(outcome), outcome.copies
    by_fold, cv = copies[:, None], cv if is_labels(cv) else n_folds_of(cv)
    if not is_labels(cv) and copies @ outcome.event >= cv:
        by_fold = fold_labels(cv, outcome.event, rng, clusters, copies)
    cells = by_fold[np.unique(clusters, return_index=True)[1]]
    drawn = rng.multinomial(cells.sum(), cells.ravel() / cells.sum()).reshape(cells.shape)
    picks, folds = np.nonzero(drawn)
    rows, pick = _rows_of_picks(clusters, picks)
    sample = outcome.resampled(rows, pick).with_copies(drawn[picks, folds][pick])
    return rows, sample, np.asarray(cv)[rows] if is_labels(cv) else folds[pick]


def cluster_of(outcome: Outcome) -> Ints:
    """For each row, what is resampled as a whole."""
    return np.arange(len(outcome)) if (clusters := outcome.clusters) is None else clusters


def _rows_of_picks(clusters: Ints, picks: Ints) -> tuple[Ints, Ints]:
    """The rows of the picked clusters, and the number of the pick that each belongs to."""
    sizes = np.bincount(clusters)
    rows = np.argsort(clusters, kind="stable")[gather(sizes, picks)]
    return rows, np.repeat(np.arange(len(picks)), sizes[picks])
