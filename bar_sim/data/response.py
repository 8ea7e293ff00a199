"""The response of a linear, logistic or Poisson model."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bar_sim._util.numeric import Floats, Ints
from bar_sim.data.frames import as_pandas
from bar_sim.data.names import declared_order, unseen_labels
from bar_sim.data.outcome import numbers, refuse
from bar_sim.data.weights import Weighted
from bar_sim.errors import InputError, listed


class Response(Weighted):
    """Numbers; or with `classes`, 0 for the first of two and 1 for the second.

    Folds are balanced on `event`, which is the rarer class, or else everyone.
    """

    def __init__(
        self, values: Floats, classes: NDArray[Any] | None = None, modelled: str | None = None
    ) -> None:
        self.values, self.classes = values, classes
        #: With classes, what a 1 stands for, as "status = case".
        self.modelled = modelled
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
        first, second = np.asarray(classes).tolist()
        column = _named_column(y)
        if declared_order(column) == [second, first]:
            warnings.warn(
                f"y declares the order {second} < {first}, but the classes are sorted, as in "
                f"scikit-learn: these are the odds of {second}. For those of {first}, give "
                f"y == {first!r}",
                stacklevel=4,
            )
        name = getattr(column, "name", None)
        shown = f"{second:g}" if isinstance(second, float) else second
        return cls(
            codes * 1.0,
            np.asarray(classes),
            f"{name if isinstance(name, str) and name else 'y'} = {shown}",
        )

    @property
    def _labels(self) -> list[Any] | None:
        return None if self.classes is None else self.classes.tolist()

    def _check_labels(self, known: Sequence[Any]) -> None:
        if message := unseen_labels("y", self._labels or (), known):
            raise InputError(message)

    def _parts(self) -> dict[str, Floats]:
        return {"response": self.values}

    def _take(self, rows: Ints) -> Self:
        return self._carried_to(type(self)(self.values[rows], self.classes, self.modelled), rows)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        """For the steps of a pipeline that look at y, such as a screening."""
        labels = self.values if self.classes is None else self.classes[self.values.astype(int)]
        return np.array(labels, dtype=dtype)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"y": self.values})


def rates_for_counts(response: Response) -> Iterator[str]:
    if (response.values % 1 > 0).any():
        yield (
            "the response is not always a whole number. If it is a rate, give the count, and the "
            "log of its denominator as offset (--exposure): a weight does not stand for that"
        )


def _named_column(y: Any) -> Any:
    """As a Series, if it is a column of any library's."""
    if nw.dependencies.is_into_series(y) and not isinstance(y, pd.Series):
        y = nw.from_native(y, series_only=True).to_frame().to_native()
    return y.iloc[:, 0] if isinstance(y := as_pandas(y), pd.DataFrame) else y


def _one_column(y: Any) -> NDArray[Any]:
    from sklearn.utils.validation import column_or_1d  # Slow, and a study's own process needs none.

    if y is None:
        raise InputError("the fit requires y to be passed, but the target y is None")
    try:
        return column_or_1d(y, warn=True)
    except ValueError as error:
        raise InputError(str(error)) from None
