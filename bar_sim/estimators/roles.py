"""Each coefficient's penalty factor, group and sign, read from an estimator's settings."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.names import by_name, named_values
from bar_sim.errors import InputError


class Names(NamedTuple):
    """What a setting may call the coefficients."""

    coefficients: Sequence[str]
    #: Each dummy or number, and the column of X behind it.
    columns: Sequence[str]
    terms: Sequence[str]
    #: The position among those of each coefficient.
    places: Ints
    #: X's own labels of its columns, if it has any.
    labels: Sequence[Any] | None

    @property
    def term_of_each(self) -> list[str]:
        return [self.terms[j] for j in self.places]


def by_coefficient(setting: str, given: Any, names: Names, absent: Sequence[Any]) -> list[Any]:
    """One value for each coefficient: by name, or else from as many, or from one for each column.

    A coefficient that is not named takes its entry of `absent`.
    """
    distinct = list(dict.fromkeys(names.terms))
    if (named := named_values(setting, given, distinct, names.labels)) is not None:
        found = by_name(setting, named, [*distinct, *names.columns, *names.coefficients])
        return [
            found.get(own, found.get(names.columns[j], found.get(names.terms[j], default)))
            for own, j, default in zip(names.coefficients, names.places, absent, strict=True)
        ]
    values = list(given) if np.iterable(given) else [given]
    if len(values) == len(names.places):
        return values
    if len(values) == len(names.columns):
        return [values[j] for j in names.places]
    if len(values) == len(distinct):
        by_term = dict(zip(distinct, values, strict=True))
        return [by_term[term] for term in names.term_of_each]
    raise InputError(f"{setting} has {len(values)} values for {len(names.places)} coefficients")


def penalty_factors(given: Any, names: Names) -> Floats:
    """A mapping or a Series names some columns, and the others have 1."""
    values = by_coefficient("penalty_factor", given, names, [1.0] * len(names.places))
    try:
        factors = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("penalty_factor must hold numbers") from None
    if factors.ndim != 1 or not np.all((factors >= 0) & (factors < np.inf)):
        raise InputError("each penalty_factor must be a finite number, 0 or more")
    return factors


def signs(given: Any, names: Names, rotated_groups: Ints | None) -> Floats | None:
    """One number holds for all. None if nothing is constrained."""
    size = len(names.places)
    values = (
        [given] * size
        if isinstance(given, Real)
        else by_coefficient("signs", given, names, [0] * size)
    )
    if strays := [one for one in values if isinstance(one, bool | str) or one not in (-1, 0, 1)]:
        raise InputError(
            f"signs holds {strays[0]}: give 1 for not negative, -1 for not positive, or 0"
        )
    found = np.array(values, dtype=float)
    if (
        rotated_groups is not None
        and (shared := found * (np.bincount(rotated_groups)[rotated_groups] > 1)).any()
    ):
        raise InputError(
            f"{names.coefficients[shared.nonzero()[0][0]]} is in a group, whose columns are "
            "mixed, and so can have no sign: take it out of the group, or use the sparse-group "
            "lasso"
        )
    return found if found.any() else None


def group_labels(given: Any, names: Names) -> list[Any]:
    """A mapping or a Series labels some columns, and each of the others is a group of its own."""
    if isinstance(given, str):
        return names.term_of_each
    labels = by_coefficient("groups", given, names, names.term_of_each)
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
