"""What a fitted estimator offers. Its `model_` does the work."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from bar_sim._util.numeric import Floats, finite_exp
from bar_sim.data.names import check_pairing
from bar_sim.errors import InputError
from bar_sim.estimators.searching import Searches
from bar_sim.fitted.coding import Coded
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.summary import summary_html
from bar_sim.models.concordance import concordance


class HasFittedModel(Searches):
    coef_: Floats
    _fitted: FittedModel

    @property
    def model_(self) -> FittedModel:
        """The fit as plain data. Tables, figures, validation and saving all read it."""
        check_is_fitted(self)
        model, intercept = self._fitted, getattr(self, "intercept_", 0.0)
        if np.array_equal(model.coef, self.coef_) and model.intercept == intercept:
            return model
        return replace(model, coefficients=self._selected(), intercept=intercept)  # Set by hand.

    @property
    def coef_names_(self) -> list[str]:
        """The name of each coefficient. A column of levels has one for each of its dummies."""
        check_is_fitted(self)
        return self._coef_names()

    def score_predictor(self, eta: Floats, y: Any, sample_weight: Any = None) -> float:
        """`score`, from the linear predictor. By default it is Harrell's concordance index."""
        if not hasattr(y, "time"):
            raise InputError(
                f"a saved {type(self).__name__} holds no likelihood: use the estimator"
            )
        return concordance(y.time, y.event, eta if self.family.longer_life else -eta)

    def summary(self, bootstrap: Any = None) -> pd.DataFrame:
        """The estimates with 95% intervals, as `bar-sim fit` prints them.

        Parameters
        ----------
        bootstrap : Bootstrap, optional
            The result of `bar_sim.bootstrap`. The intervals are then its percentiles, and a
            column gives the share of its samples that select each covariate.

        Returns
        -------
        DataFrame
            A row for each coefficient. `coefficient` is the estimate that predicts, and a column
            such as `hazard_ratio` is e to that power. `refit` is the estimate of the selected
            covariates without a penalty, and `lower` and `upper` are the ends of its interval.
            `refit_hazard_ratio`, `hazard_ratio_lower` and `hazard_ratio_upper` are e to the power
            of those three. They ignore the selection, and so are too narrow. With factors,
            `compared_with` lists the levels that each dummy is compared with. `attrs["interval"]`
            names the kind of interval, and `attrs["interval_of"]` the column that it belongs to.
            `attrs["shortfall"]` is there if that kind covers too seldom under this penalty.
        """
        table = self.model_.summary(bootstrap)
        # Whoever pays for a bootstrap expects it to cover, and a printed frame hides its attrs.
        if bootstrap is not None and (caveat := table.attrs.get("shortfall")):
            warnings.warn(
                f"lower and upper are percentiles of the estimate. {caveat}", stacklevel=2
            )
        return table

    def _paired(self, X: Any, y: Any = None, **by_row: Any) -> Coded:
        check_is_fitted(self)
        check_pairing(X, y, **by_row)
        return self._coded(X)

    def _selected(self) -> dict[str, dict[str, float]]:
        names, found, first = self._column_names(), {}, 0
        for predictor, block in zip(self.family.predictors, self._blocks(), strict=True):
            own, first = self.coef_[first : first + len(block)], first + len(block)
            chosen = (names[j] for j in block[own != 0].tolist())
            found[predictor] = dict(zip(chosen, own[own != 0].tolist(), strict=True))
        return found

    @property
    def _repr_html_(self) -> Callable[[], str]:
        """In Jupyter, a fit shows as its table, and an unfitted estimator as its settings."""
        if not self.__sklearn_is_fitted__():
            return super()._repr_html_
        return partial(summary_html, self.model_, repr(self))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")


class PredictionMethods(HasFittedModel):
    """The methods that an estimator gets for the kinds of prediction that its family declares."""

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The linear predictor with any offset, or a count; in the joint model, two columns."""
        eta = self.model_.linear_predictors(self._paired(X, offset=offset), offset)
        eta = finite_exp(eta) if "count" in self.family.kinds else eta
        return eta if eta.shape[1] > 1 else eta[:, 0]

    def predict_survival(
        self, X: Any, times: Any, strata: Any = None, offset: Any = None
    ) -> Floats:
        """P(T > t), a row for each of X and a column a time, averaged over any frailty.

        A stratified fit needs `strata`: one for all rows, or one for each.
        """
        rows = self._paired(X, strata=strata, offset=offset)
        return self.model_.predict_survival(rows, times, strata, offset)

    def predict_cumulative_incidence(self, X: Any, times: Any, offset: Any = None) -> Floats:
        """The chance of the cause by each time, a row a subject and a column a time."""
        rows = self._paired(X, offset=offset)
        return self.model_.predict_cumulative_incidence(rows, times, offset)

    def predict_events(self, X: Any, times: Any) -> Floats:
        """The expected number of recurrences by each time, allowing for death to stop them."""
        return self.model_.predict_events(self._paired(X), times)

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log-odds of the second class."""
        return self.model_.decision_function(self._paired(X, offset=offset), offset)

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """A column for each class."""
        return self.model_.predict_proba(self._paired(X, offset=offset), offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """How well it predicts y, by the measure that the class names. Larger is better."""
        rows = self._paired(X, y, sample_weight=sample_weight, offset=offset)
        y = self._outcome(y) if self.family.has_curves else y
        return self.model_.score(rows, y, sample_weight, offset)


_BY_KIND = {
    "survival": ("predict_survival",),
    "incidence": ("predict_cumulative_incidence",),
    "recurrences": ("predict_events",),
    "probability": ("decision_function", "predict_proba"),
}


def give_predictions(estimator: Any) -> None:
    """scikit-learn's own `score` knows no offset, and so does not count as the class's own."""
    family = estimator.family
    for name in ("predict", "score", *(one for k in family.kinds for one in _BY_KIND.get(k, ()))):
        own = getattr(estimator, name, None)
        if own is None or own.__module__.startswith("sklearn."):
            setattr(estimator, name, getattr(PredictionMethods, name))
    if family.has_curves:  # For the scores of a study.
        estimator.predicts = "time" if family.longer_life else "risk"
