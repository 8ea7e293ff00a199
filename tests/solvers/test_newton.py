import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from bar_sim.penalties import BAR
from bar_sim.solvers import Grid, Problem, Solver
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
