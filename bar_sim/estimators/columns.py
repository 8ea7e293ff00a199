"""Checks on the columns of X that name the ones at fault."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, qr

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, listed, suggest
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares


def positions(setting: str, columns: Any, names: Sequence[str]) -> Ints:
    """Turn a setting that lists columns, by name or by position, into positions."""
    found = []
    for column in [columns] if isinstance(columns, str | Integral) else columns:
        if isinstance(column, str) and column in names:
            found.append(names.index(column))
        elif (
            isinstance(column, Integral)
            and not isinstance(column, bool)
            and 0 <= int(column) < len(names)
        ):
            found.append(int(column))
        else:
            raise InputError(
                f"{setting} names {column!r}, which is no column: {suggest(column, names)}"
            )
    return np.array(list(dict.fromkeys(found)), dtype=int)


def check_finite(x: Any, names: Callable[[], Sequence[str]]) -> None:
    values = x.data if sparse.issparse(x) else x
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()) or np.isfinite(values).all():
            return
    if sparse.issparse(x):
        entries = x.tocoo()
        bad = np.unique(entries.col[~np.isfinite(entries.data)])
    else:
        bad = np.flatnonzero(~np.isfinite(x).all(axis=0))
    known = names()
    raise not_finite(known[j] for j in bad)


def not_finite(names: Iterable[Any]) -> InputError:
    return InputError(
        f"X contains NaN or infinity, in {listed(names)}. For missing values, leave out their "
        "rows, or wrap the estimator in Imputed"
    )


def check_independent(x: Any, names: Sequence[str]) -> None:
    """Columns that are fitted without a penalty must not be combinations of each other."""
    n = x.shape[0]
    scaled = Design.of(x)
    varying = np.flatnonzero(scaled.varying)
    if len(varying) >= n:
        raise InputError(
            f"{len(varying)} covariates cannot be fitted to {n} subjects without a penalty"
        )
    if scaled.is_sparse:
        first = first_dependent(LeastSquares(scaled.columns(varying), np.zeros(n), n).gram, n)
    else:
        triangle = qr(scaled.dense(varying), mode="r")[0]
        first = next(
            iter(np.flatnonzero(np.abs(triangle.diagonal()) < 1e-7 * np.sqrt(n)).tolist()), None
        )
    if first is not None:
        raise InputError(
            f"{names[varying[first]]} is a linear combination of the covariates before it, so "
            "without a penalty its effect cannot be told apart: leave it out or penalise it"
        )


def first_dependent(gram: Floats, size: float) -> int | None:
    """The first column that earlier ones span, in a Gram matrix with a diagonal of about `size`."""
    if not gram.size:
        return None
    factor, failed_at = lapack.dpotrf(gram)
    pivots = factor.diagonal()[: failed_at - 1 if failed_at else None]
    tiny = np.flatnonzero(pivots**2 < 1e-12 * size)
    return int(tiny[0]) if tiny.size else failed_at - 1 if failed_at else None


def column_ranges(x: Any) -> Floats:
    if sparse.issparse(x):
        return (x.max(axis=0) - x.min(axis=0)).toarray().ravel()
    return np.ptp(x, axis=0)
