"""What the procedures share that wrap one of our estimators, and end in a fit of it."""

from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError, check_count
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.family import Family
from bar_sim.fitted.model import FittedModel


def _forwarded(name: str) -> Any:
    def method(self: "Wrapper", X: Any, *others: Any, **by_name: Any) -> Any:
        check_is_fitted(self)
        check_pairing(
            X, *others[: name == "score"], **{k: v for k, v in by_name.items() if k != "times"}
        )
        return getattr(self._final, name)(self._rows(X), *others, **by_name)

    method.__name__, method.__doc__ = name, f"As the estimator's `{name}`."
    return available_if(lambda self: hasattr(self.estimator, name))(method)


class Wrapper(BaseEstimator):
    estimator: Any
    random_state: int | None
    #: The fit that predicts.
    _final: Any

    predict = _forwarded("predict")
    predict_proba = _forwarded("predict_proba")
    decision_function = _forwarded("decision_function")
    predict_survival = _forwarded("predict_survival")
    predict_cumulative_incidence = _forwarded("predict_cumulative_incidence")
    predict_events = _forwarded("predict_events")
    score = _forwarded("score")

    @property
    def family(self) -> Family:
        return self.estimator.family

    @property
    def model_(self) -> FittedModel:
        """The fit as plain data. Tables, figures, validation and saving all read it."""
        check_is_fitted(self)
        return self._final.model_

    def summary(self, bootstrap: Any = None) -> Any:
        """As the estimator's `summary`."""
        check_is_fitted(self)
        return self._final.summary(bootstrap)

    def check_settings(self) -> None:
        """Raise InputError if a parameter is impossible whatever the data."""
        if not isinstance(self.estimator, PenalisedEstimator | Wrapper):
            found = type(self.estimator).__name__
            raise InputError(
                f"{type(self).__name__} wraps one of bar-sim's estimators, not a {found}"
            )
        self.estimator.check_settings()
        if self.random_state is not None:
            check_count("random_state", self.random_state, least=0)

    def read_outcome(
        self, y: Any, n_rows: int, sample_weight: Any = None, offset: Any = None
    ) -> Any:
        return self.estimator.read_outcome(y, n_rows, sample_weight, offset)

    def _learn_coding(self, X: Any) -> Coded:
        return clone(self.estimator)._learn_coding(X)

    def _rows(self, X: Any) -> Any:
        """New rows, as the fit that predicts takes them."""
        return X

    def __sklearn_is_fitted__(self) -> bool:
        return "_final" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.target_tags, tags.input_tags = inner.target_tags, inner.input_tags
        return tags


def innermost(estimator: Any) -> Any:
    return innermost(estimator.estimator) if isinstance(estimator, Wrapper) else estimator
