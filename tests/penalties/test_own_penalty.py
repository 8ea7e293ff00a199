"""A user's penalty that cannot be minimised is refused."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from bar_sim import (
    GehanAFT,
    InputError,
    LinearModel,
)
from bar_sim.penalties import LASSO, Separable
from tests.helpers import simulate


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        (
            lambda t, lam, _: (lam * math.log1p(t * t), 2 * lam * t / (1 + t * t), 0.0),
            "from convex to concave",
        ),
        (lambda t, lam, _: (lam * math.log(1e-3 + t), lam / (1e-3 + t), 0.0), "is not 0"),
        (lambda t, lam, _: (lam * math.log1p(t), 2 * lam / (1 + t), 0.0), "slope that it states"),
    ],
)
def test_a_penalty_that_the_solvers_cannot_minimise_is_refused(formula, fault):
    @dataclass(frozen=True)
    class Own(Separable):
        terms = staticmethod(formula)

    with pytest.raises(InputError, match=fault):
        LinearModel(Own(), lam=3).fit(*simulate("linear"))


def test_a_child_of_the_lasso_keeps_its_own_terms_in_the_exact_gehan_fit(aft):
    @dataclass(frozen=True)
    class Double(LASSO):
        @staticmethod
        def terms(t, lam, _):
            return 2 * lam * t, 2 * lam, 0.0

    own, plain = GehanAFT(Double(), lam=0.02).fit(*aft), GehanAFT("lasso", lam=0.04).fit(*aft)
    np.testing.assert_allclose(own.coef_, plain.coef_, atol=1e-8)
