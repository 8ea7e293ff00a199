"""A file of estimates that were computed elsewhere, with a row for each replication and method."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, check_keys, listed
from bar_sim.io.cells import shown
from bar_sim.io.sheet import Sheet, fold, read_sheet
from bar_sim.io.values import MISSING, Values

_REPLICATION = ("replication", "replicate", "rep", "dataset", "sim", "iteration", "iter", "run")
_COEFFICIENT = re.compile(r"(b|beta|β|coef|theta|estimate|est|x)[ _.]?(\d*)")
#: What a file may say of each coefficient, beside its estimate.
PARTS = ("se", "lower", "upper", "true")
_OF_BROOM = {"se": "std_error", "lower": "conf_low", "upper": "conf_high"}
#: A column with more values than this is not taken for a setting.
_MOST_LEVELS = 20


@dataclass(frozen=True)
class Source:
    """The settings under a scenario's `estimates`. docs/from-elsewhere.md explains them."""

    file: str
    by: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    scores: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    replication: str | None = None
    method: str = "method"
    blank: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, settings: Any) -> Self:
        given = dict(settings) if isinstance(settings, Mapping) else {"file": settings}
        check_keys(given, [one.name for one in fields(cls)], ["file"])
        if given.get("blank") not in (None, "zero"):
            raise InputError(f"blank={given['blank']} is impossible: it may only be zero")
        for key, value in given.items():
            several = tuple(map(str, value if isinstance(value, list) else [value]))
            given[key] = several if getattr(cls, key, None) == () else value and str(value)
        return cls(**given)


@dataclass(frozen=True)
class Estimates:
    """Each array has a row for each of the file's."""

    #: The settings of each scenario; and for each of its replications, each method's row.
    levels: list[dict[str, Any]]
    rows: list[list[dict[str, int]]]
    methods: list[str]
    names: list[str]
    coef: Floats
    parts: dict[str, Floats]
    others: dict[str, Floats]

    @cached_property
    def selectors(self) -> set[str]:
        """The methods that give only 0 and 1, for whether a covariate is selected."""
        is_flag: Any = (np.isin(self.coef, (0, 1)) | np.isnan(self.coef)).all(axis=1)
        pairs = [pair for own in self.rows for each in own for pair in each.items()]
        any_selected = {method for method, row in pairs if (self.coef[row] == 1).any()}
        return any_selected - {method for method, row in pairs if not is_flag[row]}

    def size(self, scenario: int) -> int:
        """A scenario with fewer coefficients leaves the last columns blank."""
        own = [row for each in self.rows[scenario] for row in each.values()]
        given = np.vstack([self.coef[own], self.parts.get("true", self.coef)[own]])
        return int(np.flatnonzero(~np.isnan(given).all(axis=0)).max(initial=0)) + 1


def read_estimates(path: Path, source: Source) -> Estimates:
    status = path.stat()
    return _read(path, source, (status.st_size, status.st_ctime_ns))


@lru_cache(4)
def _read(path: Path, source: Source, stamp: object) -> Estimates:
    try:
        sheet = read_sheet(path, [source.method], lambda _: None, source.sheet, source.encoding)
        return _Reader(sheet, source).estimates()
    except InputError as error:
        raise error.prefixed(f"{source.file}: ") from None


