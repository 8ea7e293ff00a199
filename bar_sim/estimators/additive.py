"""Lin and Ying's additive hazards model. It uses only what a model outside the package could."""

import copy
from typing import Any, Self

import numpy as np

from bar_sim.estimators import Curves, Family, PenalisedEstimator
from bar_sim.models import Design, Model


class LinYing(Model):
    """β′Aβ/2 − β′u. Time is counted in `unit`s, so that the user's own unit does not matter."""

    quadratic = True

    def __init__(self, design: Design, time: Any, event: Any, unit: float) -> None:
        self.design, self.time, self.event, self.unit = design, time, event, unit
        self.n, self.n_events = len(time), int(event.sum())
        self.scale, self.estimable = design.scale * unit, design.varying
        self.start = np.zeros(len(design.scale))

        # At each distinct time: how many are at risk, and their mean covariates.
        self.times, self.place, leaving = np.unique(time, return_inverse=True, return_counts=True)
        self.at_risk = leaving[::-1].cumsum()[::-1]
        latest_first = design.z[np.argsort(-time)]
        self.means = latest_first.cumsum(axis=0)[self.at_risk - 1] / self.at_risk[:, None]
        exposure = self.at_risk * np.diff(self.times, prepend=0) / unit
        self.A = design.z.T * (time / unit) @ design.z - self.means.T * exposure @ self.means
        self.u = self.score_residuals(self.start).sum(axis=0)

    def loss(self, params: Any) -> float:
        return float(params @ (self.A @ params / 2 - self.u))

    def derivatives(self, params: Any) -> tuple[float, Any, Any]:
        return self.loss(params), self.A @ params - self.u, self.A

    def score_residuals(self, params: Any) -> Any:
        return (self.design.z - self.means[self.place]) * self.event[:, None]

    def split(self, train: Any, test: Any) -> tuple[Self, Self]:
        """The held-out loss is that of both parts less that of the training part, as in Cox's."""
        both = np.union1d(train, test)
        training, whole = (
            type(self)(design, self.time[rows], self.event[rows], self.unit)
            for design, rows in zip(self.design.split(train, both), (train, both), strict=True)
        )
        held_out = copy.copy(whole)
        held_out.A, held_out.u, held_out.n = whole.A - training.A, whole.u - training.u, len(test)
        return training, held_out


class AdditiveHazards(PenalisedEstimator):
    """The hazard is h₀(t) + xβ (Lin and Ying 1994), so a coefficient is a difference of rates.

    y is `RightCensored`, scikit-survival's structured array, or two columns (time, event).
    `predict` gives xβ, and `score` Harrell's concordance index. The loss is no likelihood, so λ is
    chosen on held-out subjects. Standard errors are the sandwich.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> X = rng.uniform(size=(500, 5))
    >>> time = rng.exponential(1 / (0.2 + 2 * X[:, 1]))
    >>> np.flatnonzero(AdditiveHazards("bar").fit(X, (time, np.ones(500))).coef_)
    array([1])
    """

    family = Family(
        "additive",
        "Additive hazards model",
        outcome="right_censored",
        kinds=("survival",),
        predictors=("hazard_difference",),
        effect="hazard difference",
        meaning="A hazard difference is events per unit of time, for each unit of the covariate.",
        is_likelihood=False,
    )

    def build_model(self, x: Any, outcome: Any) -> Model:
        """Lin and Ying's loss."""
        return LinYing(Design.of(x), outcome.time, outcome.event, outcome.time.mean() or 1.0)

    def baseline(self, model: Any, params: Any) -> Curves:
        """It jumps as Nelson and Aalen's, and drifts by the mean effect of those at risk."""
        jumps = np.bincount(model.place, model.event) / model.at_risk
        drifts = -np.diff(model.times, prepend=0) * (model.means @ params) / model.unit
        values = np.append(0.0, np.column_stack([drifts, jumps]).cumsum())
        centre = float(model.design.centre @ (params / model.scale))
        return Curves("additive", np.append(0.0, model.times.repeat(2)), values, centre)
