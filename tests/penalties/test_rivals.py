"""The sparse-group lasso, the garrote, fixed ridges, signs, and parameters that are lists."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear, minimize
from sklearn import linear_model
from sklearn.base import clone

from bar_sim import CoxPH, InputError, LinearModel, LogisticModel
from bar_sim.penalties import (
    ALASSO,
    BAR,
    BY_NAME,
    MIC,
    SCAD,
    AdaptiveElasticNet,
    ElasticNet,
    Separable,
    SparseGroupLasso,
)
from tests.helpers import ESTIMATORS, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIGNAL = (1.0, -1.0, 0.5, 0.0, -0.4)


def standard(model, n=120, p=12):
    x, y = simulate(model, n, p, SIGNAL)
    return (x - x.mean(axis=0)) / x.std(axis=0), y


def pull(fit, x, y):
    """Minus the gradient of the mean loss, from the fit's own predictions."""
    mean = fit.predict_proba(x)[:, 1] if isinstance(fit, LogisticModel) else fit.predict(x)
    return x.T @ (y.values - mean) / len(x)


@pytest.mark.parametrize("model", ["linear", "logistic"])
@pytest.mark.parametrize("p", [12, 400])
@pytest.mark.parametrize("alpha", [0, 0.3, 0.95, 1])
def test_the_sparse_group_lasso_is_optimal(model, p, alpha):
    x, y = standard(model, p=p)
    groups, lam = np.arange(1, p + 1) // 4, 0.04
    fit = ESTIMATORS[model](SparseGroupLasso(alpha), lam=lam, groups=groups).fit(x, y)
    gradient = pull(fit, x, y)
    assert fit.converged_ and fit.coef_.any()
    for own in (groups == group for group in np.unique(groups)):
        b, g, outer = fit.coef_[own], gradient[own], (1 - alpha) * lam * np.sqrt(own.sum())
        if not b.any():
            assert np.linalg.norm((np.abs(g) - alpha * lam).clip(0)) <= outer + 1e-6
            continue
        rest = g - outer * b / np.linalg.norm(b)
        assert rest[b != 0] == pytest.approx(alpha * lam * np.sign(b[b != 0]), abs=1e-6)
        assert np.all(np.abs(rest[b == 0]) <= alpha * lam + 1e-6)


@pytest.mark.parametrize("model", ESTIMATORS)
def test_the_sparse_group_lasso_starts_just_where_the_model_is_empty(model):
    x, y = standard(model, p=6)
    fit = ESTIMATORS[model](SparseGroupLasso(0.5), groups=[0, 0, 1, 1, 1, 2], n_lambdas=8).fit(x, y)
    assert not fit.coef_path_[0].any() and fit.coef_[0] > 0 > fit.coef_[1]
    if model != "buckley-james":  # Its bound is that of its start.
        assert clone(fit).set_params(lam=0.99 * fit.lambdas_[0]).fit(x, y).coef_.any()


@pytest.mark.parametrize("p", [12, 300])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_fixed_ridge_and_positive_signs_are_scikit_learns(p, form):
    x, y = standard("linear", p=p)
    for signs in (None, 1):
        ours = LinearModel(ElasticNet(l2=0.3), lam=0.05, signs=signs).fit(form(x), y)
        theirs = linear_model.ElasticNet(0.35, l1_ratio=1 / 7, positive=bool(signs), tol=1e-12)
        assert ours.coef_ == pytest.approx(theirs.fit(x, y.values).coef_, abs=1e-6)
    theirs = linear_model.Lasso(0.05, positive=True, tol=1e-12).fit(x, y.values)
    assert LinearModel("lasso", lam=0.05, signs=1).fit(form(x), y).coef_ == pytest.approx(
        theirs.coef_, abs=1e-6
    )


def test_rescaling_multiplies_the_coefficients_and_keeps_the_mean_prediction():
    x, y = standard("logistic")
    naive, rescaled = (
        LogisticModel(ElasticNet(l2=0.5, rescale=flag), lam=0.02).fit(x, y)
        for flag in (False, True)
    )
    assert rescaled.coef_ == pytest.approx(1.5 * naive.coef_, abs=1e-6)
    assert rescaled.predict_proba(x)[:, 1].mean() == pytest.approx(y.values.mean())