class _Reader:
    """Each step takes its columns out of `left`."""

    def __init__(self, sheet: Sheet, source: Source) -> None:
        self.sheet, self.source = sheet, source
        dropped = set(map(sheet.find, source.exclude))
        self.left = [j for j, name in enumerate(sheet.names) if name and j not in dropped]
        self.values = Values(sheet, self.left, source.decimal)

    def estimates(self) -> Estimates:
        source = self.source
        settings = {
            as_name(self.sheet.names[j]): self._levels(j) for j in map(self._take, source.by)
        }
        methods = self._texts(self._take(source.method))
        numbers = self._levels(self._replication())
        columns = list(map(self._take, source.columns)) or self._numbered_columns()
        names = [self.sheet.names[j] for j in columns]
        parts = {part: own for part in PARTS if (own := self._beside(names, part)) is not None}
        if len(parts.keys() & {"lower", "upper"}) == 1:
            raise InputError("an interval needs both its lower and its upper end")
        keys = pd.DataFrame({"method": methods, "replication": numbers})
        keys["scenario"], levels = _scenarios(settings, len(keys))
        self._check_settings(keys)
        coef = np.column_stack([self._numbers(j) for j in columns])
        rows = _by_replication(keys, len(levels))
        others = {as_name(self.sheet.names[j]): self._numbers(j) for j in self.left}
        found = Estimates(levels, rows, list(dict.fromkeys(methods)), names, coef, parts, others)
        self._check_blanks(found, columns, keys["scenario"].to_numpy())
        return found

    def _take(self, name: str) -> int:
        if (column := self.sheet.find(name)) not in self.left:
            raise InputError(f"the column {name} is named twice")
        self.left.remove(column)
        return column

    def _replication(self) -> int:
        present = {fold(self.sheet.names[j]) for j in self.left}
        usual = next((name for name in _REPLICATION if name in present), None)
        if not (name := self.source.replication or usual):
            raise InputError("it has no column replication: name the one that numbers them")
        return self._take(name)

    def _texts(self, column: int) -> list[str]:
        labels = self.sheet.labels.get(column, {})
        texts = [labels.get(cell) or shown(cell) for cell in self.sheet.columns[column]]
        for row, text in enumerate(texts):
            if fold(text) in MISSING - {"null"} or "${" in text:
                raise InputError(f"{self.sheet.cell(column, row)} cannot be a label")
        return texts

    def _levels(self, column: int) -> list[Any]:
        numbers, words = self.values.parse(column)
        if words or column in self.sheet.labels or not np.isfinite(numbers).all():
            return self._texts(column)
        return [int(one) if one.is_integer() else one for one in numbers.tolist()]

    def _numbers(self, column: int) -> Floats:
        if self.values.parse(column)[1] and not self.values.strays(column):  # TRUE and FALSE.
            return self.values.events(column, "", None, lambda _: None)
        return self.values.numbers(column, infinite=True)

    def _numbered_columns(self) -> list[int]:
        matches = [(j, _COEFFICIENT.fullmatch(fold(self.sheet.names[j]))) for j in self.left]
        found = sorted((int(m[2] or 1), m[1], j) for j, m in matches if m)
        numbers, stems = [one[0] for one in found], {one[1] for one in found}
        if len(stems) != 1 or numbers != list(range(1, len(found) + 1)):
            seen = f", but has {listed(self.sheet.names[j] for *_, j in found)}" * bool(found)
            raise InputError(
                f"it needs the estimates as b1, b2 and so on{seen}: list their columns in order "
                "under columns, or the others under exclude"
            )
        return [self._take(self.sheet.names[j]) for *_, j in found]

    def _beside(self, names: list[str], part: str) -> Floats | None:
        """As se1, se_b1 or b1_se; and for a single coefficient, se."""
        present = {as_name(fold(self.sheet.names[j])): self.sheet.names[j] for j in self.left}
        found = np.full((len(self.sheet.lines), len(names)), np.nan)
        for k, name in enumerate(map(as_name, map(fold, names))):
            forms = [f"{part}{k + 1}", f"{part}_{k + 1}", f"{part}_{name}", f"{name}_{part}"]
            forms += [_OF_BROOM.get(part, part)] * (len(names) == 1)
            if own := next(
                (one for one in forms + [part] * (len(names) == 1) if one in present), None
            ):
                found[:, k] = self._numbers(self._take(present[own]))
        return None if np.isnan(found).all() else found

    def _check_settings(self, keys: pd.DataFrame) -> None:
        """Rows of different scenarios must never be pooled."""
        scores, suspects = set(map(self.sheet.find, self.source.scores)), []
        is_repeated = keys.duplicated()
        for j in set(self.left) - scores:
            name, cells = fold(self.sheet.names[j]), pd.Series(self.sheet.texts(j))
            counts = cells.value_counts()
            is_text = bool(self.values.parse(j)[1] and self.values.strays(j))
            is_few = 1 < len(counts) <= min(_MOST_LEVELS, len(cells) / 4)
            is_shared = cells.groupby([keys["scenario"], keys["replication"]]).nunique().max() == 1
            is_even = counts.max() <= 2 * counts.min() or keys["method"].nunique() > 1
            is_varied = cells.groupby(keys["scenario"]).nunique().max() > 1
            is_like = is_text or (is_few and (is_repeated.any() or (is_shared and is_even)))
            if is_like and is_varied and name != "converged" and not name.startswith("true"):
                suspects.append(j)
            elif is_text:
                self.left.remove(j)  # It says nothing.
        names = listed(self.sheet.names[j] for j in sorted(suspects))
        if is_repeated.any():
            method, number, _ = keys.iloc[row := int(is_repeated.argmax())]
            raise InputError(
                f"line {self.sheet.lines[row]} repeats replication {number} of {method}: name the "
                "columns that tell the scenarios apart under "
                f"by{f', such as {names}' * bool(names)}"
            )
        if suspects:
            raise InputError(
                f"{names} may be a setting of the scenarios: name it under by, or else under "
                "scores or exclude"
            )

    def _check_blanks(self, found: Estimates, columns: list[int], scenarios: Any) -> None:
        """A row without any estimate is a fit that failed."""
        sizes = np.array([found.size(k) for k in range(len(found.levels))])[scenarios]
        blank = np.isnan(found.coef) & (np.arange(len(columns)) < sizes[:, None])
        if self.source.blank:
            blank |= np.isnan(found.coef) & ("true" not in found.parts)
            found.coef[blank] = 0.0
        elif (gaps := np.argwhere(blank & ~np.isnan(found.coef).all(axis=1, keepdims=True))).size:
            raise InputError(
                f"{self.sheet.cell(columns[gaps[0, 1]], gaps[0, 0])} is no estimate: if it means "
                "that the covariate was not selected, set blank: zero"
            )


def _scenarios(settings: dict[str, list[Any]], n_rows: int) -> tuple[Any, list[dict[str, Any]]]:
    """Each row's scenario, and their settings: numbers in rising order, and texts as they come."""
    if not settings:
        return np.zeros(n_rows, dtype=int), [{}]
    ranks = [
        pd.factorize(np.array(own), sort=not isinstance(own[0], str))[0]
        for own in settings.values()
    ]
    _, firsts, places = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
    return places.ravel(), [{name: own[row] for name, own in settings.items()} for row in firsts]


def _by_replication(keys: pd.DataFrame, n_scenarios: int) -> list[list[dict[str, int]]]:
    found: list[dict[Any, dict[str, int]]] = [{} for _ in range(n_scenarios)]
    for row, (method, number, scenario) in enumerate(keys.itertuples(index=False)):
        found[scenario].setdefault(number, {})[method] = row
    return [[own[number] for number in sorted(own)] for own in found]


def as_name(column: str) -> str:
    """One that a formula can use."""
    return re.sub(r"\W+", "_", column).strip("_")
