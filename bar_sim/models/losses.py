"""Losses that are a sum over the rows, each term a function of the row's linear predictor."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, gammaln, xlogy

from bar_sim._core import losses as core
from bar_sim._util.callbacks import IN_CORE, LossFormula, in_core, numeric_fields
from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError


@dataclass(frozen=True)
class Loss:
    """The base of the losses of `bar_sim.Regression`. It is half the deviance.

    A subclass is a frozen dataclass whose fields are its parameters, and defines `terms`. That
    takes the linear predictor η, the response y, and then each of the fields that is a number.
    The loss must be convex in η.

    Examples
    --------
    >>> import math
    >>> from dataclasses import dataclass
    >>> from bar_sim import Regression
    >>> @dataclass(frozen=True)
    ... class PseudoHuber(Loss):
    ...     width: float = 1.0
    ...
    ...     @staticmethod
    ...     def terms(eta, y, width):
    ...         root = math.sqrt(1 + ((eta - y) / width) ** 2)
    ...         return width**2 * (root - 1), (eta - y) / root, root**-3
    >>> estimator = Regression("lasso", loss=PseudoHuber(0.5))
    """

    #: Whether the data can send a coefficient to infinity.
    can_separate: ClassVar[bool] = False
    #: Whether it is −ℓ of a model without a free variance. If not, standard errors are robust.
    is_likelihood: ClassVar[bool] = False

    @staticmethod
    def terms(eta: float, y: float, /) -> tuple[float, float, float]:
        """One row's loss, and its first two derivatives in η."""
        raise InputError("a Loss must define terms(eta, y)")

    def mean(self, eta: Floats) -> Floats:
        """What is predicted at η."""
        return eta

    def intercept(self, y: Floats, weights: Floats, offset: Floats) -> float:
        """Where the search for the intercept starts."""
        return 0.0

    def least(self, y: Floats, weights: Floats) -> float:
        """The weighted sum of `terms` at a perfect fit, which is taken off to give a deviance."""
        return 0.0

    def n_events(self, y: Floats, weights: Floats) -> float:
        """The sample size that bounds how many coefficients can be estimated."""
        return float(weights.sum())

    def saturated_loglik(self, y: Floats, weights: Floats) -> float:
        return 0.0

    def _in_core(self, y: Floats, weights: Floats, offset: Floats) -> core.Loss:
        """The weighted sum over these rows."""
        terms, rows = type(self).terms, (y, weights, offset, self.least(y, weights))
        if make := IN_CORE.get(terms):
            return make(*rows)
        return core.OwnLoss(*rows, LossFormula(terms, numeric_fields(self)))

    def check_derivatives(self, y: Floats, eta: Floats) -> None:
        """A wrong derivative would give a wrong fit without a word."""
        terms, name, step = type(self).terms, type(self).__name__, 1e-6
        if terms.__module__ == __name__:
            return
        parameters = numeric_fields(self)
        if terms.__code__.co_argcount != 2 + len(parameters):
            raise InputError(f"{name}.terms must take eta, y, and then each of its parameters")
        for at, response in zip(eta.tolist(), y.tolist(), strict=True):
            below, (_, *stated), above = (
                terms(at + shift, response, *parameters) for shift in (-step, 0.0, step)
            )
            rounding = 1e-8 * np.abs(above[:2]) + 1e-6 * np.abs(stated).sum()
            found = np.subtract(above[:2], below[:2]) / (2 * step)
            if stated[1] < 0 or not np.all(
                np.abs(found - stated) <= 1e-3 * np.abs(found) + rounding
            ):
                raise InputError(
                    f"at eta = {at:.3g} and y = {response:.3g}, {name} is not convex, or does not "
                    "have the derivatives that it states"
                )
        for at, response in zip(eta[::10].tolist(), y[::10].tolist(), strict=True):
            for centre in (at, response, 0.0):
                if (corner := _corner(terms, centre, response, *parameters)) is not None:
                    raise InputError(
                        f"the slope of {name} jumps at eta = {corner:.3g} for y = {response:.3g}, "
                        "and the solvers need a smooth loss: round the corner off, as Huber's does"
                    )


def _corner(terms: Callable[..., Any], centre: float, *others: float) -> float | None:
    """Where the slope jumps near this η, if it does. Halving an interval keeps a jump inside it."""

    def unexplained(ends: tuple[float, float]) -> float:
        """The rise of the slope beyond that which the curvature gives."""
        (_, low, first), (_, high, second) = (terms(end, *others) for end in ends)
        return high - low - (ends[1] - ends[0]) * max(first, second)

    edges = centre + np.sinh(np.linspace(-3.1, 3, 12))
    with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):  # It may be far out.
        ends = max(pairwise(edges.tolist()), key=unexplained)
        if not (jump := unexplained(ends)) > 1e-9:
            return None
        for _ in range(40):
            middle = sum(ends) / 2
            ends = max((ends[0], middle), (middle, ends[1]), key=unexplained)
        if unexplained(ends) > max(jump / 10, 1e-9 * abs(terms(middle, *others)[1])):
            return round(middle, 9)
    return None


@dataclass(frozen=True)
class Squares(Loss):
    """(y − η)²/2."""

    @staticmethod
    @in_core(core.Squares)
    def terms(eta: float, y: float) -> tuple[float, float, float]:
        return (eta - y) ** 2 / 2, eta - y, 1.0


@dataclass(frozen=True)
class Logistic(Loss):
    """−ℓ of a response of 0 or 1 with the log-odds η. The rarer response is the event."""

    can_separate = is_likelihood = True

    @staticmethod
    @in_core(core.Logistic)
    def terms(eta: float, y: float) -> tuple[float, float, float]:
        # The chance of the less likely response keeps its digits however small it is.
        odds = math.exp(-abs(eta))
        rarer, positive = odds / (1 + odds), 1.0 if eta > 0 else 0.0
        value = math.log1p(odds) + (positive - y) * eta
        return value, positive - y + (1 - 2 * positive) * rarer, rarer * (1 - rarer)

    def mean(self, eta: Floats) -> Floats:
        return expit(eta)

    def intercept(self, y: Floats, weights: Floats, offset: Floats) -> float:
        odds = max(float(weights @ y), 0.5) / max(float(weights @ (1 - y)), 0.5)
        return math.log(odds) - float(weights @ offset / weights.sum())

    def n_events(self, y: Floats, weights: Floats) -> float:
        return min(float(weights @ y), float(weights @ (1 - y)))


@dataclass(frozen=True)
class Poisson(Loss):
    """−ℓ of a count with the mean e^η."""

    can_separate = is_likelihood = True

    @staticmethod
    @in_core(core.Poisson)
    def terms(eta: float, y: float) -> tuple[float, float, float]:
        mean = math.exp(eta)
        return mean - y * eta, mean - y, mean

    def mean(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def intercept(self, y: Floats, weights: Floats, offset: Floats) -> float:
        top = float(offset.max())
        return math.log((float(weights @ y) or 0.5) / float(weights @ np.exp(offset - top))) - top

    def least(self, y: Floats, weights: Floats) -> float:
        return float(weights @ (y - xlogy(y, y)))

    def n_events(self, y: Floats, weights: Floats) -> float:
        return min(float(weights.sum()), float(weights @ y))

    def saturated_loglik(self, y: Floats, weights: Floats) -> float:
        return -self.least(y, weights) - float(weights @ gammaln(y + 1))
