"""The elastic net, factors, weights, Poisson, groups, subsets and tuning rules, against R."""

import itertools
import json
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn.linear_model import ElasticNet as TheirElasticNet
from sklearn.model_selection import KFold, PredefinedSplit, ShuffleSplit, TimeSeriesSplit

from bar_sim import (
    CoxPH,
    FineGray,
    GehanAFT,
    InputError,
    IntervalCox,
    LinearModel,
    LogisticModel,
    PoissonModel,
    Regression,
    SyntheticAFT,
    bootstrap,
    run_study,
)
from bar_sim.models import Loss
from bar_sim.penalties import BAR, MCP, ElasticNet, RelaxedLASSO, Separable
from bar_sim.scenarios import Sample
from bar_sim.scores import held_out_deviance
from bar_sim.tuning import ModelSize, TuningRule, ValidationSet
from tests.helpers import REFERENCE, simulate

ROWS = pd.read_csv(REFERENCE / "options.csv")
X = ROWS.filter(regex=r"^x\d")
OPTIONS, GROUPS = (
    json.loads((REFERENCE / f"{n}_fits.json").read_text()) for n in ("option", "group")
)
MODELS = {
    "linear": (LinearModel, ROWS.y),
    "logistic": (LogisticModel, ROWS.binary),
    "poisson": (PoissonModel, ROWS["count"]),
    "cox": (CoxPH, ROWS[["time", "event"]]),
}
FORMS = {"dense": np.asarray, "sparse": sparse.csr_array}


def close(ours, expected, tol=1e-5):
    expected = list(expected.values()) if isinstance(expected, dict) else expected
    np.testing.assert_allclose(ours, expected, atol=tol, rtol=0)
    np.testing.assert_array_equal(np.equal(ours, 0), np.equal(expected, 0))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("key", [key for key, fit in OPTIONS.items() if "coefficients" in fit])
def test_the_options_of_glmnet(key, form):
    (model, penalty, *option), theirs = key.split("_"), OPTIONS[key]
    kind, y = MODELS[model]
    penalty = ElasticNet(theirs["l1_ratio"]) if penalty == "enet" else penalty
    more = {
        "weights": {"sample_weight": ROWS.weight},
        "exposure": {"offset": np.log(ROWS.exposure)},
    }
    fit = kind(
        penalty, lam=theirs.get("lambda"), penalty_factor=theirs.get("penalty_factor"), checks=False
    )
    fit.fit(FORMS[form](X.to_numpy()), y, **more.get("".join(option), {}))
    close(fit.coef_, theirs["coefficients"])
    if "se" in theirs:
        close(fit.coef_se_, theirs["se"])


@pytest.mark.parametrize("form", ["frame", "sparse"])
@pytest.mark.parametrize("key", GROUPS)
def test_the_groups_of_grpreg(key, form):
    (model, penalty), x = key.split("_"), X.join(ROWS[["stage", "site"]])
    kind, y = MODELS[model]
    fit = kind(
        MCP(8) if penalty == "mcp" else penalty,
        lam=GROUPS[key]["lambda"],
        groups="terms",
        checks=False,
    )
    if form == "sparse":
        x = pd.get_dummies(x, drop_first=True, dtype=float)
        fit.groups, x = [name.split("_")[0] for name in x], sparse.csr_array(x.to_numpy())
    close(fit.fit(x, y).coef_, GROUPS[key]["coefficients"])


def test_the_two_rules_of_cv_glmnet():
    theirs = OPTIONS["linear_lasso_cv"]
    for cv in (ROWS.fold, PredefinedSplit(ROWS.fold)):
        chosen = [
            LinearModel("lasso", lam=theirs["lambdas"], tuning=rule, cv=cv).fit(X, ROWS.y).lam_
            for rule in ("cv", "cv1se")
        ]
        assert chosen == pytest.approx([theirs["cv"], theirs["cv1se"]])


@pytest.mark.parametrize("key", [key for key, fit in OPTIONS.items() if isinstance(fit, list)])
def test_step_and_leaps(key):
    model, search, rule = key.split("_")
    kind, y = MODELS[model]
    assert (
        list(X.columns[kind(search, tuning=rule, checks=False).fit(X, y).coef_ != 0])
        == OPTIONS[key]
    )


