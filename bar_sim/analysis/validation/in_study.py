"""`validate` as a method of a study, so that its estimates and intervals can be tested."""

from typing import Any, Self

from sklearn.base import BaseEstimator, clone

from bar_sim._util.numeric import Floats
from bar_sim.analysis.validation.cross_validation import validate


class Validated(BaseEstimator):
    """The estimator's own fit, with its validated C-index and that interval in `nuisance_`."""

    def __init__(self, estimator: Any, random_state: int | None = 0) -> None:
        self.estimator, self.random_state = estimator, random_state

    def fit(self, X: Any, y: Any) -> Self:
        self._fit = clone(self.estimator).set_params(checks=False, random_state=self.random_state)
        table = validate(self._fit, X, y, random_state=self.random_state, progress=False).table
        found = table.set_index("measure").loc["c_index", ["value", "lower", "upper", "apparent"]]
        self.nuisance_ = found.rename({"value": "validated"}).to_dict()
        self._fit.fit(X, y)
        self.coef_, self.predicts = self._fit.coef_, self._fit.predicts
        return self

    def predict(self, X: Any) -> Floats:
        return self._fit.predict(X)
