import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from bar_sim import InputError, JointFrailty, RecurrentEvents
from bar_sim.penalties import Oracle
from bar_sim.scenarios import JointScenario
from tests.helpers import simulate


def retimed(y, change):
    return RecurrentEvents(change(y.times), y.counts, change(y.follow_up), y.event, y.subjects)


@pytest.mark.parametrize("knots", ["consistent", "published"])
def test_matches_the_reference(knots, joint, joint_reference):
    expected = joint_reference[knots]
    fit = JointFrailty("none", knots=knots).fit(*joint)
    theirs = [
        *expected["recurrent"].values(),
        *expected["terminal"].values(),
        expected["gamma"],
        expected["phi"],
    ]
    np.testing.assert_allclose([*fit.coef_, *fit.nuisance_.values()], theirs, rtol=0, atol=5e-3)
    np.testing.assert_allclose(fit.baseline_["recurrent"], expected["r"], rtol=0, atol=5e-3)
    np.testing.assert_allclose(fit.baseline_["terminal"], expected["h"], rtol=0, atol=5e-3)
    coarse = JointFrailty("none", knots=knots, nodes=10).fit(*joint)
    assert coarse.loglik_ == pytest.approx(expected["loglik"], abs=0.02)
    bar = JointFrailty(lam=3, xi=0, knots=knots).fit(*joint)
    np.testing.assert_allclose(
        bar.coef_, np.ravel(list(expected["bar_lambda_3"].values())), rtol=0, atol=5e-3
    )


@pytest.fixture(scope="module", params=["normal", "log-gamma"])
def large(request):
    scenario = JointScenario(
        5000, [1], [-1], [1, -0.5], [], d=4, gamma=0.7, frailty=request.param, max_events=None
    )
    sample = scenario(np.random.default_rng(0))
    return sample, JointFrailty("none", frailty=request.param).fit(sample.X, sample.y)


def test_every_parameter_is_recovered_within_four_standard_errors(large):
    sample, fit = large
    assert np.all(np.abs(fit.coef_ - sample.coef) < 4 * fit.coef_se_)
    for name, truth in sample.nuisance.items():
        assert abs(fit.nuisance_[name] - truth) < 4 * fit.nuisance_se_[name]
    model = fit._model
    covariance = np.linalg.inv(model.derivatives(fit._params)[2])
    for m, (name, rate) in enumerate({"recurrent": 8, "terminal": 5}.items()):
        for q, place in enumerate(model.rate_places[m]):
            contrast = np.eye(len(covariance))[place]
            contrast[model.coef_places[m]] = -model.designs[m].centre / model.designs[m].scale
            truth = rate + 0.2 * np.append(0, fit.cuts_[name])[q]
            assert abs(np.log(fit.baseline_[name][q] / truth)) < 4 * np.sqrt(
                contrast @ covariance @ contrast
            )


def test_predictions_match_uncensored_simulation(large):
    sample, fit = large
    scenario = JointScenario(
        100_000,
        [1],
        [-1],
        [1, -0.5],
        [],
        d=4,
        gamma=0.7,
        frailty=fit.frailty,
        censor_by=1e9,
        max_events=None,
    )
    fresh, times = scenario(np.random.default_rng(1)), np.array([0.3, 0.0, 0.05])
    alive = (fresh.y.follow_up[:, None] > times).mean(axis=0)
    events = (fresh.y.times[:, None] <= times).sum(axis=0) / 100_000
    np.testing.assert_allclose(fit.predict_survival(sample.X, times).mean(axis=0), alive, atol=0.02)
    np.testing.assert_allclose(fit.predict_events(sample.X, times).mean(axis=0), events, rtol=0.06)


@pytest.mark.parametrize("penalty", ["bar", "scad"])
@pytest.mark.parametrize("unit", [365.25, 1e-3, 7])
def test_the_unit_of_time_leaves_bic_tuned_coefficients_alone(joint, penalty, unit):
    x, y = joint
    expected = JointFrailty(penalty).fit(x, y).coef_
    np.testing.assert_allclose(
        JointFrailty(penalty).fit(x, retimed(y, lambda t: unit * t)).coef_, expected, atol=1e-6
    )


def test_each_submodel_takes_its_own_covariates(joint):
    fit = JointFrailty("none", recurrent=["z1", "z6"], terminal=["z2"]).fit(*joint)
    assert fit.coef_names_ == ["recurrent:z1", "recurrent:z6", "terminal:z2"]
    oracle = JointFrailty(Oracle([0, 5, 7])).fit(*joint)
    np.testing.assert_allclose(fit.predict(joint[0]), oracle.predict(joint[0]), atol=1e-8)


