"""The routes for more columns than rows, against the conditions for a minimum; and `tol`."""

import numpy as np
import pytest
from scipy import sparse

from bar_sim import InputError
from bar_sim.penalties import ElasticNet, Ridge
from bar_sim.solvers import Grid, Problem, Solver
from bar_sim.solvers.base import BaseSolver
from tests.helpers import ESTIMATORS, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WIDE = ["cox", "finegray", "linear", "logistic", "poisson"]


def wide_problem(name, is_sparse=False, **roles):
    x, y = simulate(name, n=70, p=400)
    x = sparse.csc_array(x * (x > 0)) if is_sparse else x
    estimator = ESTIMATORS[name]()
    outcome = estimator.read_outcome(y, 70, np.random.default_rng(0).uniform(0.5, 2, 70))
    included, unpenalised = np.arange(400) != 7, np.arange(400) == 2
    return Problem(estimator.build_model(x, outcome), included, unpenalised, **roles)


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("name", WIDE)
def test_ridge_in_the_row_space(name, is_sparse):
    problem, xis = wide_problem(name, is_sparse), np.geomspace(1e3, 0.1, 5)
    weights = np.random.default_rng(1).uniform(0.2, 5, 400)
    path = BaseSolver(problem).ridge(xis, weights)
    assert not any(path.failures) and not path.params[:, 7].any()
    for xi, params in zip(xis, path.params, strict=True):
        gradient = problem.model.gradient(params)[1]
        gradient[problem.penalised] += xi * (weights * params[:400])[problem.penalised]
        assert np.abs(gradient[problem.moving]).max() < 1e-3


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize("name", WIDE)
def test_the_descent_through_the_columns(name, width):
    problem = wide_problem(name, groups=np.arange(400) // width).orthonormalised()[0]
    solver, penalty = Solver(problem), ElasticNet(0.1)
    lambdas = solver.lambda_max(penalty) * np.geomspace(1, 0.01, 15)
    path = solver.path(penalty, Grid(lambdas))
    coef, lam = path.params[-1, problem.penalised], lambdas[-1] * problem.penalty_weights
    assert not any(path.failures) and np.count_nonzero(coef) > 100
    gradient = problem.model.gradient(path.params[-1])[1][problem.penalised] / problem.model.n
    sizes, is_zero = problem.sizes(coef), problem.sizes(coef) == 0
    pull = penalty.slope(sizes, lam) * coef / np.where(is_zero, 1, sizes)
    assert np.abs(gradient + pull)[~is_zero].max() < 1e-6
    assert (problem.sizes(gradient) <= 0.1 * lam + 1e-7)[is_zero].all()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_looser_tol_stays_about_that_near(name):
    x, y = simulate(name)
    tight, loose = (ESTIMATORS[name]("lasso", lam=0.02, tol=tol).fit(x, y) for tol in (1e-10, 1e-4))
    np.testing.assert_allclose(loose.coef_, tight.coef_, atol=1e-3)
    with pytest.raises(InputError, match="tol=0 is impossible"):
        ESTIMATORS[name](tol=0).fit(x, y)


@pytest.mark.parametrize("tol", [1e-7, 1e-4])
@pytest.mark.parametrize("lam", [1e-2, 1e-5])
def test_a_slight_ridge_beside_unpenalised_columns_is_the_closed_form(lam, tol):
    x, y = simulate("linear", n=60, p=300)
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    expected = np.linalg.solve(z.T @ z + np.diag(60 * lam * (np.arange(300) > 1)), z.T @ y)
    fit = ESTIMATORS["linear"]("ridge", lam=lam, unpenalised=[0, 1], tol=tol).fit(z, y)
    assert fit.converged_ and np.abs(fit.coef_ - expected).max() < 100 * tol


def test_a_subclass_of_ridge_gets_its_own_terms():
    class Doubled(Ridge):
        @staticmethod
        def terms(t, lam, _):
            return lam * t * t, 2 * lam * t, 2 * lam

    x, y = simulate("linear")
    own, ours = (
        ESTIMATORS["linear"](one, lam=lam).fit(x, y) for one, lam in ((Doubled(), 1), (Ridge(), 2))
    )
    np.testing.assert_allclose(own.coef_, ours.coef_, atol=1e-6)
