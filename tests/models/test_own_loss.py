"""A user's loss is minimised, or refused."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import huber

from bar_sim import InputError, Regression
from bar_sim.models import Loss
from tests.helpers import simulate


def check_loss(eta, y):
    return (y - eta) * (0.3 - (y < eta)), 1.0 * (y < eta) - 0.3, 0.0


def squares_and_absolute(eta, y):
    return abs(eta - y) + (eta - y) ** 2, math.copysign(1, eta - y) + 2 * (eta - y), 2.0


def insensitive(eta, y):
    excess = abs(eta - y) - 0.5
    return max(excess, 0.0), math.copysign(1.0 * (excess > 0), eta - y), 0.0


@pytest.mark.parametrize("formula", [check_loss, squares_and_absolute, insensitive])
def test_a_loss_with_a_corner_is_refused(formula):
    @dataclass(frozen=True)
    class Own(Loss):
        terms = staticmethod(formula)

    with pytest.raises(InputError, match="slope of Own jumps"):
        Regression("lasso", loss=Own(), lam=0.05).fit(*simulate("linear"))


@dataclass(frozen=True)
class Huber(Loss):
    width: float

    @staticmethod
    def terms(eta, y, width):
        if abs(eta - y) <= width:
            return (eta - y) ** 2 / 2, eta - y, 1.0
        return width * (abs(eta - y) - width / 2), math.copysign(width, eta - y), 0.0


@pytest.mark.parametrize(("width", "shift"), [(1, 0), (0.01, 0), (1, 50), (0.05, 50)])
def test_a_loss_that_is_straight_where_the_search_starts_is_minimised(width, shift):
    x, y = simulate("linear")
    x, y, lam = (x - x.mean(axis=0)) / x.std(axis=0), y.values + shift, 0.1 * width

    def objective(params):
        return huber(width, y - params[4] - x @ params[:4]).mean() + lam * np.abs(params[:4]).sum()

    fit = Regression("lasso", loss=Huber(width), lam=lam).fit(x, y)
    ours = np.append(fit.coef_, fit.intercept_)
    best = minimize(objective, [1, -1, 0, 0, shift], method="Powell").fun
    assert fit.converged_ and objective(ours) <= best * (1 + 1e-6)


def test_a_search_that_failed_fits_cut_short_says_so():
    @dataclass(frozen=True)
    class Huber(Loss):
        @staticmethod
        def terms(eta, y):
            gap = eta - y
            return (
                (gap * gap / 2, gap, 1.0) if abs(gap) < 1 else (abs(gap) - 0.5, np.sign(gap), 0.0)
            )

    X = (rng := np.random.default_rng(1)).normal(size=(200, 6))
    y = 1e4 * (X[:, 0] + 0.3 * X[:, 1] + rng.normal(size=200))
    with pytest.warns(UserWarning, match="the search was cut short"):
        Regression("lasso", loss=Huber()).fit(X, y)
