"""Patterns of true coefficients."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.names import by_name, named_values
from bar_sim.errors import InputError, check_choice, check_count, check_keys, check_number
from bar_sim.scenarios.ar1 import padded
from bar_sim.scenarios.parts.base import Part, Spec, at_most_one, number_list
from bar_sim.scenarios.parts.laws import Law


class Coefficients(Part, ABC):
    """The true β. One that takes numbers from the generator is drawn anew for each sample."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        """One for each column. `groups` labels them from 0, and most have no names."""


def coefficients_of(setting: str, spec: Spec, names: Sequence[str] = ()) -> Coefficients:
    """A plain list, a value for some of the columns' `names`, or a part."""
    known = list(filter(None, names))
    is_part = (
        isinstance(spec, Mapping) and len(spec) == 1 and spec.keys() <= Coefficients.by_name.keys()
    )
    if known and not is_part and (named := named_values(setting, spec, known, known)) is not None:
        values = by_name(setting, named, known)
        return AtColumns(list(values), list(values.values()))
    is_list = isinstance(spec, list | tuple | np.ndarray)
    return Listed(spec) if is_list else Coefficients.of(setting, spec)


def fixed_coefficients(setting: str, spec: Spec, names: Sequence[str], groups: Ints) -> Floats:
    """Those that cannot be drawn anew for each sample."""
    unused = (rng := np.random.default_rng(0)).bit_generator.state
    coef = coefficients_of(setting, spec, names).draw(rng, names, groups)
    if rng.bit_generator.state != unused:
        raise InputError(f"{setting} cannot be random here: give their values")
    return np.asarray(coef, dtype=float)


@dataclass
class Listed(Coefficients, name="list"):
    """`first`, then zeros, then `last`."""

    first: Any = ()
    last: Any = ()

    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        return padded("coefficients", self.first, self.last, "p", len(names))


@dataclass
class Runs(Coefficients, name="runs"):
    """Each run is {value, times}, where the value may be a list. Zeros follow."""

    runs: Any

    def __post_init__(self) -> None:
        if not (isinstance(self.runs, list) and all(isinstance(r, Mapping) for r in self.runs)):
            raise InputError("write them as [{value: 3, times: 15}, ...]")
        for run in self.runs:
            check_keys(run, ("value", "times"), ("value", "times"))
            check_count("times", run["times"], least=0, most=10**6)

    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        runs = [np.tile(number_list("value", run["value"]), run["times"]) for run in self.runs]
        return Listed(np.concatenate([[], *runs])).draw(rng, names, groups)


@dataclass
class AtColumns(Coefficients, name="at"):
    """`values` at these `columns`, each a position counted from 1 or a name in a file.

    With a `law`, they are multiplied by draws from it, for each sample anew. `signs` may be random.
    """

    columns: Any
    values: Any = 1.0
    law: Spec = None
    signs: str = "kept"

    def __post_init__(self) -> None:
        check_choice("signs", self.signs, ("kept", "random"))
        self._law = None if self.law is None else Law("law", self.law)

    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        columns = self.columns if isinstance(self.columns, list) else [self.columns]
        coef, values, places = np.zeros(len(names)), number_list("values", self.values), []
        for column in columns:
            if isinstance(column, str) and any(names):
                check_choice("coefficients.at: column", column, list(filter(None, names)))
                column = names.index(column) + 1
            check_count("coefficients.at: column", column, most=len(names))
            places.append(column - 1)
        if len(values) not in (1, len(places)) or len(set(places)) < len(places):
            raise InputError(
                "coefficients.at needs distinct columns, and one value or one for each"
            )
        coef[places] = values * (self._law.draw(rng, len(places)) if self._law else 1)
        if self.signs == "random":
            coef[places] *= rng.choice([-1, 1], len(places))
        return coef