@pytest.mark.parametrize("gamma", [1, 2])
def test_the_adaptive_elastic_net_weights_only_the_lasso(gamma):
    x, y = standard("linear")
    factors = np.abs(LinearModel("none").fit(x, y).coef_) ** -gamma
    fit = LinearModel(AdaptiveElasticNet(l2=0.2, weight_power=gamma), lam=0.01).fit(x, y)
    rest, chosen = pull(fit, x, y) - 0.2 * fit.coef_, fit.coef_ != 0
    assert rest[chosen] == pytest.approx((0.01 * factors * np.sign(fit.coef_))[chosen], abs=1e-6)
    assert np.all(np.abs(rest[~chosen]) <= 0.01 * factors[~chosen])
    plain = (
        LinearModel(one, lam=0.01).fit(x, y).coef_ for one in (AdaptiveElasticNet(l2=0), ALASSO())
    )
    assert next(plain) == pytest.approx(next(plain), abs=1e-6)


def test_the_garrote_is_breimans():
    rng = np.random.default_rng(6)
    x = rng.normal(size=(40, 1)) + 0.3 * rng.normal(size=(40, 8))
    y, differs = x[:, 0] + rng.normal(size=40), False
    pilot = linear_model.LinearRegression().fit(x, y).coef_
    for lam in (0.003, 0.03, 0.1):
        shrinkage = (
            linear_model.Lasso(lam, positive=True, tol=1e-13, max_iter=10**6)
            .fit(x * pilot, y)
            .coef_
        )
        ours = LinearModel("garrote", lam=lam).fit(x, y).coef_
        assert ours == pytest.approx(shrinkage * pilot, abs=1e-5)
        differs |= bool((LinearModel("alasso", lam=lam).fit(x, y).coef_ * pilot < 0).any())
    assert differs or (ours * pilot >= 0).all()


@pytest.mark.parametrize("seed", range(5))
def test_signs_without_a_penalty_give_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    x, y, signs = (
        rng.normal(size=(30, 1)) + rng.normal(size=(30, 8)) / 2,
        rng.normal(size=30),
        rng.integers(-1, 2, 8),
    )
    bounds = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    expected = lsq_linear(x - x.mean(axis=0), y - y.mean(), bounds, "bvls", tol=1e-13).x
    for settings in (
        {"penalty": "none"},
        {"penalty": "lasso", "lam": 1e-10, "unpenalised": [0, 1, 2, 3]},
    ):
        assert LinearModel(signs=signs, **settings).fit(x, y).coef_ == pytest.approx(
            expected, abs=1e-6
        )


def test_the_constrained_cox_lasso_against_a_general_optimiser():
    x, y = standard("cox", p=5)
    fit = CoxPH("lasso", lam=0.02, signs=1).fit(x, y)
    score = CoxPH("none").fit(x, y).score_predictor
    best = minimize(
        lambda b: 0.02 * b.sum() - score(x @ b, fit._outcome(y)),
        np.full(5, 0.1),
        bounds=[(0, None)] * 5,
        tol=1e-13,
    )
    assert fit.coef_ == pytest.approx(best.x, abs=1e-4)


@pytest.mark.parametrize("model", ESTIMATORS)
@pytest.mark.parametrize("penalty", BY_NAME)
def test_every_penalty_keeps_the_signs_in_every_model(model, penalty):
    x, y = standard(model, p=5)
    if penalty == "mic" and not ESTIMATORS[model].family.is_likelihood:
        pytest.skip("it needs a likelihood")
    signs = {"x0": 1, "x1": 1, "x4": -1}
    fit = ESTIMATORS[model](penalty, signs=signs, n_lambdas=4, cv=2, checks=False)
    path = fit.fit(pd.DataFrame(x).add_prefix("x"), y).coef_path_.reshape(-1, 5)
    assert (path[:, [0, 1]] >= 0).all() and (path[:, 4] <= 0).all() and path[:, 0].any()


