"""Tables of covariates: which level is the reference, and pandas or polars frames as numbers."""

import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError, all_at_once, listed

#: Text with more values than this is no factor unless the user says so.
MOST_LEVELS = 30
MAX_LEVELS, MAX_CELLS = 5000, 100_000_000
_RARE = 5


def reference_first(levels: Sequence[Any], sizes: Sequence[int]) -> list[Any]:
    """The first level is the reference, unless it is so rare that every contrast would be noise."""
    commonest = int(np.argmax(sizes))
    rare = sizes[0] < _RARE and sizes[commonest] >= 2 * _RARE
    first = commonest if rare else 0
    return [levels[first], *levels[:first], *levels[first + 1 :]]


def as_pandas(table: Any) -> Any:
    """Any kind of data frame as pandas's, and anything else as it is."""
    if not isinstance(table, pd.DataFrame):
        if isinstance(table, np.ndarray) or not nw.dependencies.is_into_dataframe(table):
            return table
        frame = nw.from_native(table, eager_only=True)
        table = frame.to_pandas()
        for name in _without_order(frame):
            table[name] = _with_sorted_levels(table[name])
    if not any(isinstance(kind, pd.ArrowDtype) for kind in set(table.dtypes)):
        return table
    return pd.concat([_without_arrow(column) for _, column in table.items()], axis=1)


def _without_arrow(column: pd.Series) -> pd.Series:
    """Arrow's dictionary is a categorical, but pandas does not treat it as one."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    plain = column.array.__arrow_array__().to_pandas().set_axis(column.index).rename(column.name)
    return (
        _with_sorted_levels(plain) if is_polars_categorical(column.dtype.pyarrow_dtype) else plain
    )


def is_polars_categorical(arrow_type: Any) -> bool:
    """Its levels stand as the rows brought them. The codes of pandas and R are signed integers."""
    return str(getattr(arrow_type, "index_type", "")) == "uint32" and not arrow_type.ordered


def _without_order(frame: Any) -> list[str]:
    """The categorical columns that declare no order of their levels, as an Enum would."""
    if frame.implementation.is_pyarrow():
        return [one.name for one in frame.to_native().schema if is_polars_categorical(one.type)]
    is_polars = frame.implementation.is_polars()
    return [name for name, kind in frame.schema.items() if is_polars and kind == nw.Categorical]


def _with_sorted_levels(column: pd.Series) -> pd.Series:
    """Numbers by size and then words by the alphabet, as in a file."""
    column = column.cat.remove_unused_categories()
    levels = column.cat.categories
    sizes = pd.to_numeric(levels, errors="coerce").fillna(np.inf)
    keys = sorted(zip(sizes, levels.astype(str).str.casefold(), levels, strict=True))
    return column.cat.reorder_categories([level for *_, level in keys])


def in_days(values: Any, name: str) -> Any:
    """Durations as numbers of days. A date is refused, since it has no origin."""
    array = np.asarray(values)
    kind = pd.api.types.infer_dtype(array.ravel()) if array.dtype.kind in "OmM" else ""
    if kind.startswith("date"):
        raise InputError(f"{name} holds dates: subtract the date of entry, or another origin")
    if kind.startswith("timedelta"):
        return (pd.to_timedelta(array.ravel()) / pd.Timedelta(days=1)).to_numpy()
    return values


class Factor(NamedTuple):
    """A column of levels as a fit sees it: the reference level, and each dummy's level by name."""

    reference: str
    dummies: dict[str, str]