def _places(rng: np.random.Generator, placement: str, count: int, size: int) -> Ints:
    check_choice("placement", placement, ("first", "last", "spaced", "random"))
    check_count("signals", count, least=0, most=size)
    if placement == "random":
        return np.sort(rng.choice(size, count, replace=False))
    if placement == "spaced":
        return np.linspace(0, size - 1, count).round().astype(int)
    return np.arange(count) + (size - count) * (placement == "last")


@dataclass
class _Pattern(Coefficients):
    """So many `signals`, which come first, last, evenly spaced, or at random places.

    Their `signs` are kept, alternating, in halves (the first, rounded up, is kept), or random.
    """

    signals: int
    signs: str = field(default="kept", kw_only=True)
    placement: str = field(default="first", kw_only=True)

    @abstractmethod
    def _values(self, rng: np.random.Generator) -> Floats: ...

    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        check_choice("signs", self.signs, ("kept", "alternating", "halves", "random"))
        places = _places(rng, self.placement, self.signals, len(names))
        coef, order = np.zeros(len(names)), np.arange(self.signals)
        flipped = {"kept": False, "alternating": order % 2, "halves": 2 * order >= self.signals}
        flips = (
            rng.integers(2, size=self.signals) if self.signs == "random" else flipped[self.signs]
        )
        coef[places] = np.where(np.asarray(flips), -1, 1) * self._values(rng)
        return coef


@dataclass
class Equal(_Pattern, name="equal"):
    """Signals of one size. A list is repeated."""

    value: Any = 1.0

    def _values(self, rng: np.random.Generator) -> Floats:
        if len(values := number_list("value", self.value)) > self.signals > 0:
            # This is no error, since `signals` may be varied over one list.
            warnings.warn(
                f"with signals={self.signals}, the rest of value has no effect", stacklevel=2
            )
        return np.resize(values, self.signals)


@dataclass
class Spaced(_Pattern, name="spaced"):
    """Evenly spaced values."""

    first: float
    last: float

    def _values(self, rng: np.random.Generator) -> Floats:
        first, last = number_list("first and last", [self.first, self.last])
        return np.linspace(first, last, self.signals)


@dataclass
class Decaying(_Pattern, name="decaying"):
    """`first` for the first `level` signals; then times ratio^k, or over (k + 1)^power."""

    first: float = 1.0
    ratio: float | None = None
    power: float | None = None
    level: int = 1

    def _values(self, rng: np.random.Generator) -> Floats:
        at_most_one(ratio=self.ratio, power=self.power)
        check_number("first", self.first)
        check_count("level", self.level)
        k = np.maximum(np.arange(self.signals) - self.level + 1.0, 0)
        if self.power is None:
            check_number("ratio", self.ratio, low=-1, high=1)
            return self.first * np.asarray(self.ratio) ** k
        check_number("power", self.power, low=0)
        return self.first / (k + 1) ** self.power


@dataclass
class Random(_Pattern, name="random"):
    """Drawn from this law for each sample, and moved `floor` further from 0."""

    law: Spec = "normal"
    floor: float = 0.0

    def __post_init__(self) -> None:
        check_number("floor", self.floor, low=0, closed=True)
        self._law = Law("law", self.law)

    def _values(self, rng: np.random.Generator) -> Floats:
        drawn = self._law.draw(rng, self.signals)
        return drawn + np.copysign(self.floor, drawn)


@dataclass
class Grouped(Coefficients, name="grouped"):
    """So many of the scenario's groups are `signals`, each with the coefficients `within`."""

    signals: int
    within: Spec
    placement: str = "first"

    def draw(self, rng: np.random.Generator, names: Sequence[str], groups: Ints) -> Floats:
        coef, sizes = np.zeros(len(names)), np.bincount(groups)
        if sizes.max() == 1:
            raise InputError("coefficients.grouped needs factors, or the scenario's groups")
        for group in _places(rng, self.placement, self.signals, len(sizes)):
            size = sizes[group]
            within = [self.within] * size if isinstance(self.within, int | float) else self.within
            own = coefficients_of("within", within)
            coef[groups == group] = own.draw(rng, [""] * size, np.arange(size))
        return coef
