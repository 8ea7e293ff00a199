import signal
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone

from bar_sim import CoxPH, IntervalCox, LinearModel, SyntheticAFT
from bar_sim._core.losses import exp_and_log
from bar_sim._util import progress
from bar_sim.models.regression import SMALL
from bar_sim.penalties import BAR, LASSO, MCP, SICA
from bar_sim.scenarios import VisitScenario
from bar_sim.solvers import Grid, Problem, Solver
from tests.helpers import ESTIMATORS, check_derivatives, simulate
from tests.models.builders import build

NEW = ["cox", "finegray", "linear", "logistic"]
WITH_A_SET = [*NEW, "interval", "gehan"]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", NEW)
def test_derivatives(name):
    model = build(name, n=60)
    check_derivatives(model, np.linspace(-1, 1, len(model.start)))


@given(st.floats(1e-300, 1e300))
def test_the_quick_logarithm(x):
    assert exp_and_log(x)[1] == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("name", WITH_A_SET)
@pytest.mark.parametrize(("penalty", "end"), [(LASSO(), 0.02), (MCP(), 0.45), (SICA(0.5), 0.4)])
@settings(max_examples=3)
@given(seed=st.integers(0, 999))
def test_every_point_of_a_wide_path_is_stationary(name, penalty, end, seed):
    model = build(name, n=200, p=300, seed=seed)
    kept = np.arange(300) == 7
    solver = Solver(Problem(model, np.ones(300, dtype=bool), kept))
    lambdas = solver.lambda_max(penalty) * np.geomspace(1, end, 30)
    path = solver.path(penalty, Grid(lambdas))
    solved = np.array(path.failures) == ""
    if not solved.all():  # Under a concave penalty, two classes can be separated perfectly.
        first = np.argmin(solved)
        assert name == "logistic" and not penalty.linear and model.loss(path.params[first]) < 1
    assert solved[:10].all() and path.params[solved][-1, :2].any()
    for lam, params in zip(lambdas[solved], path.params[solved], strict=True):
        coef, pull = params[:300], -model.gradient(params)[1][:300] / 200
        slope = penalty.slope(coef, lam * ~kept)
        gap = np.where(coef != 0, np.abs(pull - np.sign(coef) * slope), np.abs(pull) - slope)
        assert gap.max() < 1e-5


@pytest.mark.parametrize("name", WITH_A_SET)
@pytest.mark.parametrize(("n", "p"), [(300, 140), (100, 200)])
def test_bar_reaches_the_limit_of_the_gram_solver(name, n, p):
    problem = Problem.of(build(name, n=n, p=p))
    grid = Grid(np.array([3.0, 1.5, 0.8]), np.array([1.0]))
    ours, theirs = Solver(problem).path(BAR(), grid), Solver(problem, dense=True).path(BAR(), grid)
    assert not any(ours.failures) and ours.params[-1].any()
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-5)


@pytest.mark.parametrize("name", [*NEW, "aft"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "scad", "mic"])
def test_sparse_and_dense_give_the_same_fit(name, penalty, binary):
    x, y = simulate(name, n=500, p=140, signal=(1.5, -1.5))
    x = (x > 0.8) * (1.0 if binary else x)
    x[:, 5], x[:, 6] = 0, 1
    stored = sparse.csr_matrix(x)
    rule = {} if penalty == "mic" else {"tuning": "cv", "n_lambdas": 6, "min_ratio": 0.1}
    dense, thin = (
        ESTIMATORS[name](penalty, unpenalised=[3], **rule).fit(m, y) for m in (x, stored)
    )
    assert dense.coef_[0] > 0 > dense.coef_[1] and not dense.coef_[5:7].any()
    np.testing.assert_allclose(thin.coef_, dense.coef_, atol=1e-5)
    np.testing.assert_allclose(thin.tuning_scores_, dense.tuning_scores_, rtol=1e-5)
    np.testing.assert_allclose(thin.predict(stored), dense.predict(x), atol=1e-4)
    assert np.array_equal(stored.toarray(), x)


@pytest.mark.parametrize(("kind", "name"), [(CoxPH, "cox"), (SyntheticAFT, "aft")])
def test_a_search_that_stops_early_chooses_as_the_whole_one(kind, name):
    x, y = simulate(name, n=150, p=300)
    early = kind("lasso").fit(x, y)
    step = early.lambdas_[1] / early.lambdas_[0]
    size = 50 if name == "cox" else 100
    whole = kind("lasso", min_ratio=step ** (size - 1)).fit(x, y)
    assert len(early.lambdas_) < len(whole.lambdas_) and early.lam_ == pytest.approx(whole.lam_)


