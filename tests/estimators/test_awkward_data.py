"""Cases that trouble survival packages: each gives the right answer or a clear error."""

import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from bar_sim import FitError, InputError, Intervals, RecurrentEvents, RightCensored, Visits
from bar_sim.data import CompetingRisks, Response
from bar_sim.penalties import MCP
from tests.helpers import ESTIMATORS, LEAST_SQUARES_AFTS, simulate

pytestmark = [pytest.mark.parametrize("model", ESTIMATORS), pytest.mark.filterwarnings("error")]
penalties = pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "scad", "sica"])


def fit(model, x, y, penalty="bar", **settings):
    """The coefficients, as a row for each linear predictor."""
    estimator = ESTIMATORS[model](penalty, **{"n_lambdas": 12} | settings).fit(x, y)
    assert np.isfinite(estimator.predict(x)).all() and np.isfinite(
        estimator.score(x, getattr(y, "values", y))
    )
    return estimator.coef_.reshape(-1, x.shape[1])


def with_events(y, keep):
    """Censor all but the chosen subjects."""
    if isinstance(y, Response):
        if y.classes is None:
            pytest.skip("a quantity has no events")
        return Response((y.event & keep) * 1.0, y.classes)
    if isinstance(y, CompetingRisks):
        return CompetingRisks(y.time, y.status * (keep | y.competing))
    if isinstance(y, RightCensored):
        return RightCensored(y.time, y.event & keep)
    if isinstance(y, RecurrentEvents):
        return RecurrentEvents(y.times, y.counts, y.follow_up, y.event & keep, y.subjects)
    if isinstance(y, Visits):
        rows = y.to_frame()
        return Visits.from_rows(
            rows.id, rows.visit, rows.occurred * keep[rows.index], rows.follow_up
        )
    return Intervals(y.left, np.where(keep, y.right, np.inf))


@penalties
def test_a_constant_column_changes_nothing(model, penalty):
    x, y = simulate(model)
    padded = fit(model, np.column_stack([x, np.full(len(x), 0.1)]), y, penalty)
    np.testing.assert_allclose(padded[:, :-1], fit(model, x, y, penalty), atol=1e-6)
    assert not padded[:, -1].any()


@penalties
@pytest.mark.parametrize("event", [True, False])
def test_a_column_with_a_single_one(model, penalty, event):
    warnings.filterwarnings("ignore", "(a group that is set apart by|all the events have) .*x4")
    x, y = simulate(model)
    rare = (
        np.arange(len(x)) == np.flatnonzero(y.event == (event or model in ("linear", "poisson")))[1]
    )
    coef = fit(
        model,
        np.column_stack([x, rare]),
        y,
        penalty,
        **({"tuning": "cv"} if model == "joint" else {}),
    )
    assert np.all(coef[:, 0] > 0.3) and np.all(coef[:, 1] < -0.3)


@penalties
def test_two_identical_columns_share_one_effect(model, penalty):
    x, y = simulate(model, n=200)
    coef = fit(model, np.column_stack([x, x[:, 0]]), y, penalty)
    np.testing.assert_allclose(coef[:, 0] + coef[:, -1], fit(model, x, y, penalty)[:, 0], atol=0.15)


def test_identical_columns_without_a_penalty_are_named(model):
    x, y = simulate(model)
    with pytest.raises(InputError, match="x4 is a linear combination"):
        fit(model, np.column_stack([x, x[:, 0]]), y, "none")


@penalties
def test_one_covariate(model, penalty):
    x, y = simulate(model, n=200, p=1, signal=(1.0,))
    np.testing.assert_allclose(fit(model, x, y, penalty), fit(model, x, y, "none"), atol=0.2)


@penalties
def test_pure_noise_selects_next_to_nothing(model, penalty):
    x, y = simulate(model, n=200, signal=())
    assert np.abs(fit(model, x, y, penalty, checks=False)).max() < 0.4  # Four standard errors.
    assert not fit(model, x, y, penalty, lam=50).any()