@pytest.mark.parametrize("model", ["linear", "logistic"])
@pytest.mark.parametrize("groups", [None, [0, 1, 1, 2, 3, 3, 3]])
def test_subsets_against_brute_force(model, groups):
    x, y = simulate(model, n=80, p=7, signal=(0.5, -0.5, 0.3), seed=2)
    x, labels = x + 1.5 * x[:, [6]], np.arange(7) if groups is None else np.array(groups)
    family = sm.families.Gaussian() if model == "linear" else sm.families.Binomial()

    def deviance(support):
        return (
            sm.GLM(y.values, np.column_stack([np.ones(80), x[:, support]]), family).fit().deviance
        )

    def path(search):
        fit = MODELS[model][0](search, groups=groups, tuning="cv", checks=False).fit(x, y)
        return fit.coef_path_ != 0

    sets = [
        np.array(chosen)[labels]
        for chosen in itertools.product([False, True], repeat=labels.max() + 1)
    ]
    deviances = np.array(list(map(deviance, sets)))
    for size, support in enumerate(path("subset")):
        assert deviance(support) == pytest.approx(deviances[np.sum(sets, axis=1) <= size].min())
    for steps, grows in (
        ((path("forward"), 1), (path("backward")[::-1], -1)) if groups is None else ()
    ):
        for before, after in itertools.pairwise(steps):
            moves = [
                one
                for one in sets
                if (one != before).sum() == 1 and one.sum() - before.sum() == grows
            ]
            assert deviance(after) == pytest.approx(min(map(deviance, moves)))


def test_the_relaxed_lasso_and_hard_thresholding():
    lasso = LinearModel("lasso", lam=0.15).fit(X, ROWS.y)
    blend = LinearModel(RelaxedLASSO([0.25]), lam=0.15).fit(X, ROWS.y)
    close(blend.coef_, 0.25 * lasso.coef_ + 0.75 * lasso.summary().refit.fillna(0).to_numpy(), 1e-8)
    z = np.linalg.qr(X - X.mean())[0] * math.sqrt(len(X))
    plain = LinearModel("none").fit(z, ROWS.y).coef_
    close(LinearModel("hard", lam=0.15).fit(z, ROWS.y).coef_, plain * (np.abs(plain) > 0.15), 1e-8)


@pytest.mark.parametrize("p", [10, 300])
@pytest.mark.parametrize("l1_ratio", [0.1, 0.0])
def test_the_elastic_net_is_that_of_scikit_learn(p, l1_ratio):
    x, y = simulate("linear", n=60, p=p)
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    theirs = TheirElasticNet(0.5, l1_ratio=max(l1_ratio, 1e-12), tol=1e-12, max_iter=10**5).fit(
        x, y.values
    )
    close(LinearModel(ElasticNet(l1_ratio), lam=0.5).fit(x, y).coef_, theirs.coef_, 1e-6)


