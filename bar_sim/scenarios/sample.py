"""One simulated data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bar_sim._numeric import Floats
from bar_sim.data import RightCensored
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import Oracle


@dataclass(frozen=True)
class Sample:
    """Data, and the truth that estimates are scored against.

    Attributes
    ----------
    X, y
        What an estimator's `fit` receives.
    coef
        The true coefficients, in the order of the estimator's `coef_`.
    covariance
        The Σ of the weighted error (β̂ − β)′Σ(β̂ − β). By default, the identity.
    nuisance
        True values, by the names in the estimator's `nuisance_`.
    groups
        A group label for each coefficient, for the G statistic.
    extras
        Values that a method may ask for with `given`, such as starting points.
    redraws
        How many data sets the generator threw away before this one.
    test
        A fresh sample with the same truth, for scores of prediction. If a study has scores and
        the generator gives none, it is called once more for this.
    """

    X: Floats
    y: Any
    coef: Floats
    covariance: Floats | None = None
    nuisance: Mapping[str, float] = field(default_factory=dict)
    groups: Sequence[int] | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)
    redraws: int = 0
    test: "Sample | None" = None

    @property
    def oracle(self) -> Oracle:
        """The penalty that knows the true model."""
        return Oracle(np.flatnonzero(self.coef).tolist())

    @property
    def response(self) -> Any:
        """y for an ordinary regressor: Leurgans' synthetic log time if y is right-censored."""
        censored = isinstance(self.y, RightCensored)
        return leurgans(self.y.log_time, self.y.event) if censored else self.y
