"""Tables of covariates: which level is the reference, and pandas or polars frames as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from bar_sim._numeric import Floats
from bar_sim.errors import InputError, listed

MOST_LEVELS = 30
_RARE = 5


def reference_first(levels: Sequence[Any], sizes: Sequence[int]) -> list[Any]:
    """The first level is the reference, unless it is so rare that every contrast would be noise."""
    commonest = int(np.argmax(sizes))
    rare = sizes[0] < _RARE and sizes[commonest] >= 2 * _RARE
    first = commonest if rare else 0
    return [levels[first], *levels[:first], *levels[first + 1 :]]


def as_pandas(table: Any) -> Any:
    """Any kind of data frame as pandas's, and anything else as it is."""
    if isinstance(table, pd.DataFrame | np.ndarray) or not nw.dependencies.is_into_dataframe(table):
        return table
    return nw.from_native(table, eager_only=True).to_pandas()


def in_days(values: Any, name: str) -> Any:
    """Durations as numbers of days. A date is refused, since it has no origin."""
    array = np.asarray(values)
    kind = pd.api.types.infer_dtype(array.ravel()) if array.dtype.kind in "OmM" else ""
    if kind.startswith("date"):
        raise InputError(f"{name} holds dates: subtract the date of entry, or another origin")
    if kind.startswith("timedelta"):
        return (pd.to_timedelta(array.ravel()) / pd.Timedelta(days=1)).to_numpy()
    return values


@dataclass(frozen=True)
class Encoding:
    """For each column of a table: its levels with the reference first, or None for a number."""

    levels: dict[str, list[str] | None]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        if frame.columns.has_duplicates:
            raise InputError(
                f"several columns are named {frame.columns[frame.columns.duplicated()][0]}"
            )
        return cls({str(name): _levels(str(name), frame[name]) for name in frame})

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

    def numbers(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Other columns are ignored. A missing value stays missing."""
        frame = frame.rename(columns=str)
        if absent := [name for name in self.levels if name not in frame]:
            raise InputError(f"there is no column {listed(absent)}")
        if twice := set(frame.columns[frame.columns.duplicated()]) & self.levels.keys():
            raise InputError(f"several columns are named {listed(twice)}")
        columns: list[Floats] = [np.empty((len(frame), 0))]
        columns += [self._numbers(name, frame[name]) for name in self.levels]
        names = [term for terms in self.terms.values() for term in terms]
        if len(set(names)) < len(names):
            twice = {name for name in names if names.count(name) > 1}
            raise InputError(f"two covariates would be named {listed(twice)}: rename a column")
        return pd.DataFrame(np.column_stack(columns), frame.index, names)

    def typed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The same columns as numbers and as pandas's categoricals, for a formula."""
        numbers, typed = self.numbers(frame), dict[str, Any]()
        for name, terms in self.terms.items():
            # One column of numbers stays as it is, and dummies become the place of their level.
            typed[name] = values = numbers[terms].to_numpy() @ np.arange(1, len(terms) + 1)
            if levels := self.levels[name]:
                places = np.nan_to_num(values, nan=-1).astype(int)
                typed[name] = pd.Categorical.from_codes(places, levels)
        return pd.DataFrame(typed, frame.index)

    def _numbers(self, name: str, column: pd.Series) -> Floats:
        if (levels := self.levels[name]) is None:
            if column.dtype == float:
                return column.to_numpy()
            try:
                return pd.to_numeric(pd.Series(in_days(column, name))).to_numpy(
                    float, na_value=np.nan
                )
            except (TypeError, ValueError) as error:
                raise InputError(f"{name} must hold numbers: {error}") from None
        text, missing = _as_text(column), column.isna().to_numpy()
        codes = pd.Index([level.casefold() for level in levels]).get_indexer(text.str.casefold())
        if unseen := list(text[(codes < 0) & ~missing].unique()):
            raise InputError(
                f"{name} has the level {listed(unseen)}, which the fit has not seen: "
                f"it knows {listed(levels)}"
            )
        dummies = codes[:, None] == np.arange(1, max(len(levels), 2))
        return np.where(missing[:, None], np.nan, dummies)


def _as_text(column: pd.Series) -> pd.Series:
    def text(value: Any) -> str:
        return f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())

    places, distinct = pd.factorize(column, use_na_sentinel=False)
    texts = np.array([text(value) for value in distinct], dtype=object)
    return pd.Series(texts[places], column.index, dtype=object)


def _levels(name: str, column: pd.Series) -> list[str] | None:
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if not is_categorical and pd.api.types.infer_dtype(column) not in (
        "string",
        "mixed",
        "mixed-integer",
    ):
        return None
    text = _as_text(column.dropna())
    counts = text.value_counts()
    if not is_categorical:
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
    if is_categorical:
        own_order = _as_text(pd.Series(column.cat.categories)).str.casefold()
        keys = [key for key in dict.fromkeys(own_order) if key in spelling]
    return reference_first([spelling[key] for key in keys], sizes[keys].tolist()) if keys else None
