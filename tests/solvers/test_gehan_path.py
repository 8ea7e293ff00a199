import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from bar_sim.models.gehan import gehan_loss
from bar_sim.solvers.gehan_path import GehanPath


def highs(x, y, event, prices):
    """The least objective, from the linear program over all pairs."""
    n = len(y)
    i, j = np.nonzero(event[:, None] & ~np.eye(n, dtype=bool))
    pairs = x[j] - x[i]
    cost = np.concatenate([prices, prices, np.full(len(i), 1 / n**2)])
    return linprog(cost, sparse.hstack([-pairs, pairs, -sparse.eye(len(i))]), y[i] - y[j]).fun


@st.composite
def awkward_problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, p = draw(st.integers(3, 25)), draw(st.sampled_from([1, 2, 4, 8, 30]))
    x = rng.integers(2, size=(n, p)) * 1.0 if draw(st.booleans()) else rng.normal(size=(n, p))
    y = x[:, 0] + rng.normal(size=n)
    y = np.round(y) if draw(st.booleans()) else y
    event = np.append(True, rng.random(n - 1) < draw(st.sampled_from([0.3, 0.8, 1.0])))
    rows = np.append(np.arange(n), rng.integers(n, size=draw(st.sampled_from([0, 6]))))
    columns = np.append(np.arange(p), rng.integers(p, size=draw(st.sampled_from([0, 2]))))
    weights = (
        rng.choice([0.0, 0.5, 1.0, 3.0], len(columns))
        if draw(st.booleans())
        else np.ones(len(columns))
    )
    return x[np.ix_(rows, columns)], y[rows], event[rows], weights, 10 ** rng.uniform(-3.5, 0, 3)


@settings(max_examples=150)
@given(awkward_problems())
def test_path_against_highs(problem):
    x, y, event, weights, lambdas = problem
    knots, coefs = GehanPath(x, y, event).breakpoints(weights)
    assert np.all(np.diff(knots) <= 0)
    moving = GehanPath(x, y, event)
    for lam in [*lambdas, 0.0]:
        least = pytest.approx(highs(x, y, event, lam * weights), abs=1e-7)
        for coef in (coefs[np.sum(knots > lam) - 1], moving.at(lam * weights)):
            assert gehan_loss(y - x @ coef, event) + lam * weights @ np.abs(coef) == least


def test_early_stops_give_the_start_of_the_same_path(aft):
    x, y = aft[0].to_numpy(), aft[1]
    knots, coefs = GehanPath(x, y.log_time, y.event).breakpoints(np.ones(8))
    by_lambda = GehanPath(x, y.log_time, y.event).breakpoints(np.ones(8), lambda_min=0.1)
    by_size = GehanPath(x, y.log_time, y.event).breakpoints(np.ones(8), most_active=2)
    np.testing.assert_allclose(by_lambda[1], coefs[knots > 0.1], atol=1e-9)
    np.testing.assert_allclose(by_size[1], coefs[: len(by_size[1])], atol=1e-9)
    assert np.count_nonzero(by_size[1], axis=1)[-2:].tolist() == [2, 3]
