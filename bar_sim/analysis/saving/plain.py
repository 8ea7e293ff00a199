"""Dataclasses to and from JSON's types. What is read must fit its annotation."""

import math
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from bar_sim._util.numeric import Floats, Ints

_hints = cache(get_type_hints)


def to_plain(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(to_plain, value))
    if isinstance(value, float):
        return None if math.isnan(value) else max(-1e308, min(value, 1e308))
    return value if isinstance(value, int | str | None) else str(value)


def from_plain(kind: Any, value: Any) -> Any:
    """Raise TypeError, ValueError or LookupError unless the value is of this kind."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if kind in (Floats, Ints):
        array = np.array(_checked(value, list), float if kind == Floats else None)
        return array if kind == Floats else array.astype(int, casting="safe" if value else "unsafe")
    if isinstance(kind, UnionType):
        return None if value is None and NoneType in parts else from_plain(parts[0], value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{k: from_plain(hints[k], v) for k, v in _checked(value, dict).items()})
    if origin is dict:
        return {key: from_plain(parts[1], one) for key, one in _checked(value, dict).items()}
    if origin in (list, tuple, Sequence):
        if origin is tuple and parts[-1] is not ... and len(value) != len(parts):
            raise ValueError
        items = [from_plain(parts[0], one) for one in _checked(value, list)]
        return tuple(items) if origin is tuple else items
    if kind is float and not math.isfinite(_checked(value, int | float)):
        raise ValueError
    return float(value) if kind is float else _checked(value, kind)


def _checked(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError
    return value
