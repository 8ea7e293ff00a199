"""How a part of a scenario is named in a config, and built from there."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_choice, check_keys, check_number, listed

#: A part itself; its name; or a mapping from its name to its settings, or to the first of them.
Spec = Any


class Part:
    """Each kind of part has a base class, which knows its subclasses by the names they declare."""

    by_name: ClassVar[dict[str, type[Any]]]

    def __init_subclass__(cls, name: str | None = None) -> None:
        if Part in cls.__bases__:
            cls.by_name = {}
        if name:
            cls.by_name[name] = cls

    @classmethod
    def of(cls, setting: str, spec: Spec) -> Self:
        """The part that this setting of a config stands for."""
        if isinstance(spec, cls):
            return spec
        spec = {spec: None} if isinstance(spec, str) else spec
        if not (isinstance(spec, Mapping) and len(spec) == 1):
            raise InputError(
                f"{setting}={spec} is impossible: name one of {listed(cls.by_name, 20)}, with its "
                "settings inside it, as {NAME: {KEY: VALUE}}"
            )
        [(name, settings)] = spec.items()
        check_choice(setting, name, cls.by_name)
        try:
            return _built(cls.by_name[name], settings)
        except InputError as error:
            raise error.prefixed(f"{setting}.{name}: ") from None

    def _check(self, scenario: Any) -> None:
        """Refuse the scenario's other parts if it cannot go with them, and learn what it needs."""
        return

    @classmethod
    def several(cls, setting: str, spec: Spec) -> list[Self]:
        """From none, one or a list."""
        specs = spec if isinstance(spec, list | tuple) else [spec]
        return [cls.of(setting, one) for one in specs if one not in (None, "none")]


def _built(kind: type[Any], settings: Any) -> Any:
    parameters = inspect.signature(kind).parameters
    if not isinstance(settings, Mapping):
        settings = {} if settings is None else {next(iter(parameters), "value"): settings}
    required = [name for name, one in parameters.items() if one.default is one.empty]
    check_keys(settings, parameters, required)
    return kind(**settings)


def number_list(name: str, values: Any) -> Floats:
    """One number, or a list of them."""
    is_list = isinstance(values, Sequence | np.ndarray) and not isinstance(values, str)
    if is_list and not len(values):
        raise InputError(f"{name} is an empty list")
    for value in values if is_list else [values]:
        check_number(name, value)
    return np.atleast_1d(np.array(values, dtype=float))


def for_each(name: str, values: Any, count: int) -> Floats:
    """One number for all, or a list with one for each."""
    array = number_list(name, values)
    if len(array) not in (1, count):
        raise InputError(f"{name} has {len(array)} values: give one, or {count}")
    return np.broadcast_to(array, count)


def at_most_one(**settings: Any) -> None:
    """Refuse two settings that say the same thing in different ways."""
    if len(given := [name for name, value in settings.items() if value is not None]) > 1:
        raise InputError(f"give {' or '.join(given)}, and not both")


def block_labels(name: str, sizes: Any, p: int) -> np.ndarray:
    """A label for each of p columns, from one size for all blocks or from those of the first.

    Each column after a list of sizes is a block of its own.
    """
    counts = number_list(name, sizes)
    if (counts % 1).any() or counts.min() < 1:
        raise InputError(f"{name}={sizes} is impossible: sizes are whole numbers from 1")
    if np.ndim(sizes) == 0:
        return np.arange(p) // int(counts[0])
    if counts.sum() > p:
        raise InputError(f"{name}={sizes} is impossible: there are only {p} columns")
    every = np.append(counts, np.ones(p - int(counts.sum()))).astype(int)
    return np.repeat(np.arange(len(every)), every)
