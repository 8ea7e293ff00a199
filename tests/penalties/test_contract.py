"""What every penalty must do. A new one is tested by being in BY_NAME and in FORMULAS."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from bar_sim import InputError, SyntheticAFT
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.penalties import BAR, BY_NAME, MCP, MIC, SCAD, SICA, Separable, Unpenalised, as_penalty
from bar_sim.penalties.subsets import SubsetSearch
from bar_sim.solvers import Grid, Problem, Solver
from tests.helpers import ESTIMATORS, simulate
from tests.models.builders import MODELS, build


@dataclass(frozen=True)
class Exponential(Separable):
    """A user's penalty: nothing in the package knows it."""

    rate: float = 4.0

    @staticmethod
    def terms(t, lam, rate):
        decay = lam * np.exp(-rate * t)
        return (lam - decay) / rate, decay, -rate * decay


def scad(t, lam, a=3.7):
    middle = (2 * a * lam * t - t**2 - lam**2) / (2 * (a - 1))
    return np.select([t <= lam, t <= a * lam], [lam * t, middle], lam**2 * (a + 1) / 2)


FORMULAS = {
    "LASSO": lambda t, lam: lam * t,
    "ALASSO": lambda t, lam: lam * t,
    "RelaxedLASSO": lambda t, lam: lam * t,
    "ElasticNet": lambda t, lam: lam * (t / 2 + t**2 / 4),
    "AdaptiveElasticNet": lambda t, lam: lam * t + 0.1 * t**2 / 2,
    "Garrote": lambda t, lam: lam * t,
    "SparseGroupLasso": lambda t, lam: lam * t,
    "Ridge": lambda t, lam: lam * t**2 / 2,
    "HardThreshold": lambda t, lam: (lam**2 - np.maximum(lam - t, 0) ** 2) / 2,
    "SCAD": scad,
    "MCP": lambda t, lam: lam * np.minimum(t, 3 * lam) - np.minimum(t, 3 * lam) ** 2 / 6,
    "SICA": lambda t, lam: lam * 1.01 * t / (0.01 + t),
    "SELO": lambda t, lam: lam / np.log(2) * np.log(t / (t + 0.01) + 1),
    "Exponential": lambda t, lam: lam * (1 - np.exp(-4 * t)) / 4,
}
PENALTIES = [*(kind() for kind in BY_NAME.values()), Exponential()]
every_penalty = pytest.mark.parametrize("penalty", PENALTIES, ids=lambda penalty: penalty.name)


@every_penalty
@given(z=st.floats(-4, 4), curvature=st.floats(0.02, 5), lam=st.floats(0.01, 2))
def test_one_coefficient_against_brute_force(penalty, z, curvature, lam):
    grid = np.append(np.linspace(0, z, 40_001), np.sign(z) * np.geomspace(1e-6, 0.1, 2000))
    if isinstance(penalty, Separable):

        def objective(b):
            return curvature * (b - z) ** 2 / 2 + FORMULAS[penalty.name](np.abs(b), lam)

        assert objective(penalty.threshold(z, curvature, lam)) <= objective(grid).min() + 1e-12
    elif isinstance(penalty, BAR):
        b = z
        for _ in range(20_000):
            b = curvature * z * b * b / (curvature * b * b + lam)
        assert penalty.threshold(z, curvature, lam) == pytest.approx(b, abs=1e-3)
    else:
        x = np.tile([-1.0, 1.0], 20)
        y = z * x + np.repeat([-1.0, 1.0], 20) / curvature**0.25
        solver = Solver(Problem.of(LeastSquares(Design.of(x[:, None]), y, 40)))
        fitted = solver.path(penalty, Grid(np.ones(1))).params[0, 0]
        if isinstance(penalty, SubsetSearch) and abs(z) < 1e-3:
            return  # It need not add a column that adds nothing.
        if isinstance(penalty, Unpenalised | SubsetSearch):
            assert fitted == pytest.approx(z)
            return
        # MIC finds a local minimum: none of the nearby points of a fine grid may be lower.
        alpha = np.linspace(-5, 5, 100_001)
        gate = np.tanh(10 * alpha**2)
        value = 40 * np.log(curvature**-0.5 + (alpha * gate - z) ** 2) + np.log(40) * gate
        nearest = np.argmin(np.abs(alpha * gate - fitted))
        assert value[nearest] <= value[nearest - 200 : nearest + 200].min() + 1e-4


