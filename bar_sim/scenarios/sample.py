"""One simulated data set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data import RightCensored
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import Oracle


@dataclass(frozen=True)
class Sample:
    """Data, and the truth that estimates are scored against.

    Parameters
    ----------
    X : ndarray
        The covariates that a method's `fit` receives.
    y : object
        The outcome that it receives.
    coef : ndarray
        The true coefficients, in the order of the method's `coef_`.
    covariance : ndarray, optional
        The Σ of the weighted error (β̂ − β)′Σ(β̂ − β). By default, the identity.
    nuisance : dict, optional
        True values, by the names in the method's `nuisance_`.
    groups : list of int, optional
        A group label for each coefficient, for the measures of groups.
    extras : dict, optional
        Values that a method may ask for with `given`, such as starting points. Under "model" is
        the kind of model that the data follow, which a method in R is told.
    redraws : int
        How many data sets the scenario threw away before this one.
    test : Sample, optional
        A fresh sample with the same truth, for scores of prediction. If a study has scores and
        the scenario gives none, the scenario is called once more for this.
    validation : Sample, optional
        Another such sample, on which a method with `tuning="validation"` chooses λ.

    Examples
    --------
    A scenario is anything that makes a Sample from a random generator.

    >>> import numpy as np
    >>> def scenario(rng):
    ...     x, coef = rng.normal(size=(50, 3)), np.array([1.0, 0.0, 0.0])
    ...     return Sample(x, x @ coef + rng.normal(size=50), coef)
    >>> scenario(np.random.default_rng(1)).X.shape
    (50, 3)
    """

    X: Floats
    y: Any
    coef: Floats
    covariance: Floats | None = None
    nuisance: Mapping[str, float] = field(default_factory=dict)
    groups: Sequence[int] | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)
    redraws: int = 0
    test: Sample | None = None
    validation: Sample | None = None

    @property
    def oracle(self) -> Oracle:
        """The penalty that knows the true model."""
        return Oracle(np.flatnonzero(self.coef).tolist())

    @property
    def response(self) -> Any:
        """y for an ordinary regressor: Leurgans' synthetic log time if y is right-censored."""
        censored = isinstance(self.y, RightCensored)
        return leurgans(self.y.log_time, self.y.event) if censored else self.y