def test_memory_does_not_grow_with_p_squared():
    rng = np.random.default_rng(0)
    x = sparse.csc_array(
        (np.ones(10**5), rng.integers([[1000], [30_000]], size=(2, 10**5))), (1000, 30_000)
    )
    x = sparse.hstack([rng.normal(size=(1000, 1)), x], format="csc")
    y = 3 * x[:, [0]].toarray().ravel() + rng.normal(size=1000)
    for fit in (LinearModel("lasso", lam=0.2), LinearModel(lam=4)):
        fit.fit(x[:, :200], y)  # Compiling is not to be measured.
        tracemalloc.start()
        fit.fit(x, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.flatnonzero(fit.coef_).tolist() == [0] and peak < 200e6  # Dense X has 240 MB.


def test_a_path_ends_where_it_would_select_more_than_the_limit(monkeypatch):
    monkeypatch.setattr("bar_sim.solvers.path.MAX_SELECTED", 30)
    fit = LinearModel("lasso", min_ratio=0.001).fit(*simulate("linear", n=100, p=200))
    assert 15 < np.count_nonzero(fit.coef_path_[-2]) <= 30 and len(fit.lambdas_) < 100


def test_linear_bar_does_not_depend_on_the_unit_of_the_response():
    x, y = simulate("linear", p=8)
    expected = LinearModel().fit(x, y).coef_
    assert np.flatnonzero(expected).tolist() == [0, 1]
    for unit in (1e-8, 1e8):
        np.testing.assert_allclose(
            LinearModel().fit(x, y.values * unit).coef_ / unit, expected, atol=1e-6
        )


def test_bic_warns_where_it_is_no_guide():
    with pytest.warns(UserWarning, match="BIC selects far too much"):
        CoxPH("lasso", tuning="bic").fit(*simulate("cox", n=60, p=200))


def test_a_long_fit_shows_progress_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", -1.0)
    CoxPH("lasso").fit(*simulate("cox"))
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    CoxPH("lasso").fit(*simulate("cox"))
    assert capsys.readouterr().err.startswith("\rFitting LASSO: 0%")


@pytest.mark.slow
def test_a_signal_stops_a_kernel_with_its_handlers_exception():
    """The grid would take many minutes, and is one call to a kernel."""
    x, y = simulate("aft", n=200, p=120)
    SyntheticAFT(lam=1).fit(x, y)

    def ring(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, ring)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
    try:
        with pytest.raises(TimeoutError):
            SyntheticAFT(lam=np.geomspace(1e-6, 1e-4, 2000), xi=np.arange(1, 200)).fit(x, y)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("name", ["interval", "gehan"])
def test_the_gradient_and_a_model_of_some_columns_agree_with_the_whole(name):
    model = build(name, n=60)
    params = model.start + np.append([0, 0.3, 0, 0, -0.5, 0], np.full(len(model.start) - 6, 0.1))
    loss, gradient, hessian = model.derivatives(params)
    np.testing.assert_allclose(model.gradient(params)[1], gradient, atol=1e-10)
    smaller, places = Problem.of(model).within(np.isin(np.arange(6), [1, 2, 4]))
    expected = loss, gradient[places], hessian[np.ix_(places, places)]
    assert smaller.model.n_coef == 3
    for ours, theirs in zip(smaller.model.derivatives(params[places]), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


@pytest.mark.parametrize("penalty", ["alasso", "mcp", "bar"])
def test_a_set_of_columns_gives_the_fit_of_all_with_a_latent_variable(penalty, monkeypatch):
    sample = VisitScenario(200, 30, [1, -1, 0.5])(np.random.default_rng(0))
    fit = IntervalCox(penalty, unpenalised=[5], min_ratio=0.1, n_lambdas=10, checks=False)
    whole = clone(fit).fit(sample.X, sample.y)
    monkeypatch.setattr("bar_sim.solvers.base.SMALL", 10)
    fit.fit(sample.X, sample.y)
    np.testing.assert_allclose(fit.coef_path_, whole.coef_path_, atol=1e-4)
    assert fit.lam_ == whole.lam_ and fit.nuisance_ == pytest.approx(whole.nuisance_, abs=1e-4)


@pytest.mark.parametrize("name", ["cox", "interval"])
def test_folds_on_either_side_of_the_size_limit_keep_in_step(name):
    x, y = simulate(name, n=200, p=SMALL + 1)
    x[:, -1] = np.arange(200) == 0  # It is constant in the fold that holds this subject out.
    early = ESTIMATORS[name]("lasso", checks=False).fit(x, y)
    whole = ESTIMATORS[name]("lasso", lam=early.lambdas_, checks=False).fit(x, y)
    np.testing.assert_allclose(early.tuning_scores_[1:], whole.tuning_scores_[1:], rtol=1e-4)
    assert early.lam_ == whole.lam_
