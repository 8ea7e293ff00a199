import numpy as np
import pytest
from scipy.interpolate import BPoly

from bar_sim import Intervals
from bar_sim.models.bernstein import Bernstein
from bar_sim.models.design import Design
from bar_sim.models.interval_cox import SieveCox
from tests.helpers import check_derivatives

LEFT = np.array([0.0, 0.0, 1.0, 2.0, 2.5, 3.0, 0.5])
RIGHT = np.array([1.5, np.inf, 2.0, 2.0, np.inf, 4.0, 0.5])
PARAMS = np.array([0.4, -0.3, 0.1, 0.5, 0.2, 0.9])


def mixed_model(left=LEFT, right=RIGHT):
    design = Design.of(np.random.default_rng(0).normal(size=(7, 2)))
    return SieveCox(design, Intervals(left, right), Bernstein(3, 4.0))


def test_likelihood_against_scipys_bernstein_polynomial():
    model, baseline = mixed_model(), BPoly(np.cumsum(PARAMS[2:])[:, None], [0, 4])
    expected = 0.0
    for left, right, risk in zip(LEFT, RIGHT, np.exp(model.design.z @ PARAMS[:2]), strict=True):
        before = np.exp(-baseline(left) * risk) if left else 1.0
        after = np.exp(-baseline(right) * risk) if right < np.inf else 0.0
        expected += np.log(
            baseline(left, nu=1) * risk * before if left == right else before - after
        )
    assert -model.loss(PARAMS) == pytest.approx(expected)


def test_derivatives():
    check_derivatives(mixed_model(), PARAMS)


@pytest.mark.parametrize("width", [1e-5, 1e-9, 1e-14])
def test_a_very_narrow_interval_acts_as_an_exact_time(width):
    right = np.where(LEFT == RIGHT, RIGHT + width, RIGHT)
    narrow, exact = mixed_model(right=right).derivatives(PARAMS), mixed_model().derivatives(PARAMS)
    assert narrow[0] + np.log((right - LEFT)[LEFT == RIGHT]).sum() == pytest.approx(
        exact[0], abs=1e-4
    )
    np.testing.assert_allclose(narrow[1], exact[1], atol=1e-4)
