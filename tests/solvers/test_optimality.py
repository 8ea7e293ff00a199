"""Every penalty with every loss of Zβ, dense and sparse, meets the conditions for a minimum.

The gradients come from dense formulas in NumPy, and not from the models.
"""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from bar_sim import CoxPH, FineGray, LinearModel, LogisticModel, PoissonModel
from bar_sim.penalties import BAR, BY_NAME, ElasticNet, Separable, SparseGroupLasso, as_penalty
from tests.helpers import simulate

LOSSES = {
    "linear": LinearModel,
    "logistic": LogisticModel,
    "poisson": PoissonModel,
    "cox": CoxPH,
    "finegray": FineGray,
}
#: The relaxed lasso is a mean of two fits, and MIC's objective is in other parameters.
PENALTIES = {name: as_penalty(name) for name in BY_NAME if name not in ("relaxed", "mic")}
PENALTIES |= {"fixed ridge": ElasticNet(l2=0.2), "sgl": SparseGroupLasso(0.4)}
ADAPTIVE = ("alasso", "aenet", "garrote")
LAMBDAS = {"bar": 1.5, "sica": 0.02, "selo": 0.02, "hard": 0.2, "none": None}
LAMBDAS |= dict.fromkeys(ADAPTIVE, 0.01)


def gradient_in_eta(model, y, weights, eta):
    if model in ("linear", "logistic", "poisson"):
        mean = {"linear": eta, "logistic": expit(eta), "poisson": np.exp(eta)}[model]
        return weights * (mean - y.values)
    at_risk = 1.0 * (y.time >= y.time[y.event, None])
    if model == "finegray":
        censored = ~y.event & ~y.competing
        falls = 1 - censored * weights / ((y.time >= y.time[:, None]) @ weights)
        uncensored = np.array([falls[y.time < t].prod() for t in y.time])
        at_risk += (1 - at_risk) * y.competing * uncensored[y.event, None] / uncensored
    risks = at_risk * weights * np.exp(eta)
    return weights[y.event] @ (risks / risks.sum(axis=1, keepdims=True)) - weights * y.event


@pytest.mark.filterwarnings("error", "ignore:without groups, SparseGroupLasso")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
@pytest.mark.parametrize("shape", ["single", "grouped", "wide"])
@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("model", LOSSES)
def test_the_fit_is_stationary(model, name, shape, form):
    penalty, rng = PENALTIES[name], np.random.default_rng(0)
    is_search = penalty.tuned and not isinstance(penalty, Separable | BAR)
    if shape == "wide" and name in ("none", "backward", "subset", *ADAPTIVE):
        pytest.skip("it starts from all the columns")
    if shape == "grouped" and not penalty.takes_groups:
        pytest.skip("it takes no groups")
    n, p = 200, 140 if shape == "wide" else 8
    n *= 2 if name in ADAPTIVE else 1  # Enough events for an unpenalised pilot fit.
    x, y = simulate(model, n, p)
    x = x * (np.abs(x) > 0.3) * rng.uniform(0.5, 2, p)
    weights, offset = rng.uniform(0.5, 1.5, n), rng.normal(0, 0.2, n)
    weights /= weights.mean()
    groups = np.arange(p) % 4 if shape == "grouped" else np.arange(p)
    factors = np.ones(p) if is_search else rng.uniform(0.8, 1.25, p)[groups]
    lam = 4 if is_search else LAMBDAS.get(name, 0.1)
    settings = {"lam": lam, "penalty_factor": None if is_search else factors}
    settings["groups"] = groups if penalty.takes_groups else None
    fit = LOSSES[model](penalty, checks=False, **settings).fit(form(x), y, weights, offset)
    assert fit.converged_ and fit.coef_.any()

    slopes = gradient_in_eta(
        model, y, weights, x @ fit.coef_ + getattr(fit, "intercept_", 0) + offset
    )
    assert abs(slopes.sum()) < 1e-4
    pilot = LOSSES[model]("none").fit(x, y, weights, offset).coef_ if name in ADAPTIVE else None
    for group in np.unique(groups):
        own = groups == group
        centred = x[:, own] - weights @ x[:, own] / n
        root = np.linalg.cholesky(centred.T * weights @ centred / n).T
        if name == "sgl":
            root = np.diag(np.linalg.norm(root, axis=0))
        gamma, gradient = root @ fit.coef_[own], np.linalg.solve(root.T, slopes @ centred) / n
        size, own_lambda = np.linalg.norm(gamma), (lam or 0) * factors[own][0] * np.sqrt(own.sum())
        slope = 0.0
        if name in ADAPTIVE:
            own_lambda /= np.linalg.norm(root @ pilot[own])
        if name == "garrote":  # Nothing but the constraint holds a coefficient at 0 on one side.
            assert gamma * pilot[own] >= 0
            gradient *= size > 0 or gradient * pilot[own] < 0
        if name == "sgl":  # Take off the part of the gradient that the lasso accounts for.
            inner = penalty.l1_ratio * own_lambda / np.sqrt(own.sum())
            gradient += np.where(gamma, inner * np.sign(gamma), -gradient.clip(-inner, inner))
            slope = (1 - penalty.l1_ratio) * own_lambda
        elif l2 := getattr(penalty, "l2", None):
            slope = own_lambda + l2 * size
        elif isinstance(penalty, Separable):
            slope = type(penalty).terms(size, own_lambda, penalty.shape)[1]
        elif isinstance(penalty, BAR) and size:
            slope = own_lambda / size / n
        if size:
            np.testing.assert_allclose(gradient, -slope * gamma / size, atol=2e-6)
        elif isinstance(penalty, Separable):
            assert np.linalg.norm(gradient) <= slope + 1e-6
