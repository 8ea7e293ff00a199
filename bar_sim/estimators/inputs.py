"""How an estimator takes X: as an array, a sparse matrix, or a frame with columns of levels."""

from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from bar_sim._util.numeric import Ints
from bar_sim.data.frames import Encoding, as_pandas
from bar_sim.errors import InputError, suggest
from bar_sim.estimators.columns import check_finite, not_finite, positions
from bar_sim.fitted.coding import Coded, Coding
from bar_sim.formulas.formula import Formula


class TakesCovariates(BaseEstimator):
    #: Whether the working-set solver fits it, so that X may be sparse and have any width.
    _takes_any_size: ClassVar[bool] = False
    formula: str | None = None
    _coding: Coding
    #: The labels of X's columns, of any type, if it was a frame.
    _frame_columns: list[Any] | None = None
    #: By coefficient: what multiplies λ, and the label and the number of its group, and its sign.
    _penalty_factors: Any = None
    _group_labels: Any = None
    _groups: Any = None
    _signs: Any = None

    def _learn_coding(self, X: Any) -> Coded:
        """X as the columns of a new fit."""
        if not isinstance(X := as_pandas(X), Coded):
            labels = list(X.columns) if isinstance(X, pd.DataFrame) else None
            X = replace(self._coded_anew(X), labels=labels)
            check_finite(X.matrix, lambda: X.coding.names)
        else:
            self._note_variables(X.coding)
        self._coding, self._frame_columns = X.coding, X.labels
        return X

    def _coded_anew(self, X: Any) -> Coded:
        if self.formula is not None:
            return self._by_formula(X, Formula(self.formula))
        if Encoding.is_needed(X):
            validate_data(self, X, skip_check_array=True)
            return Coding(Encoding.of(X), are_named=hasattr(self, "feature_names_in_")).learn(X)
        if _is_plain(X):  # Of a small fit's time, scikit-learn's checks take a twentieth.
            self._note_variables(coding := Coding.numbered(X.shape[1]))
            return Coded(X, coding)
        x, names = self._validated(X, reset=True), getattr(self, "feature_names_in_", None)
        named = None if names is None else Coding(Encoding(dict.fromkeys(names)))
        return Coded(x, named or Coding.numbered(x.shape[1]))

    def _by_formula(self, X: Any, formula: Formula) -> Coded:
        if not isinstance(X, pd.DataFrame):
            raise InputError("a formula names columns, so X must be a data frame")
        validate_data(self, X, skip_check_array=True)
        frame = X.rename(columns=str)
        try:
            for name in (variables := formula.variables()):
                if name not in frame:
                    hint = suggest(name, frame.columns)
                    raise InputError(f"formula names {name}, which is no column: {hint}")
            if (gaps := frame[variables].isna().any()).any():
                raise not_finite(gaps.index[gaps])
            return Coding(Encoding.of(frame[variables]), formula).learn(frame)
        except InputError as error:
            raise InputError(str(error).replace("--formula", "formula")) from None

    def _note_variables(self, coding: Coding) -> None:
        self.n_features_in_ = len(coding.encoding.levels)
        self.__dict__.pop("feature_names_in_", None)
        if coding.are_named:
            self.feature_names_in_ = np.array(list(coding.encoding.levels), dtype=object)

    def _coded(self, X: Any) -> Coded:
        """Other rows as the columns of this fit. Unlike `model_`, it needs them all, and whole."""
        if isinstance(X := as_pandas(X), Coded):
            return X
        if self._coding.formula or self._coding.names != list(self._coding.encoding.levels):
            if not isinstance(X, pd.DataFrame):
                raise InputError("this fit has levels or a formula, so X must be a data frame")
            x = self._coding.columns(X, self._coding.names)
        elif Encoding.is_needed(X):
            x = self._coding.columns(X, self._coding.names)
        else:
            x = self._validated(X, reset=False)
        check_finite(x, self._column_names)
        return Coded(x, self._coding)

    def _validated(self, X: Any, reset: bool) -> Any:
        if sparse.issparse(X) and not self._takes_any_size:
            raise InputError(f"{type(self).__name__} takes no sparse X: give it X.toarray()")
        try:
            return validate_data(
                self,
                X,
                reset=reset,
                dtype=np.float64,
                accept_sparse=("csc", "csr") if self._takes_any_size else False,
                ensure_all_finite=False,
                ensure_min_samples=2 if reset else 1,
            )
        except ValueError as error:
            raise InputError(str(error)) from None

    def _positions(self, setting: str, columns: Any) -> Ints:
        """A variable, by name or by position, stands for all the columns that it goes into."""
        given: Any = [columns] if isinstance(columns, str | Integral) else list(columns)
        columns_of, labels = self._coding.columns_of, self._frame_columns
        if given and list(columns_of) != self._coding.names:
            variables = list(columns_of if labels is None else map(str, labels))
            named = [variables[c] if c in range(len(variables)) else c for c in given]
            given = [column for name in named for column in columns_of.get(name, [name])]
        return positions(setting, given, self._column_names())

    def _column_names(self) -> list[str]:
        return self._coding.names


def _is_plain(X: Any) -> bool:
    is_matrix = type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2
    return is_matrix and len(X) >= 2 and X.size > 0
