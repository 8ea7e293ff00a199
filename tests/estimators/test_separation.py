"""A group without events has an infinite coefficient in a likelihood."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from tests.helpers import ESTIMATORS, simulate

INTERVAL = pytest.param("interval", marks=pytest.mark.slow)
pytestmark = [
    pytest.mark.parametrize("model", [INTERVAL, "casek", "joint", "cox", "finegray", "logistic"]),
    pytest.mark.filterwarnings("error"),
]


def seen_at_risk(y):
    """Those whom the likelihood sets against someone else's event."""
    if hasattr(y, "time"):
        return y.time > np.quantile(y.time, 0.2)
    return getattr(getattr(y, "intervals", y), "left", 1) > 0


def with_group(model, first, size):
    """The data, with a last column that marks some censored subjects."""
    x, y = simulate(model)
    without = y.values == 0 if model == "logistic" else ~y.event
    members = np.flatnonzero(without & seen_at_risk(y))[first : first + size]
    return np.column_stack([x, np.isin(np.arange(len(x)), members)]), y


@pytest.mark.parametrize(("first", "size"), [(0, 1), (1, 1), (2, 1), (0, 15)])
@pytest.mark.parametrize(
    "settings",
    [
        {"penalty": "none"},
        {"penalty": "mic", "unpenalised": [4]},
        {"penalty": "bar", "unpenalised": [4], "n_lambdas": 8},
        {"penalty": "lasso", "unpenalised": [4], "lam": 0.02},
    ],
    ids=lambda settings: settings["penalty"],
)
def test_an_infinite_coefficient_is_named(model, first, size, settings):
    with pytest.warns(ConvergenceWarning, match=r"may be infinite; the largest is \w*:?x4"):
        fit = ESTIMATORS[model](**settings).fit(*with_group(model, first, size))
    assert not fit.converged_ and fit.coef_[0] > 0.3 and fit.coef_[1] < -0.3


def test_scad_does_not_hold_such_a_coefficient_but_bar_does(model):
    x, y = with_group(model, 0, 15)
    with pytest.warns(ConvergenceWarning, match="may be infinite"):
        ESTIMATORS[model]("scad", lam=0.01).fit(x, y)
    with pytest.warns(UserWarning, match="set apart by .*x4 has only one outcome"):
        fit = ESTIMATORS[model]("bar", lam=0.5).fit(x, y)
    assert -10 < fit.coef_[-1] < 0


@pytest.mark.parametrize("penalty", ["lasso", "bar"])
def test_separation_in_one_fold_does_not_empty_the_model(model, penalty):
    x, y = with_group(model, 0, 6)
    late = y.follow_up > np.median(y.follow_up) if model == "joint" else seen_at_risk(y)
    x[np.flatnonzero(getattr(y, "values", y.event) * late)[0], 4] = 1
    fit = ESTIMATORS[model](penalty, unpenalised=[4], tuning="cv", n_lambdas=12).fit(x, y)
    assert fit.converged_ and fit.coef_[0] > 0.3 and fit.coef_[1] < -0.3


def test_weak_information_alone_is_no_separation(model):
    x, y = with_group(model, 0, 1)
    outlier = x[:, :4].copy()
    outlier[x[:, 4] == 1, 1] = 400
    assert ESTIMATORS[model]("none").fit(outlier, y).converged_
    year = 2000 + 5 * x[:, 2]
    assert ESTIMATORS[model]("none").fit(np.column_stack([x[:, :2], year, year**2]), y).converged_


def test_predictions_far_outside_the_data_stay_probabilities(model):
    if not hasattr(ESTIMATORS[model], "predict_survival"):
        pytest.skip("it has no survival curve")
    x, y = simulate(model)
    survival = ESTIMATORS[model]("none").fit(x, y).predict_survival([[1e4, 0, 0, 0]], [0, 1])
    np.testing.assert_allclose(survival, [[1, 0]], atol=1e-9)
