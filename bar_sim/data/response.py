"""The response of a linear, logistic or Poisson model."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils.validation import column_or_1d

from bar_sim._numeric import Floats, Ints
from bar_sim.data.outcome import numbers, refuse
from bar_sim.data.weights import Weighted
from bar_sim.errors import InputError, listed


class Response(Weighted):
    """Numbers; or with `classes`, 0 for the first of two and 1 for the second.

    Folds are balanced on `event`, which is the rarer class, or else everyone.
    """

    def __init__(self, values: Floats, classes: NDArray[Any] | None = None) -> None:
        self.values, self.classes = values, classes
        self.event = np.ones(len(values), dtype=bool)
        self._weigh(None, "auto")

    def _weigh(self, weights: Floats | None, weight_type: str) -> None:
        super()._weigh(weights, weight_type)
        if self.classes is not None:
            self.event = self.values == (2 * (self.shares @ self.values) <= self.shares.sum())

    @property
    def less_offset(self) -> Floats:
        return self.values if self.offset is None else self.values - self.offset

    @classmethod
    def counts(cls, y: Any) -> Self:
        response = cls.numeric(y)
        refuse(response.values < 0, "the count is negative")
        return response

    @classmethod
    def numeric(cls, y: Any) -> Self:
        if isinstance(y, cls):
            return y
        values = numbers("the response", _one_column(y))
        refuse(~np.isfinite(values), "the response is NaN or infinity")
        return cls(values)

    @classmethod
    def binary(cls, y: Any) -> Self:
        if isinstance(y, cls):
            return y
        labels = _one_column(y)
        refuse(
            pd.isna(labels) | np.isin(labels.astype(object), [np.inf, -np.inf]),
            "the response is NaN or infinity",
        )
        codes, classes = pd.factorize(labels, sort=True)
        if len(classes) != 2:
            continuous = labels.dtype.kind == "f" and bool((classes % 1).any())
            kind = (
                "continuous"
                if continuous
                else f"of {len(classes)} class{'es' * (len(classes) > 1)}"
            )
            raise InputError(
                f"Only binary classification is supported. The response is {kind}: "
                f"it holds {listed(classes)}"
            )
        return cls(codes * 1.0, np.asarray(classes))

    def _take(self, rows: Ints) -> Self:
        return self._carried_to(type(self)(self.values[rows], self.classes), rows)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        """For the steps of a pipeline that look at y, such as a screening."""
        labels = self.values if self.classes is None else self.classes[self.values.astype(int)]
        return np.array(labels, dtype=dtype)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"y": self.values})


def _one_column(y: Any) -> NDArray[Any]:
    if y is None:
        raise InputError("the fit requires y to be passed, but the target y is None")
    try:
        return column_or_1d(y, warn=True)
    except ValueError as error:
        raise InputError(str(error)) from None