@pytest.mark.parametrize("p", [6, 300])
def test_group_bar_is_its_iteration(p):
    x, y = simulate("linear", n=100, p=p, signal=(1, -0.3, 0.1, 0, 0, 0))
    groups, factors = np.arange(p) // 3, np.repeat(1 + np.arange(p // 3) % 2, 3)
    z = np.hstack(
        [np.linalg.qr(part - part.mean(axis=0))[0] * 10 for part in np.split(x, p // 3, axis=1)]
    )
    gamma = np.linalg.solve(z.T @ z + 50 * np.eye(p), z.T @ y.values)
    for _ in range(300):
        squares = np.maximum(np.bincount(groups, gamma**2), 1e-100)[groups]
        gamma = np.linalg.solve(
            z.T @ z + np.diag(3 * math.sqrt(3) * factors / squares), z.T @ y.values
        )
    fit = LinearModel(BAR(tol=1e-10), lam=3, xi=50, groups=groups, penalty_factor=factors).fit(x, y)
    assert fit.coef_[:3].all() and (fit.coef_ != 0).sum() < p
    np.testing.assert_allclose(fit.predict(x), y.values.mean() + z @ gamma, atol=1e-6)


@pytest.mark.parametrize("model", ["linear", "cox", "poisson"])
def test_a_validation_set_is_scored_as_new_subjects_are(model):
    kind, y = MODELS[model]
    fit = kind("lasso", tuning=ValidationSet(X[150:], y[150:]), n_lambdas=6, checks=False).fit(
        X[:150], y[:150]
    )
    for lam, score in zip(fit.lambdas_, fit.tuning_scores_, strict=True):
        one = kind("lasso", lam=lam, checks=False).fit(X[:150], y[:150])
        new = held_out_deviance(
            one, Sample(X, y, one.coef_, test=Sample(X[150:], y[150:], one.coef_))
        )
        assert score == pytest.approx(new, rel=1e-4)


def test_splitters_and_one_held_out_fold():
    def scores(kind=LinearModel, rows=slice(None), **settings):
        y = MODELS["linear" if kind is LinearModel else "cox"][1]
        return (
            kind("lasso", lam=[0.2, 0.05], checks=False, **settings)
            .fit(X[rows], y[rows])
            .tuning_scores_
        )

    thirds = np.arange(len(X)) // 80
    assert scores(cv=KFold(3)) == pytest.approx(scores(cv=thirds))
    assert scores(cv=thirds, tuning="validation") == pytest.approx(
        scores(cv=PredefinedSplit(-1 * (thirds > 0)))
    )
    early = [next(TimeSeriesSplit(2).split(X))]
    assert scores(CoxPH, cv=early) == pytest.approx(scores(CoxPH, slice(160), cv=early))
    assert (
        bootstrap(LinearModel("lasso", cv=ShuffleSplit(3)), X, ROWS.y, 3).selection_frequency[0]
        == 1
    )


@pytest.mark.parametrize("penalty", ["lasso", "bar", "forward", "mcp"])
def test_a_given_size(penalty):
    for size in (0, 1, 3):
        fit = CoxPH(penalty, tuning=ModelSize(size), n_lambdas=4, checks=False).fit(
            X, MODELS["cox"][1]
        )
        assert np.count_nonzero(fit.coef_) == size
    with pytest.warns(UserWarning, match="no lambda selects exactly 9"):
        LinearModel(penalty, tuning="size=9").fit(X, ROWS.y)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (LinearModel(tuning="aicc"), "tuning=aicc is unknown"),
        (LinearModel("ridge", tuning="bic"), "keeps them all"),
        (LinearModel("mic", groups="terms"), "MIC takes no groups"),
        (LinearModel("forward", penalty_factor=[1] * 35), "Forward takes no penalty_factor"),
        (LinearModel("lasso", penalty_factor=[1, 2]), "2 values for 35"),
        (LinearModel("lasso", groups=[0] * 35, unpenalised=[0]), "as a whole"),
        (LinearModel("subset"), "up to 30 terms"),
        (GehanAFT(tuning="aic"), "needs a likelihood"),
        (SyntheticAFT(screen=3, groups=np.arange(35) // 5), "cannot be used with groups"),
        (
            IntervalCox("lasso", tuning=ValidationSet(*simulate("interval", p=35))),
            "takes no ValidationSet",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_work_is_refused_by_name(estimator, words):
    data = {LinearModel: "linear", IntervalCox: "interval"}.get(type(estimator), "aft")
    with pytest.raises(InputError, match=words):
        estimator.fit(*simulate(data, p=35))


@dataclass(frozen=True)
class Mnet(Separable):
    gamma: float = 3.0
    ridge: float = 0.1

    @staticmethod
    def terms(t, lam, gamma, ridge):
        inner = min(t, gamma * lam)
        value = lam * inner - inner * inner / (2 * gamma) + ridge * lam * t * t / 2
        return value, lam - inner / gamma + ridge * lam * t, ridge * lam - (t < gamma * lam) / gamma


@dataclass(frozen=True)
class Gamma(Loss):
    is_likelihood = True

    @staticmethod
    def terms(eta, y):
        ratio = y * math.exp(-eta)
        return ratio + eta, 1 - ratio, ratio

    def mean(self, eta):
        return np.exp(eta)


class HannanQuinn(TuningRule):
    def scores(self, fits):
        return fits.deviances + 2 * math.log(math.log(fits.n)) * 2 * fits.sizes


@pytest.mark.parametrize("form", FORMS)
def test_a_penalty_a_loss_and_a_rule_of_ones_own_work_together(form):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 200)) * (rng.random((400, 200)) < 0.5)
    y = rng.exponential(np.exp(0.8 * x[:, 0] - 0.8 * x[:, 1]))
    fit = Regression(Mnet(), loss=Gamma(), tuning=HannanQuinn(), min_ratio=0.2).fit(
        FORMS[form](x), y
    )
    assert fit.coef_[:2] == pytest.approx([0.8, -0.8], abs=0.2) and np.count_nonzero(fit.coef_) < 6
    assert fit.tuning_ == "hannanquinn"
    own = fit.coef_ != 0
    theirs = sm.GLM(y, sm.add_constant(x[:, own]), sm.families.Gamma(sm.families.links.Log())).fit(
        tol=1e-12
    )
    assert fit.summary().refit[own].to_numpy() == pytest.approx(theirs.params[1:], abs=1e-5)


def test_a_loss_with_a_wrong_derivative_is_refused():
    class Wrong(Loss):
        terms = staticmethod(lambda eta, y: ((eta - y) ** 2, eta - y, 1.0))

    with pytest.raises(InputError, match="derivatives that it states"):
        Regression(loss=Wrong()).fit(X, ROWS.y)


def test_overdispersion_is_warned_of():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="times as much as Poisson's"):
        PoissonModel().fit(X, rng.negative_binomial(1, 1 / (1 + 3 * np.exp(X.x1 / 2))))


@pytest.mark.parametrize("model", ["cox", "finegray", "linear", "logistic", "poisson"])
def test_weights_and_offsets_from_the_shell(cli, model):
    roles = {
        "linear": "--response y",
        "logistic": "--response binary",
        "poisson": "--response count",
    }
    outcome = roles.get(
        model, "--time time --event " + ("event" if model == "cox" else "status --event-value 1")
    )
    offset = "--exposure exposure" if model == "poisson" else "--offset exposure"
    options = f"--model {model} {outcome} --covariates x1,x2,stage --weights weight {offset}"
    options += " --penalty enet"
    found = cli(
        "fit",
        REFERENCE / "options.csv",
        options,
        "--l1-ratio 0.3 --lambda 0.02 --groups --json --save f.json --output f.html",
    ).json()

    kind, y = MODELS.get(model, (FineGray, ROWS[["time", "status"]]))
    x, offset = (
        ROWS[["x1", "x2", "stage"]],
        np.log(ROWS.exposure) if model == "poisson" else ROWS.exposure,
    )
    fit = kind(ElasticNet(0.3), lam=0.02, groups="terms", checks=False).fit(
        x, y, ROWS.weight, offset
    )
    close(fit.coef_, found["coefficients"], 1e-9)
    assert cli("predict f.json", REFERENCE / "options.csv", "--output p.csv").code == 0
    expected = fit.predict_proba(x, offset)[:, 1] if model == "logistic" else fit.predict(x, offset)
    assert pd.read_csv("p.csv").iloc[:, -1].to_numpy() == pytest.approx(expected)


def test_the_table_shows_a_group_as_one_term(cli):
    command = (
        "fit",
        REFERENCE / "options.csv",
        "--model linear --response y --formula x1+stage+site+bs(x2,df=3)",
    )
    outcome = cli(*command, "--groups")
    assert "of 4 terms selected" in outcome.out and outcome.out.count(" stage ") == 1
    assert "give --groups" in cli(*command).err and "--groups" not in outcome.err


@pytest.mark.slow
def test_each_rival_runs_in_a_study(in_empty_folder):
    names = ["enet", "ridge", "relaxed", "hard", "forward", "backward", "subset"]
    added = [f"+method@methods.{name}={name}" for name in names]
    settings = (
        "replications=1",
        "n=150",
        "p=12",
        "rho=0.2",
        "signal=1",
        "n_jobs=1",
        f"only=[{','.join(names)}]",
    )
    run = run_study("cox_penalties", *added, *settings)
    assert run.failures.empty and (run.replicates.tp >= 5).all() and len(run.replicates) == 7
