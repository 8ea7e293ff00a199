"""Each coefficient's penalty factor and group, read from an estimator's settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.errors import InputError, listed


def by_coefficient(setting: str, given: Any, terms: Sequence[str], columns: Ints) -> list[Any]:
    """One value for each coefficient, from as many; or from one for each column of X.

    `terms` has the column of X behind each dummy or number, and `columns` that of a coefficient.
    """
    values, distinct = list(given) if np.iterable(given) else [given], list(dict.fromkeys(terms))
    if len(values) == len(columns):
        return values
    if len(values) == len(terms):
        return [values[j] for j in columns]
    if len(values) == len(distinct):
        return [dict(zip(distinct, values, strict=True))[terms[j]] for j in columns]
    raise InputError(f"{setting} has {len(values)} values for {len(columns)} coefficients")


def penalty_factors(given: Any, terms: Sequence[str], columns: Ints) -> Floats:
    """A mapping names some columns, and the others have 1."""
    if isinstance(given, Mapping):
        _check_names("penalty_factor", given, terms)
        given = [given.get(terms[j], 1.0) for j in columns]
    try:
        factors = np.array(by_coefficient("penalty_factor", given, terms, columns), dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("penalty_factor must hold numbers") from None
    if factors.ndim != 1 or not np.all((factors >= 0) & (factors < np.inf)):
        raise InputError("each penalty_factor must be a finite number, 0 or more")
    return factors


def group_labels(given: Any, terms: Sequence[str], blocks: list[Ints]) -> list[Any]:
    """A mapping labels some columns, and each of the others is a group of its own."""
    columns = np.concatenate(blocks)
    if isinstance(given, str):
        return [terms[j] for j in columns]
    if isinstance(given, Mapping):
        _check_names("groups", given, terms)
        return [given.get(terms[j], terms[j]) for j in columns]
    labels = by_coefficient("groups", given, terms, columns)
    if pd.Series(labels, dtype=object).isna().any():
        raise InputError("groups has a missing label: give a single coefficient a label of its own")
    return labels


def group_numbers(
    labels: list[Any], blocks: list[Ints], unpenalised: Bools, factors: Floats
) -> Ints | None:
    """None if every group is one coefficient. No group reaches over two linear predictors."""
    predictor = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    codes = pd.factorize(pd.Series(labels, dtype=object))[0]
    _, first, numbers = np.unique(codes * len(blocks) + predictor, True, True)
    if (
        uneven := (unpenalised != unpenalised[first][numbers])
        | (factors != factors[first][numbers])
    ).any():
        raise InputError(
            f"the group {labels[np.argmax(uneven)]} must have one penalty factor, and be "
            "unpenalised as a whole or not at all"
        )
    return None if len(first) == len(numbers) else numbers


def _check_names(setting: str, given: Mapping[str, Any], terms: Sequence[str]) -> None:
    if unknown := given.keys() - set(terms):
        raise InputError(f"{setting} names {listed(unknown)}, which is no column")