def test_bar_gives_one_answer_from_every_start():
    sample = JointScenario(200, [1], [-1], [1, -0.5], [], d=6)(np.random.default_rng(0))
    fits = [
        JointFrailty(lam=3, xi=0, start=start).fit(sample.X, sample.y)
        for start in (None, *sample.extras.values())
    ]
    assert np.ptp([fit.coef_ for fit in fits], axis=0).max() < 1e-5


@pytest.mark.parametrize("tuning", ["bic", "cv"])
def test_a_piece_without_deaths_has_a_rate_of_zero(joint, tuning):
    x, y = joint
    early = y.event & (y.follow_up < np.quantile(y.follow_up, 0.75))
    fit = JointFrailty(tuning=tuning).fit(
        x, RecurrentEvents(y.times, y.counts, y.follow_up, early, y.subjects)
    )
    assert fit.converged_ and fit.coef_[0] > 0.5
    assert (fit.baseline_["terminal"] > 0).tolist() == [True] * 4 + [False]


def test_tied_cuts_are_merged(joint):
    x, y = joint
    coarse = retimed(y, lambda t: np.ceil(t * 5))
    fit = JointFrailty().fit(x, coarse)
    assert fit.converged_ and len(fit.cuts_["terminal"]) < 4 and fit.coef_[0] > 0.3


def test_no_deaths_is_named(joint):
    x, y = joint
    with pytest.raises(InputError, match="no deaths"):
        JointFrailty().fit(
            x, RecurrentEvents(y.times, y.counts, y.follow_up, y.event & False, y.subjects)
        )


@pytest.mark.parametrize("frailty", ["normal", "log-gamma"])
def test_phi_goes_to_zero_when_counts_vary_less_than_poisson(frailty):
    rng = np.random.default_rng(0)
    follow_up = rng.uniform(2, 4, 200)
    counts = np.floor(follow_up).astype(int)
    times = np.concatenate(
        [np.sort(rng.uniform(0, end, k)) for end, k in zip(follow_up, counts, strict=True)]
    )
    y = RecurrentEvents(times, counts, follow_up, rng.random(200) < 0.9, np.arange(200))
    with pytest.warns(UserWarning, match="phi is 0"):
        fit = JointFrailty("none", frailty=frailty, pieces=1).fit(rng.normal(size=(200, 1)), y)
    assert fit.converged_ and fit.nuisance_["phi"] == 0
    assert fit.baseline_["recurrent"][0] == pytest.approx(counts.sum() / follow_up.sum(), rel=0.01)


def test_a_runaway_fit_is_flagged_and_finite():
    """Under the published knots, early recurrences have no time at risk to pay for them."""
    x, y = simulate("joint", n=60, p=2)
    crowded = RecurrentEvents(y.times * 1e-3, y.counts, y.follow_up, y.event, y.subjects)
    crowded.counts = np.sort(y.counts)[::-1][np.argsort(np.argsort(y.follow_up))]
    with pytest.warns(ConvergenceWarning, match="runs away"):
        fit = JointFrailty("none", knots="published").fit(x, crowded)
    assert not fit.converged_ and np.isfinite(fit.coef_).all()


@pytest.mark.parametrize("penalty", ["scad", "mcp"])
def test_the_whole_path_converges_where_the_empty_model_is_not_convex(penalty):
    scenario = JointScenario(300, [1], [-1], [1, -0.5], [], d=10, gamma=-0.6)
    for seed in range(15):
        sample = scenario(np.random.default_rng(seed))
        fit = JointFrailty(penalty).fit(sample.X, sample.y)
        assert fit.converged_ and len(fit.lambdas_) == 50


def test_the_lasso_path_starts_empty_although_the_loss_is_not_convex():
    sample = JointScenario(300, [1], [], [], [-1], d=2)(np.random.default_rng(23))
    assert not JointFrailty("lasso").fit(sample.X, sample.y).coef_path_[0].any()


def test_a_path_leaves_the_saddle_at_no_frailty():
    sample = JointScenario(200, [0.7], [], [], [0.7], d=2, phi=0.3)(np.random.default_rng(7))
    lasso, plain = (
        JointFrailty(**settings).fit(sample.X, sample.y)
        for settings in ({"penalty": "lasso", "lam": 1e-7}, {"penalty": "none"})
    )
    assert lasso.converged_
    np.testing.assert_allclose(lasso.coef_, plain.coef_, atol=1e-4)