@every_penalty
@pytest.mark.parametrize("name", MODELS)
def test_fits_are_stationary(penalty, name):
    model = build(name)
    problem = Problem.of(model)
    lam = 1.0 if isinstance(penalty, BAR) else 0.02 if name == "logistic" else 0.03
    lam = 2.0 if isinstance(penalty, SubsetSearch) else lam
    if name == "gehan" and isinstance(penalty, MIC):
        with pytest.raises(InputError, match="mic"):
            ESTIMATORS[name]("mic").check_settings()
        return
    path = Solver(problem).path(penalty, Grid(np.array([lam]), np.ones(1)))
    assert path.failures == [""]
    params = path.params[0]
    gradient = model.derivatives(params)[1]
    coef, pull = params[: model.n_coef], -gradient[: model.n_coef]
    active, size = coef != 0, np.abs(coef[coef != 0])
    assert active.any()

    tol = 1e-3
    if isinstance(penalty, Separable):
        formula = FORMULAS[penalty.name]
        slope = model.n * (formula(size + 1e-7, lam) - formula(size - 1e-7, lam)) / 2e-7
        assert np.all(np.abs(pull[~active]) <= model.n * formula(1e-9, lam) / 1e-9 + tol)
    elif isinstance(penalty, BAR):
        slope = lam / size
    elif isinstance(penalty, MIC):

        def price(b):
            alpha = brentq(lambda alpha: alpha * np.tanh(model.n / 4 * alpha**2) - b, 0, 50)
            return np.log(model.n_events) * np.tanh(model.n / 4 * alpha**2)

        slope = np.array([price(b + 1e-6) - price(b - 1e-6) for b in size]) / 2e-6
        pull, tol = -model.criterion(params)[1][: model.n_coef], 0.05
    else:
        slope = 0 * size
    np.testing.assert_allclose(pull[active], np.sign(coef[active]) * slope, atol=tol)
    inside = (params > model.lower)[problem.unpenalised_places]
    assert np.all(np.abs(gradient[problem.unpenalised_places][inside]) < tol)
    assert np.all(gradient[problem.unpenalised_places][~inside] > -tol)


@pytest.mark.parametrize("model", ESTIMATORS)
def test_a_new_penalty_works_with_every_estimator(model):
    fit = ESTIMATORS[model](Exponential(), n_lambdas=12).fit(*simulate(model, n=200))
    assert fit.converged_ and fit.coef_[0] > 0.5 and fit.coef_[1] < -0.5


def test_a_penalty_with_two_parameters(aft):
    @dataclass(frozen=True)
    class ScaledMCP(Separable):
        factor: float = 2.0
        gamma: float = 3.0

        @staticmethod
        def terms(t, lam, factor, gamma):
            lam, t = factor * lam, min(t, gamma * factor * lam)
            return lam * t - t * t / (2 * gamma), lam - t / gamma, -(t < gamma * lam) / gamma

    for factor, gamma in ((2, 3), (0.5, 9)):
        ours = SyntheticAFT(ScaledMCP(factor, gamma), lam=0.3).fit(*aft).coef_
        np.testing.assert_allclose(ours, SyntheticAFT(MCP(gamma), lam=0.3 * factor).fit(*aft).coef_)


@pytest.mark.parametrize("name", ["lasso", "alasso", "scad", "mcp", "sica", "selo"])
def test_the_grid_starts_just_where_the_model_is_empty(name, aft):
    fit = SyntheticAFT(name).fit(*aft)
    assert not fit.coef_path_[0].any()
    assert SyntheticAFT(name, lam=0.999 * fit.lambdas_[0]).fit(*aft).coef_.any()


@pytest.mark.parametrize(
    "make",
    [
        lambda: MCP(1.0),
        lambda: SCAD(2),
        lambda: SICA(0),
        lambda: BAR(max_iter=0),
        lambda: as_penalty("bridge"),
    ],
)
def test_impossible_penalties_are_refused(make):
    with pytest.raises(InputError, match=r"gamma=1|a=2|tau=0|max_iter=0|penalty=bridge"):
        make()