def test_exactly_one_covariate_survives(model):
    coef = fit(model, *simulate(model, n=200, signal=(1.0,)), lam=4)
    assert np.all(coef[:, 0] > 0.5) and not coef[:, 1:].any()


def test_no_events(model):
    x, y = simulate(model)
    with pytest.raises(
        InputError, match=r"no events|no deaths|nobody has the cause|only one class"
    ):
        fit(model, x, with_events(y, np.zeros(len(y), dtype=bool)))


def test_no_censoring(model):
    if model in ("logistic", "finegray"):
        pytest.skip("it would leave one class, or drop the competing events")
    x, y = simulate(model, n=300)
    coef = fit(model, x[y.event], y[y.event])
    assert np.all(coef[:, 0] > 0.3) and np.all(coef[:, 1] < -0.3)


def test_fewer_events_than_folds(model):
    x, y = simulate(model)
    with pytest.raises(InputError, match=r"fewer events \(3\) than folds \(5\)"):
        fit(
            model,
            x,
            with_events(y, np.cumsum(y.event) <= 3),
            **({} if model == "gehan" else {"tuning": "cv"}),
        )


@penalties
def test_row_order_does_not_matter_under_heavy_ties(model, penalty):
    x, y = simulate(model)
    rows = y.to_frame()
    times = rows.columns.intersection(
        ["time", "left", "right", "visit", "follow_up", "start", "stop"]
    )
    rows[times] = np.ceil(rows[times] * (20 if model == "joint" else 1))
    if not isinstance(y, Response):
        y = getattr(type(y), "from_rows", type(y))(*(rows[column] for column in rows))
    x, order = np.round(x), np.random.default_rng(0).permutation(len(x))
    expected = fit(model, x, y, penalty, lam=0.005)
    assert expected.any()
    np.testing.assert_allclose(
        fit(model, x[order], y[order], penalty, lam=0.005), expected, atol=1e-5
    )


@penalties
def test_a_column_times_or_plus_a_million(model, penalty):
    x, y = simulate(model)
    scale = np.array([1e6, 1, 1e-6, 1])
    moved = fit(model, x * scale + [0, 1e6, 0, 0], y, penalty)
    np.testing.assert_allclose(moved * scale, fit(model, x, y, penalty), atol=1e-5)


@pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "scad", "sica", "mic", "none"])
def test_more_columns_than_rows_with_a_tiny_lambda(model, penalty):
    x, y = simulate(model, n=30, p=50)
    estimator = ESTIMATORS[model](penalty, lam=None if penalty in ("mic", "none") else 1e-8)
    refused = (
        model == "casek"
        or penalty == "none"
        or (penalty == "mic" and model in (*LEAST_SQUARES_AFTS, "gehan", "linear", "additive"))
    )
    if refused:
        with pytest.raises(InputError, match=r"subjects|likelihood"):
            estimator.fit(x, y)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            estimator.fit(x, y)
        except FitError as error:  # A likelihood has no maximum here.
            assert model not in ("aft", "gehan", "linear") and "at a larger lambda" in str(error)
            return
    assert np.isfinite([*estimator.coef_, *estimator.nuisance_.values()]).all()
    assert not [w for w in caught if w.category is RuntimeWarning]
    assert estimator.converged_ != any(w.category is ConvergenceWarning for w in caught)
    assert estimator.converged_ or model != "aft"


def test_mcp_with_gamma_near_one(model):
    coef = fit(model, *simulate(model, n=200), MCP(1.01))
    assert np.all(coef[:, 0] > 0.5) and np.all(coef[:, 1] < -0.5)


@penalties
def test_a_grid_of_one_lambda(model, penalty):
    x, y = simulate(model)
    np.testing.assert_array_equal(
        fit(model, x, y, penalty, lam=[0.05]), fit(model, x, y, penalty, lam=0.05)
    )
    warnings.filterwarnings("ignore", "the counts vary")  # They do, about an empty model.
    assert not fit(model, x, y, "lasso", n_lambdas=1).any()
