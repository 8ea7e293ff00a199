import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from bar_sim.models.design import Design
from bar_sim.models.gehan import Gehan
from bar_sim.penalties import BAR, SELO, SICA
from bar_sim.solvers import Grid, Problem, Solver
from bar_sim.solvers.newton import fit_unpenalised
from tests.helpers import simulate
from tests.models.builders import build


@pytest.mark.parametrize("name", ["gehan", "interval", "joint"])
@pytest.mark.parametrize("lam", [0.3, 4.0])
def test_bar_is_the_limit_of_exact_reweighted_fits(name, lam):
    """SciPy minimises each reweighted objective in full, in β/β̃ so that nothing is divided."""
    model = build(name, n=150, signal=(1.0, -0.5, 0.25))
    p, params = model.n_coef, model.start.copy()
    stretch, ridge = np.ones(len(params)), 1.0

    def objective(x):
        loss, gradient, _ = model.derivatives(stretch * x)
        gradient = stretch * gradient
        gradient[:p] += ridge * x[:p]
        return loss + ridge * x[:p] @ x[:p] / 2, gradient

    x = params
    for _ in range(60):
        bounds, options = Bounds(model.lower, np.inf), {"ftol": 1e-15, "gtol": 1e-7}
        x = minimize(objective, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        params = stretch * x
        stretch[:p], x[:p], ridge = params[:p], 1.0, lam
    ours = Solver(Problem.of(model)).path(BAR(), Grid(np.array([lam]), np.ones(1)))
    np.testing.assert_allclose(ours.params[0], params, atol=2e-3)


@pytest.mark.parametrize("name", ["gehan", "interval", "joint"])
@pytest.mark.parametrize("penalty", [SICA(), SELO()], ids=["SICA", "SELO"])
@pytest.mark.parametrize("share", [0.5, 0.2, 0.1])
def test_a_concave_penalty_leaves_the_empty_model(name, penalty, share):
    """From a cold start, the objective is no worse than at the unpenalised fit of the truth."""
    model = build(name)
    problem = Problem.of(model)
    lam = np.full(model.n_coef, share * Solver(problem).lambda_max(penalty))

    def objective(params):
        return model.loss(params) / model.n + penalty.change(0 * lam, params[: len(lam)], lam)

    truth = problem.without_penalty(np.arange(model.n_coef) % 6 < 2)
    oracle = Solver(truth).ridge(np.zeros(1)).params[0]
    assert objective(Solver(problem).path(penalty, Grid(lam[:1])).params[0]) <= objective(oracle)


def test_an_outlier_is_no_separation():
    """The information falls a millionfold once the fit has moved the outlier out of play."""
    x, y = simulate("gehan")
    x[np.flatnonzero(~y.event)[0], 1] = -9999
    model = Gehan(Design.of(x), y.log_time, y.event)
    fit = Solver(Problem.of(model)).ridge(np.zeros(1))
    assert fit.failures == [""] and fit.params[0, 1] / model.scale[1] == pytest.approx(-1, abs=0.3)


@pytest.mark.filterwarnings("error")
def test_a_start_that_overflows_fails_without_a_warning():
    model = build("joint")
    start = model.start.copy()
    start[model.n_coef : -2] = 700  # The log rates of the baseline hazards.
    assert fit_unpenalised(Problem.of(model), True, start).failure
