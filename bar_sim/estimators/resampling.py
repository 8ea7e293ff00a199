"""The bootstrap over subjects, for any of the estimators."""

import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from bar_sim._numeric import Floats, Ints
from bar_sim.data.frames import Encoding, as_pandas
from bar_sim.data.outcome import gather
from bar_sim.errors import FitError, InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.tuning import balanced_folds


@dataclass(frozen=True)
class Bootstrap:
    """What `bootstrap` gives. Pass it to a fit's `summary` for percentile intervals.

    Attributes
    ----------
    coefs : ndarray
        The coefficients, with a row for each sample that gave a fit.
    failures : dict
        The number of the other samples, by cause.
    """

    coefs: Floats
    failures: dict[str, int]

    @property
    def se(self) -> Floats:
        """Each coefficient's standard deviation over the samples, zeros included."""
        return self.coefs.std(axis=0, ddof=1)

    @property
    def selection_frequency(self) -> Floats:
        """The share of the samples in which each coefficient is not zero."""
        return (self.coefs != 0).mean(axis=0)


def bootstrap(
    estimator: PenalisedEstimator,
    X: Any,
    y: Any,
    n_samples: int = 100,
    *,
    n_jobs: int | None = None,
    random_state: int | None = 0,
) -> Bootstrap:
    """Repeat the whole fit, screening and tuning included, on subjects drawn with replacement.

    Copies of a subject share a fold: otherwise cross-validation would test on its own training
    data and choose too small a λ. Each sample has one draw of the folds. A sample that fails is
    counted and is not drawn again.

    Parameters
    ----------
    estimator : PenalisedEstimator
        How to fit each sample. It is not changed.
    X, y
        As for its `fit`.
    n_samples : int
        The number of bootstrap samples.
    n_jobs : int, optional
        The number of workers, as in joblib.
    random_state : int or None
        The seed of the samples.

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
    check_count("n_samples", n_samples, least=2)
    estimator.check_settings()
    table, estimator = table_of(estimator, X)
    outcome = estimator._outcome_of(table, y)
    seeds = np.random.SeedSequence(random_state).spawn(n_samples)
    results = Parallel(n_jobs=n_jobs)(delayed(_refit)(estimator, table, outcome, s) for s in seeds)
    failures = Counter(result for result in results if isinstance(result, str))
    coefs = [result for result in results if not isinstance(result, str)]
    if len(coefs) < 2:
        raise FitError(f"the bootstrap samples gave no fits: {failures.most_common(1)[0][0]}")
    return Bootstrap(np.array(coefs), dict(failures))


def table_of(estimator: PenalisedEstimator, X: Any) -> tuple[Any, PenalisedEstimator]:
    """X in a form whose rows can be drawn, and the estimator to fit to that form.

    Levels become dummies first, since a part of the rows may lack one.
    """
    X = as_pandas(X)
    if not Encoding.is_needed(X):
        plain = sparse.csr_array(X) if sparse.issparse(X) else np.asarray(X)
        return (X if isinstance(X, pd.DataFrame) else plain), estimator
    reader, copy = clone(estimator), clone(estimator)
    table = pd.DataFrame(reader._covariates(X, reset=True), columns=reader._column_names())
    for name in ("unpenalised", "recurrent", "terminal"):
        if getattr(copy, name, None) is not None:
            setattr(copy, name, reader._positions(name, getattr(copy, name)).tolist())
    return table, copy


def rows_of(table: Any, rows: Ints) -> Any:
    return table.take(rows) if isinstance(table, pd.DataFrame) else table[rows]


def _refit(
    estimator: PenalisedEstimator, table: Any, outcome: Any, seed: np.random.SeedSequence
) -> Floats | str:
    """The coefficients of one sample, or why it has none."""
    rng = np.random.default_rng(seed)
    units = np.arange(len(outcome)) if outcome.units is None else outcome.units
    counts, has_event = np.bincount(units), np.bincount(units, outcome.event) > 0
    picks = rng.integers(len(counts), size=len(counts))
    rows = np.argsort(units, kind="stable")[gather(counts, picks)]
    drawn, copy_of = np.unique(units[rows], return_inverse=True)
    refit = clone(estimator)
    refit.checks, refit.repeats = False, 1
    if np.ndim(refit.cv):
        refit.cv = np.asarray(refit.cv)[rows]
    elif has_event[drawn].sum() >= refit.cv:
        refit.cv = balanced_folds(has_event[drawn], refit.cv, rng)[copy_of]
    else:
        refit.cv = np.zeros(len(rows), dtype=int)  # Refused, but only by a fit that needs folds.
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always")
        try:
            copies = outcome.resampled(rows, np.repeat(np.arange(len(picks)), counts[picks]))
            refit.fit(rows_of(table, rows), copies)
        except (InputError, FitError) as error:
            return str(error)
    return refit.coef_ if refit.converged_ else str(caught[-1].message)
