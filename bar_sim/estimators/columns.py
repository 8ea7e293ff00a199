"""Checks on the columns of X that name the ones at fault."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy.linalg import qr

from bar_sim._numeric import Floats, Ints
from bar_sim.errors import InputError, listed, suggest
from bar_sim.models.design import Design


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


def check_finite(x: Floats, names: Sequence[str]) -> None:
    bad = np.flatnonzero(~np.isfinite(x).all(axis=0)).tolist()
    if bad:
        raise InputError(f"X contains NaN or infinity, in {listed(names[j] for j in bad)}")


def check_independent(x: Floats, names: Sequence[str]) -> None:
    """Columns that are fitted without a penalty must not be combinations of each other."""
    design = Design.of(x)
    varying = np.flatnonzero(design.varying)
    if len(varying) >= len(x):
        raise InputError(
            f"{len(varying)} covariates cannot be fitted to {len(x)} subjects without a penalty"
        )
    triangle = qr(design.z[:, varying], mode="r")[0]
    dependent = varying[np.abs(triangle.diagonal()) < 1e-7 * np.sqrt(len(x))]
    if dependent.size:
        raise InputError(
            f"{names[dependent[0]]} is a linear combination of the covariates before it, so "
            "without a penalty its effect cannot be told apart: leave it out or penalise it"
        )