@dataclass(frozen=True)
class Encoding:
    """For each column of a table: its levels with the reference first, or None for a number."""

    levels: dict[str, list[str] | None]
    #: The declared categories that no row had. They have no effect, and so are as the reference.
    unused: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        if frame.columns.has_duplicates:
            raise InputError(
                f"several columns are named {frame.columns[frame.columns.duplicated()][0]}"
            )
        levels, unused, problems = {}, {}, {}
        for name, column in frame.rename(columns=str).items():
            declared = _categories(column)
            try:
                levels[name] = found = _levels(name, column, declared)
                if found is None:
                    _numbers(name, column)
            except InputError as error:
                problems[name] = error
                continue
            if declared and found and len(declared) > len(found):
                unused[name] = sorted(set(declared) - set(found))
        if problems:
            raise all_at_once(problems)
        return cls(levels, unused)

    @staticmethod
    def is_needed(table: Any) -> bool:
        return isinstance(table, pd.DataFrame) and any(
            t.kind not in "biuf" for t in set(table.dtypes)
        )

    @property
    def terms(self) -> dict[str, list[str]]:
        """The columns that each one becomes."""
        return {
            name: [f"{name}={level}" for level in levels[1:]] if levels and levels[1:] else [name]
            for name, levels in self.levels.items()
        }

    @property
    def factors(self) -> list[Factor]:
        return [
            Factor(levels[0], dict(zip(terms, levels[1:], strict=True)))
            for levels, terms in zip(self.levels.values(), self.terms.values(), strict=True)
            if levels and levels[1:]
        ]

    def only(self, names: Collection[str]) -> Self:
        return replace(self, levels={k: v for k, v in self.levels.items() if k in names})

    def numbers(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Other columns are ignored. A missing value stays missing."""
        for name, levels in self.levels.items():
            check_levels(name, len(levels or ()))
        names = [term for terms in self.terms.values() for term in terms]
        if twice := [name for name, uses in Counter(names).items() if uses > 1]:
            raise InputError(f"two covariates would be named {listed(twice)}: rename a column")
        if len(names) > len(self.levels):
            check_size(len(frame), len(names))
        table, start = np.empty((len(frame), len(names)), order="F"), 0
        for name, values in self._values(frame).items():
            if levels := self.levels[name]:
                dummies = values[:, None] == np.arange(1, max(len(levels), 2))
                block = np.where(np.isnan(values)[:, None], np.nan, dummies)
            else:
                block = values[:, None]
            table[:, start : start + block.shape[1]] = block
            start += block.shape[1]
        return pd.DataFrame(table, frame.index, names, copy=False)

    def typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The same columns as numbers and as pandas's categoricals, for a formula."""
        typed: dict[str, Any] = self._values(frame)
        for name, levels in self.levels.items():
            if levels:
                places = np.nan_to_num(typed[name], nan=-1).astype(int)
                typed[name] = pd.Categorical.from_codes(places, levels)
        return pd.DataFrame(typed, frame.index)

    def _values(self, frame: pd.DataFrame) -> dict[str, Floats]:
        """Each column's numbers, or each row's place among its levels."""
        frame = frame.rename(columns=str)
        if absent := [name for name in self.levels if name not in frame]:
            raise InputError(f"there is no column {listed(absent)}")
        if twice := set(frame.columns[frame.columns.duplicated()]) & self.levels.keys():
            raise InputError(f"several columns are named {listed(twice)}")
        return {
            name: self._places(name, frame[name], levels) if levels else _numbers(name, frame[name])
            for name, levels in self.levels.items()
        }

    def _places(self, name: str, column: pd.Series, levels: list[str]) -> Floats:
        unused = self.unused.get(name, [])
        exact = dict.fromkeys(unused, 0) | {level: k for k, level in enumerate(levels)}
        # Letter case counts only where it tells two levels apart.
        spellings = Counter(level.casefold() for level in exact)
        known = {k.casefold(): v for k, v in exact.items() if spellings[k.casefold()] == 1} | exact
        codes, distinct = pd.factorize(column)
        texts = list(map(_text, distinct))
        places = [known.get(text, known.get(text.casefold())) for text in texts]
        if unseen := [text for text, place in zip(texts, places, strict=True) if place is None]:
            raise InputError(
                f"{name} has the level {listed(unseen)}, which the fit has not seen: "
                f"it knows {listed(levels)}"
            )
        if new := [text for text in texts if text in unused]:
            message = f"no row of the fit had {name}={listed(new)}, so it is taken as {levels[0]}"
            warnings.warn(message, stacklevel=2)
        return np.array([*places, np.nan], dtype=float)[codes]


def check_levels(name: str, n_levels: int) -> None:
    if n_levels > MAX_LEVELS:
        raise InputError(
            f"{name} has {n_levels:,} levels, and the limit for a factor is {MAX_LEVELS:,}: merge "
            "some, or leave it out"
        )


def check_size(n_rows: int, n_columns: int) -> None:
    """For the matrix that factors or a formula make of a table."""
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"{n_rows:,} rows of {n_columns:,} dummies and other columns are more than the limit "
            f"of {MAX_CELLS:,} cells: use fewer levels or terms, or a sparse X in Python"
        )


def as_text(column: pd.Series) -> pd.Series:
    places, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = np.array(list(map(_text, distinct)), dtype=object)
    return pd.Series(texts[places], column.index, dtype=object)


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())


def _numbers(name: str, column: pd.Series) -> Floats:
    if column.dtype == float:
        return column.to_numpy()
    try:
        return pd.to_numeric(pd.Series(in_days(column, name))).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None


def _categories(column: pd.Series) -> list[str] | None:
    """The levels that a categorical declares, in its own order."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return list(dict.fromkeys(map(_text, column.cat.categories)))


def _levels(name: str, column: pd.Series, declared: list[str] | None) -> list[str] | None:
    is_text = pd.api.types.infer_dtype(column) in ("string", "mixed", "mixed-integer")
    if declared is None and not is_text:
        return None
    text = as_text(column.dropna())
    counts = text.value_counts()
    if declared is not None:
        present = [level for level in declared if level in counts]
        return reference_first(present, counts[present].tolist()) if present else None
    words = counts[pd.to_numeric(counts.index, errors="coerce").isna()]
    if words.empty:
        return None
    if 2 * words.sum() <= len(text):
        raise InputError(
            f"{name} holds numbers, and also {listed(words.index)}: make those NaN, "
            "or make it categorical"
        )
    if len(counts) > min(MOST_LEVELS, max(len(text) / 2, 5)):
        raise InputError(
            f"{name} has {len(counts)} different texts, too many for levels: "
            "leave it out, or make it categorical"
        )
    # Spellings that differ only in case are one level, shown as the commonest.
    spelling = {level.casefold(): level for level in counts.index[::-1]}
    sizes = counts.groupby(counts.index.str.casefold()).sum()
    keys = sorted(spelling)
    return reference_first([spelling[key] for key in keys], sizes[keys].tolist())
