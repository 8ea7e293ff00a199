"""How an estimator takes X: as an array, a sparse matrix, or a frame with columns of levels."""

from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.frames import Encoding, Factor, as_pandas
from bar_sim.errors import InputError
from bar_sim.estimators.columns import check_finite, positions


class TakesCovariates(BaseEstimator):
    #: Whether the working-set solver fits it, so that X may be sparse and have any width.
    _takes_any_size: ClassVar[bool] = False
    _encoding: Encoding | None = None
    #: The labels of X's columns, of any type, if it was a frame.
    _frame_columns: list[Any] | None = None
    #: Which of the columns are dummies. Whoever made the dummies beforehand may say so after a fit.
    _factors: Sequence[Factor] = ()

    def _covariates(self, X: Any, reset: bool = False) -> Any:
        if not reset:
            check_is_fitted(self)
        return self._numbers(X, reset)

    def _numbers(self, X: Any, reset: bool = False) -> Any:
        X = as_pandas(X)
        if reset:
            self._frame_columns = list(X.columns) if isinstance(X, pd.DataFrame) else None
            self._encoding = Encoding.of(X) if Encoding.is_needed(X) else None
            self._factors = self._encoding.factors if self._encoding else ()
        if self._encoding and isinstance(X, pd.DataFrame):
            return self._encoded(X, self._encoding, reset)
        if self._encoding:
            raise InputError("this fit has levels of text or categories, so X must be a data frame")
        if sparse.issparse(X) and not self._takes_any_size:
            raise InputError(f"{type(self).__name__} takes no sparse X: give it X.toarray()")
        if reset and _is_plain(X):  # Of a small fit's time, scikit-learn's checks take a twentieth.
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = X.shape[1]
            check_finite(X, self._column_names)
            return X
        try:
            x = validate_data(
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
        check_finite(x, self._column_names)
        return x

    def _encoded(self, frame: pd.DataFrame, encoding: Encoding, reset: bool) -> Floats:
        if reset:
            validate_data(self, frame, skip_check_array=True)
        x = encoding.numbers(frame).to_numpy()
        check_finite(x, self._column_names)
        return x

    def _positions(self, setting: str, columns: Any) -> Ints:
        """A column of levels, by name or by position, stands for all its dummies."""
        if self._encoding:
            terms = self._encoding.terms
            given: Any = [columns] if isinstance(columns, str | Integral) else columns
            named = [list(terms)[c] if c in range(len(terms)) else c for c in given]
            columns = [term for name in named for term in terms.get(name, [name])]
        return positions(setting, columns, self._column_names())

    def _column_names(self) -> list[str]:
        if self._encoding:
            return [term for terms in self._encoding.terms.values() for term in terms]
        names = getattr(self, "feature_names_in_", None)
        return list(_numbered(self.n_features_in_) if names is None else names)

    def _column_terms(self) -> list[str]:
        """For each of the columns above, the column of X that it was made from."""
        if self._encoding:
            return [name for name, terms in self._encoding.terms.items() for _ in terms]
        return self._column_names()


def _is_plain(X: Any) -> bool:
    is_matrix = type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2
    return is_matrix and len(X) >= 2 and X.size > 0


@lru_cache(maxsize=4)
def _numbered(p: int) -> tuple[str, ...]:
    """A fit asks for them many times, and there may be many."""
    return tuple(f"x{j}" for j in range(p))
