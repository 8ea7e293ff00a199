"""A penalty's parameter may be a list, whose values are then tuned together with λ."""

import re
from collections.abc import Callable, Iterator
from dataclasses import Field, fields, replace
from functools import wraps
from itertools import product
from math import prod
from numbers import Real
from typing import Any

import numpy as np

from bar_sim.errors import InputError

MAX_ALTERNATIVES = 1000


def takes_a_number(field: Field[Any]) -> bool:
    """By its annotation: float or int, with or without None."""
    words = set(re.findall(r"\w+", str(field.type))) - {"class", "None", "typing", "Optional"}
    return bool(words) and words <= {"float", "int"}


def lists_of(penalty: Any) -> dict[str, tuple[float, ...]]:
    own = ((one.name, getattr(penalty, one.name)) for one in fields(penalty) if takes_a_number(one))
    return {name: values for name, values in own if isinstance(values, tuple)}


def alternatives_of(penalty: Any) -> Iterator[Any]:
    """The penalty at each combination of the listed values."""
    lists = lists_of(penalty)
    for values in product(*lists.values()):
        yield replace(penalty, **dict(zip(lists, values, strict=True))) if lists else penalty


def allowing_lists(check: Callable[[Any], None]) -> Callable[[Any], None]:
    """For a `__post_init__` that checks single values: it is run on each combination instead."""

    @wraps(check)
    def checked(penalty: Any) -> None:
        for field in filter(takes_a_number, fields(penalty)):
            if np.ndim(given := getattr(penalty, field.name)):
                values = tuple(dict.fromkeys(np.ravel(np.array(given, dtype=object)).tolist()))
                if not (values and all(isinstance(one, Real) for one in values)):
                    raise InputError(
                        f"{field.name}={given} is impossible: give one or more numbers"
                    )
                object.__setattr__(penalty, field.name, values if values[1:] else values[0])
        if not (lists := lists_of(penalty)):
            check(penalty)
            return
        if prod(map(len, lists.values())) > MAX_ALTERNATIVES:
            raise InputError(
                f"{penalty.name} has more than {MAX_ALTERNATIVES:,} combinations to tune"
            )
        list(alternatives_of(penalty))

    return checked