@pytest.mark.parametrize("tuning", ["cv", "cv1se", "bic", "gcv", "validation"])
@pytest.mark.parametrize("lam", [None, 0.1])
def test_a_list_is_tuned_by_the_least_score(tuning, lam):
    x, y = standard("linear", n=60)
    values = [2.1, 3.7, 30]
    fit = LinearModel(SCAD(a=values), tuning=tuning, lam=lam).fit(x, y)
    grid = lam and [lam, 100]
    each = [LinearModel(SCAD(a), tuning=tuning, lam=grid).fit(x, y) for a in values]
    scores = [one.tuning_scores_[-1] if lam else one.tuning_scores_.min() for one in each]
    best = each[np.argmin(np.round(scores, 9))]  # Of those that tie, the first.
    assert fit.penalty_ == best.penalty and fit.penalty.a == tuple(values)
    assert fit.coef_ == pytest.approx(best.coef_path_[-1] if lam else best.coef_, abs=1e-6)
    assert f"a = {best.penalty.a:g} was chosen from 2.1, 3.7, 30" in fit.model_.notes[0]


@dataclass(frozen=True)
class Log(Separable):
    scale: float = 1.0

    @staticmethod
    def terms(t, lam, scale):
        return lam * np.log1p(t / scale), lam / (scale + t), -lam / (scale + t) ** 2


@pytest.mark.parametrize(
    "penalty",
    [
        ElasticNet(l1_ratio=[0, 0.5, 1]),
        ElasticNet(l2=[0.01, 1], rescale=True),
        AdaptiveElasticNet(l2=[0, 0.1], weight_power=np.array([1, 2])),
        SparseGroupLasso([0.1, 0.9]),
        BAR(zero=[1e-6, 1e-3]),
        MIC(a=[10, 50]),
        Log([0.1, 1]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("model", ["cox", "aft", "interval"])
def test_any_numeric_field_may_be_a_list(penalty, model):
    fit = clone(ESTIMATORS[model](penalty, n_lambdas=8)).fit(*standard(model, p=5))
    assert fit.penalty_ in penalty._alternatives and fit.coef_[0] > 0.3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: SCAD(a=[3, 1]), "a=1 is impossible"),
        (lambda: SCAD(a=[]), "one or more numbers"),
        (lambda: ElasticNet(rescale=True), "rescale needs l2"),
        (lambda: ElasticNet(0.2, l2=1), "l1_ratio or l2"),
        (lambda: SparseGroupLasso(2), "l1_ratio=2"),
        (lambda: LinearModel(signs={"x9": 1}).fit(*standard("linear", p=5)), "x9"),
        (lambda: LinearModel(signs=2).fit(*standard("linear")), "signs holds 2"),
        (lambda: LinearModel(signs=1, groups=[0] * 12).fit(*standard("linear")), "in a group"),
    ],
)
def test_impossible_settings_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_the_shell_takes_parameters_and_signs(cli):
    x, y = standard("linear", p=5)
    pd.DataFrame(x).add_prefix("x").assign(y=y.values).to_csv("data.csv", index=False)
    command = "fit data.csv --model linear --response y --penalty scad --json"
    found = cli(command, "--parameter a=2.5,10 --signs x1=+,x2=+").json()["coefficients"]
    fit = LinearModel(SCAD([2.5, 10]), signs=[0, 1, 1, 0, 0]).fit(x, y)
    assert list(found.values()) == pytest.approx(fit.coef_)
    cli(command, "--parameter gamma=3").refuses("gamma belongs to none")


@pytest.mark.parametrize("refit", [False, True])
def test_what_its_sign_holds_at_zero_is_no_part_of_the_intervals(refit):
    x, y = standard("cox", p=5)
    fit = CoxPH("lasso", lam=0.01, signs=[-1, 0, 0, 0, 0], unpenalised=[0], refit=refit).fit(x, y)
    rest = CoxPH("none").fit(x[:, fit.coef_ != 0], y).summary()
    assert fit.summary().lower.dropna().tolist() == pytest.approx(rest.lower.tolist(), abs=1e-5)
    assert not fit.coef_[0] and not fit.model_.selection.forced.size
