"""Whatever Python can call in the core refuses arrays that do not fit, and can be interrupted."""

import copy
import json
import pickle
import signal
import subprocess
import sys
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bar_sim import CoxPH
from bar_sim._core import (
    _refuse_a_stale_build,
    cholesky,
    conjugate,
    frailty,
    intervals,
    losses,
    newton,
    penalties,
    profile,
    quadratic,
    ranks,
    reweighting,
    simplex,
    sparse_columns,
    steps,
)
from bar_sim._core.candidates import Candidates
from bar_sim._core.dense_columns import DenseColumns, transposed
from bar_sim._core.predictor import Predictor
from bar_sim._core.risk_sets import RiskSets
from bar_sim._core.thresholding import HardThresholding
from bar_sim._core.working_set import WorkingSet
from bar_sim.penalties import BY_NAME, Separable, as_penalty
from tests.helpers import ESTIMATORS, ROOT, simulate

RNG = np.random.default_rng(0)
N, P = 12, 3
X, Y, ONES = RNG.normal(size=(N, P)), RNG.normal(size=N), np.ones(N)
GRAM, COEF, EVERY, WIDTHS = X.T @ X, np.full(P, 0.1), np.arange(P), np.array([2, 0, 1])
EVENT, TIME = np.arange(N) % 3 > 0, np.arange(N, 0, -1.0)
LASSO, STOPPING = penalties.ElasticNet(1.0), (1e-6, 1e-6, 100)
DENSE = DenseColumns(X.T)


def model():
    return Predictor(DENSE, losses.Squares(Y, ONES, ONES, 0.0))


def sparse(values, rows, starts, factor, shift, chosen, shares, kept):
    matrix = sparse_columns.SparseColumns(N, values, rows, starts, factor, shift)
    return matrix.taken(chosen), matrix.standardise(P, shares, True), matrix.of_rows(kept)


def partial(time, event, stratum, weight, entry, uncensored, competing, events, factors):
    sets = RiskSets(time, event, stratum, weight, entry, True, uncensored, competing)
    likelihood = losses.PartialLikelihood(sets, events, factors, 0.0)
    return Predictor(DENSE, likelihood).derivatives(COEF)


def working_set(chosen, weights, widths, params, lambdas, tols):
    candidates = Candidates(model(), LASSO, N, chosen, weights, widths)
    return WorkingSet(candidates, params, P, True, True).follow(lambdas, tols)


def minimise(make_step):
    def call(penalised, unpenalised, lower, params, gradient, hessian, *of_step):
        method = newton.Newton(newton.PredictorLoss(model()), penalised, unpenalised, lower, 1e-7)
        return method.minimise((params, 1.0, gradient, hessian), make_step(*of_step), False, None)

    return call


def joint(z, exposure, counts, places, params, nodes, log_weights):
    submodel = frailty.Submodel(z, exposure, counts, places, 7)
    return frailty.Integrals(submodel, submodel, params, (nodes, log_weights), True).derivatives(
        True
    )


