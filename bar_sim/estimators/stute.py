"""Stute's weighted least squares."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bar_sim._util.docstrings import inherit_docs
from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import listed
from bar_sim.estimators.aft_base import LeastSquaresAFT, aft_family
from bar_sim.estimators.columns import column_ranges
from bar_sim.estimators.refit import Covariance
from bar_sim.models import Design, Model
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import stute_weights, weights_influence
from bar_sim.tuning import Tuned


@inherit_docs
class StuteAFT(LeastSquaresAFT):
    """Least squares on the log times of the events, weighted for censoring (Stute 1993).

    An event's weight is 1 over the chance of not having been censored by then. Censoring must not
    depend on the covariates, and follow-up must reach the longest times. y is as for
    `SyntheticAFT`.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim.scenarios import AFTScenario
    >>> sample = AFTScenario(200, 10, [3, 0, -2])(np.random.default_rng(1))
    >>> np.flatnonzero(StuteAFT("bar", tuning="bic").fit(sample.X, sample.y).coef_)
    array([0, 2])
    """

    family = aft_family("stute", "by Stute's weights")

    def build_model(self, x: Any, outcome: Any) -> Model:
        weights = stute_weights(outcome.log_time, outcome.event)
        design = Design.of(x, weights=weights)
        model = LeastSquares(design, outcome.log_time, int(outcome.event.sum()), weights=weights)
        model.design_effect = float(weights @ weights / weights.sum())  # Kish's.
        return model

    def _model_like(self, model: Any, x: Any, outcome: Any) -> Model:
        return model.on(x, outcome.log_time, stute_weights(outcome.log_time, outcome.event), None)

    def _diagnostic_warnings(self, tuned: Tuned, x: Any, outcome: Any) -> Iterator[str]:
        yield from super()._diagnostic_warnings(tuned, x, outcome)
        spreads = column_ranges(x)
        unseen = (spreads > 0) & (column_ranges(x[np.flatnonzero(outcome.event)]) <= 1e-9 * spreads)
        if names := listed(self.coef_names_[j] for j in np.flatnonzero(unseen & self._included)):
            yield (
                f"all the events have one value of {names}, so Stute's weights cannot estimate its "
                "effect, and leave it at 0: use Buckley and James's model, or Gehan's"
            )

    def _covariance(self, outcome: Any) -> Covariance:
        return partial(_sandwich, outcome.log_time, outcome.event)


def _sandwich(
    time: Floats, event: Bools, model: Any, params: Floats, among: Bools, inverse: Floats
) -> Floats:
    """With each subject's influence through the weights.

    A heavy row pulls the fit towards itself, so its residual is taken as if it had been left out.
    """
    z, weights = model.design.dense(np.flatnonzero(among)), model.weights
    leverages = weights * (np.vecdot(z @ inverse, z) + 1 / weights.sum())
    terms = z * (weights * (model.centred - z @ params[among]))[:, None]
    left_out = terms / np.maximum(1 - leverages, 1e-8)[:, None]
    influence = (left_out + weights_influence(time, event, terms)) @ inverse
    return influence.T @ influence
