"""How a table of covariates becomes the columns of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from bar_sim._util.numeric import Ints
from bar_sim.data.frames import Encoding, Factor, as_pandas
from bar_sim.errors import InputError, listed
from bar_sim.formulas.formula import Expanded, Formula


@dataclass(frozen=True)
class Coding:
    """A variable is a column of the data. A term is a variable, or a part of the formula.

    Each term gives one or more columns of the fit.
    """

    encoding: Encoding
    formula: Formula | None = None
    #: Whether the data had names. Otherwise the variables are x0, x1, ...
    are_named: bool = True
    #: How the data spell the 0 and the 1 of each yes/no variable.
    no_and_yes: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    @lru_cache(maxsize=4)
    def numbered(cls, p: int) -> Self:
        return cls(Encoding({f"x{j}": None for j in range(p)}), are_named=False)

    def learn(self, frame: pd.DataFrame) -> "Coded":
        """The columns of these complete rows, from which a formula learns its knots and levels."""
        if self.formula is None:
            return Coded(self.encoding.numbers(frame).to_numpy(), self)
        formula, expanded = self.formula.learn(typed := self.encoding.typed(frame))
        return Coded(expanded.matrix.to_numpy(), replace(self, formula=formula), typed)

    def learn_with_gaps(self, frame: pd.DataFrame) -> "Coded":
        """Learn the coding from rows with missing values. A formula uses those that are there."""
        typed = self.encoding.typed(frame).reset_index(drop=True)
        if (is_empty := typed.isna().all()).any():
            raise InputError(
                f"{listed(typed.columns[is_empty])} has no observed value to impute from: leave "
                "it out"
            )
        coding = self.learn(typed.apply(_evenly_filled)).coding if self.formula else self
        return Coded(coding.columns(typed, coding.names), coding, typed)

    @cached_property
    def columns_of(self) -> dict[str, list[str]]:
        """The columns that each variable goes into."""
        return self._expanded.terms if self.formula else self.encoding.terms

    @cached_property
    def term_of(self) -> dict[str, str]:
        """Each column's term, in the order of the columns."""
        if self.formula:
            return self._expanded.term_of
        return {column: name for name, own in self.columns_of.items() for column in own}

    @cached_property
    def names(self) -> list[str]:
        return list(self.term_of)

    @cached_property
    def factors(self) -> list[Factor]:
        return self._expanded.factors if self.formula else self.encoding.factors

    def needed(self, wanted: Sequence[str]) -> Encoding:
        """The variables that these columns are made from."""
        used = set(wanted)
        return self.encoding.only({name for name, own in self.columns_of.items() if used & {*own}})

    def columns(self, X: Any, wanted: Sequence[str]) -> Any:
        """Some columns in new rows, which need only their variables. Missing stays missing."""
        if isinstance(X, Coded):
            return X.matrix[:, self.places(wanted)]
        frame, variables = as_pandas(X), list(self.encoding.levels)
        is_frame, needed = isinstance(frame, pd.DataFrame), self.needed(wanted)
        if not is_frame or not (self.are_named or needed.levels.keys() <= {*map(str, frame)}):
            values: Any = sparse.csc_array(X) if sparse.issparse(X) else np.asarray(frame)
            if values.ndim != 2 or values.shape[1] != len(variables):
                raise InputError(
                    f"X has the shape {values.shape}, but the fit has {len(variables)} columns"
                )
            if self.names == variables and values.dtype.kind in "biuf":
                return values[:, self.places(wanted)].astype(float)
            frame = pd.DataFrame(
                values.toarray() if sparse.issparse(X) else values, None, variables
            )
        if self.formula is None:
            return needed.numbers(frame)[list(wanted)].to_numpy()
        typed = self._blank(frame.index)
        for name, column in needed.typed(frame).items():
            typed[name] = column.array
        return self.formula.expand(typed, wanted).matrix[list(wanted)].to_numpy()

    def places(self, wanted: Sequence[str]) -> Ints:
        return np.array([self._place_of[name] for name in wanted], dtype=int)

    @cached_property
    def _place_of(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    @cached_property
    def _expanded(self) -> Expanded:
        assert self.formula is not None
        return self.formula.expand(self._blank([0]))

    def _blank(self, index: Any) -> pd.DataFrame:
        return self.encoding.typed(pd.DataFrame(np.nan, index, list(self.encoding.levels)))


@dataclass(frozen=True)
class Coded:
    """Rows that are already columns of a fit. Estimators and fitted models take one for X.

    A part of the rows keeps the levels and the knots of them all.
    """

    matrix: Any
    coding: Coding
    #: With a formula or with gaps, the variables.
    frame: pd.DataFrame | None = None
    #: The data's own labels of the variables, of any type.
    labels: list[Any] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape

    def take(self, rows: Ints) -> Self:
        frame = None if self.frame is None else self.frame.take(rows)
        return replace(self, matrix=self.matrix[rows], frame=frame)


@dataclass(frozen=True)
class Completed(Coded):
    """Rows with gaps, and imputations of them that were made elsewhere."""

    imputations: Sequence[Coded] = ()

    @classmethod
    def of(
        cls, coding: Coding, frames: Sequence[pd.DataFrame], original: pd.DataFrame | None = None
    ) -> Self:
        """Without the `original`, the gaps are the cells in which the frames differ."""
        typed = [coding.encoding.typed(one).reset_index(drop=True) for one in frames]
        for number, one in enumerate(typed, 1):
            if (gaps := one.isna().any()).any():
                raise InputError(
                    f"imputation {number} still lacks values of {listed(gaps.index[gaps])}"
                )
        differs = np.any([one != typed[0] for one in typed], axis=0)
        if original is not None:
            differs |= coding.encoding.typed(original).isna().to_numpy()
        if (everywhere := differs.mean(axis=0) > 0.95).any() and len(differs) > 20:
            raise InputError(
                "the imputations differ in nearly every value of "
                f"{listed(typed[0].columns[everywhere])}: they must hold the same subjects, in "
                "the same order"
            )
        coding = (
            coding.learn(pd.concat(typed, ignore_index=True)).coding if coding.formula else coding
        )
        each = [Coded(coding.columns(one, coding.names), coding, one) for one in typed]
        frame = typed[0].mask(differs)
        return cls(coding.columns(frame, coding.names), coding, frame, None, each)

    def take(self, rows: Ints) -> Any:
        """Without the imputations, which have seen the outcomes of the other rows."""
        return Coded(self.matrix, self.coding, self.frame, self.labels).take(rows)


def _evenly_filled(column: pd.Series) -> pd.Series:
    known, gaps = column.dropna().sort_values(), column.index[column.isna()]
    places = ((np.arange(len(gaps)) + 0.5) * len(known) / max(len(gaps), 1)).astype(int)
    return column.fillna(known.iloc[places].set_axis(gaps))


def rows_of(X: Any, rows: Ints) -> Any:
    """Of any kind of X."""
    if isinstance(X := as_pandas(X), pd.DataFrame | Coded):
        return X.take(rows)
    return (sparse.csr_array(X) if sparse.issparse(X) else np.asarray(X))[rows]


def n_rows(X: Any) -> int:
    return X.shape[0] if hasattr(X, "shape") else len(X)


def is_several(X: Any) -> bool:
    """Whether it is a list of tables, and not of rows."""
    return isinstance(X, list | tuple) and len(X) > 0 and len(getattr(X[0], "shape", ())) == 2