AT_A_POINT = EVERY, EVERY[:0], np.full(P, -np.inf), COEF, COEF, GRAM
#: Each with arguments that fit.
CALLS = {
    "times": (DENSE.times, COEF),
    "projected": (DENSE.projected, Y),
    "squares": (DENSE.weighted_squares, EVERY, ONES),
    "rows": (DENSE.of_rows, EVERY),
    "scaling": (
        lambda z, shares: DenseColumns(z).standardise(P, shares, True),
        X.T,
        ONES,
    ),
    "rescale": (lambda z, *by: DenseColumns(z).rescale(*by), X.T, COEF, COEF),
    "transposed": (lambda x, rows: transposed(x, rows, 1), X, EVERY),
    "sparse": (sparse, COEF, EVERY, np.arange(P + 1), COEF, COEF, EVERY, ONES / N, EVERY),
    "rows' loss": (
        lambda y, w, o, path: Predictor(DENSE, losses.Poisson(y, w, o, 0.0)).along(path),
        *(ONES, ONES, ONES, GRAM),
    ),
    "partial": (partial, TIME, EVENT, 0 * ONES, ONES, TIME - 4, ONES, ~EVENT, EVENT, ONES),
    "change": (LASSO.change, COEF, COEF, COEF),
    "slopes": (LASSO.slopes, COEF, COEF),
    "entry": (LASSO.entry_lambda, COEF, COEF, COEF),
    "cholesky": (cholesky.solve_shifted, GRAM, EVERY, COEF, COEF),
    "descent": (lambda *a: quadratic.path(LASSO, *a, None, 1e-9), GRAM, COEF, COEF, COEF),
    "blocks": (lambda *a: quadratic.path(LASSO, *a, 1e-9), GRAM, COEF, COEF, COEF, WIDTHS),
    "limits": (lambda *a: reweighting.limits(*a, STOPPING), GRAM, COEF, GRAM, COEF, COEF, WIDTHS),
    "ridge": (lambda c, r, s: conjugate.RidgeFit(model(), c, r).run(s, 1e-7), EVERY, COEF, COEF),
    "working set": (working_set, EVERY, COEF, WIDTHS, 0 * COEF, COEF, COEF),
    "profile": (
        lambda x, g, h, coefs, swept: profile.profile((x, 0.0, g, h), coefs, swept, 0.0),
        *(COEF, COEF, GRAM, EVERY[:2], EVERY[2:]),
    ),
    "jumps": (lambda *a: quadratic.jumps(LASSO, *a, N), GRAM, COEF, COEF, COEF),
    "ridge step": (minimise(steps.RidgeStep), *AT_A_POINT, COEF),
    "BAR step": (
        minimise(lambda lam, widths, anchor: steps.BarStep(lam, widths, STOPPING, anchor, N)),
        *(*AT_A_POINT, COEF, WIDTHS, COEF),
    ),
    "separable step": (
        minimise(lambda lam, widths: steps.SeparableStep(lam, widths, LASSO, N)),
        *(*AT_A_POINT, COEF, WIDTHS),
    ),
    "simplex": (
        lambda x, y, exact, event, *prices: simplex.Vertex(x, y, exact, event).follow(
            *prices, P, True
        ),
        *(X, Y, Y, EVENT, 1e4 * COEF, COEF),
    ),
    "ranks": (ranks.weight_below, EVERY, COEF, EVERY, EVERY),
    "beyond": (ranks.expected_beyond, X.T, X.T.argsort().ravel(), EVENT),
    "gehan": (lambda *a: ranks.smoothed_gehan(*a, 0.5), np.sort(Y), EVENT, X),
    "thresholding": (lambda z, y, start: HardThresholding(z, 2).run(y, start), X, Y, COEF),
    "intervals": (
        lambda b, d, kind, z, params: intervals.IntervalLikelihood(b, d, kind).evaluate(
            z, params, 2
        ),
        *(X**2, X**2, np.arange(N) % 3, X, np.full(2 * P, 0.1)),
    ),
    "frailty": (joint, X, X[:, :2] ** 2, ONES, np.arange(5), np.full(7, 0.1), COEF, COEF),
}
SPOILT = {
    "shorter": lambda a: a[:-1],
    "longer": lambda a: np.concatenate([a, a]),
    "empty": lambda a: a[:0],
    "narrower": lambda a: a[..., :-1],
    "of more dimensions": lambda a: a[None],
    "far too large": lambda a: a + 10**6,
    "negative": lambda a: -1 - a * 1,
    "all 0": lambda a: a * 0,
    "NaN": lambda a: a * np.nan,
    "infinite": lambda a: a + np.inf,
    "None": lambda a: None,
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", CALLS)
def test_no_array_can_crash_it(name):
    """A wrong index would end the process, or fail the build with checks."""
    call, *given = CALLS[name]
    call(*copy.deepcopy(given))
    refused = set()
    for place in range(len(given)):
        for spoil in SPOILT.values():
            arguments = copy.deepcopy(given)
            arguments[place] = spoil(arguments[place])
            try:
                call(*arguments)
            except (ValueError, IndexError, TypeError, AttributeError) as error:
                assert "Out of bounds on buffer access" not in str(error)
                refused.add(place)
    assert refused == set(range(len(given)))


@pytest.mark.parametrize("name", [k for k in BY_NAME if isinstance(as_penalty(k), Separable)])
@given(t=st.floats(0, 30), lam=st.floats(0.01, 5))
def test_each_penalty_is_the_same_in_the_core(name, t, lam):
    penalty = as_penalty(name)
    expected = penalty.terms(t, lam, penalty.shape)
    if l2 := getattr(penalty, "l2", None):
        expected = (lam * t + l2 * t**2 / 2, lam + l2 * t, l2)
    assert penalty.compiled.terms(t, lam) == pytest.approx(expected)


@given(st.floats(-300, 300))
def test_the_quick_exponential(x):
    assert losses.exp_and_log(x)[0] == pytest.approx(np.exp(x), rel=1e-13)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_pickled_fit_still_gives_its_intervals(name):
    fit = ESTIMATORS[name]("lasso", lam=0.01).fit(*simulate(name))
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["bar", "lasso", "enet", "ridge"])
def test_a_signal_is_handled_inside_the_core(penalty):
    """The timer counts the process's own time, so a busy machine does not matter."""
    x, y = simulate("cox", n=3000, p=1500)

    def stop(*_):
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt):
            CoxPH(penalty, tuning="cv", min_ratio=1e-6, n_lambdas=5000).fit(x, y)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def test_no_shipped_fit_loads_numba():
    code = """
import sys
from tests.helpers import ESTIMATORS, simulate
for name, kind in ESTIMATORS.items():
    kind("scad", lam=0.05).fit(*simulate(name))
import bar_sim.as_computed, bar_sim.study.execution.worker
assert not {"numba", "llvmlite"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", code], cwd=ROOT, check=True)


def test_a_checkout_whose_source_has_changed_since_its_build_is_refused(tmp_path):
    (core := tmp_path / "_core").mkdir()
    (core / "one.pyx").write_text("before")
    (core / "built_from.json").write_text(json.dumps({"_core/one.pyx": zlib.crc32(b"before")}))
    _refuse_a_stale_build(core)
    (core / "one.pyx").write_text("after")
    with pytest.raises(ImportError, match=r"one\.pyx has changed"):
        _refuse_a_stale_build(core)
