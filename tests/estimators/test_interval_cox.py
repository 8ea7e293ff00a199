import json

import numpy as np
import pytest
from scipy.optimize import minimize

from bar_sim import FitError, IntervalCox, Intervals, Visits, load_fit, save_fit
from bar_sim.scenarios import VisitScenario
from tests.helpers import REFERENCE, simulate


def test_matches_the_reference(casek):
    expected = json.loads((REFERENCE / "casek_fit.json").read_text())
    fit = IntervalCox("none").fit(*casek)
    ours = [
        fit.loglik_,
        fit.nuisance_["latent"],
        fit.upper_,
        *fit.alpha_,
        *fit.coef_,
        *fit.bernstein_,
    ]
    theirs = [expected[key] for key in ("loglik", "latent", "upper")]
    theirs += [
        *expected["alpha"].values(),
        *expected["coefficients"].values(),
        *expected["bernstein"],
    ]
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-3)
    assert fit.score(*casek) * len(casek[1]) == pytest.approx(fit.loglik_)


def test_agrees_with_an_exponential_fit_on_a_large_mixed_sample():
    rng, n = np.random.default_rng(0), 8000
    x = rng.normal(size=(n, 2))
    time = rng.exponential(2 * np.exp(-x @ [0.7, -0.4]))
    first = rng.uniform(0.1, 2, n)
    second = first + rng.uniform(0.1, 2, n)
    left = np.select([time <= first, time <= second], [0, first], second)
    right = np.select([time <= first, time <= second], [first, second], np.inf)
    exact = (rng.random(n) < 0.2) & (time <= second)
    left[exact] = right[exact] = time[exact]

    def loss(params):
        rate = np.exp(params[0] + x @ params[1:])
        return -np.log(
            np.exp(-rate * left) * np.where(exact, rate, -np.expm1(-rate * (right - left)))
        ).sum()

    theirs = minimize(lambda params: loss(params) / n, np.zeros(3))
    fit = IntervalCox("none").fit(x, Intervals(left, right))
    assert np.all(np.abs(fit.coef_ - theirs.x[1:]) < np.sqrt(theirs.hess_inv.diagonal()[1:] / n))
    times = np.array([0, 0.5, 1, 3])
    expected = np.exp(-np.exp(theirs.x[0] + x[:5] @ theirs.x[1:])[:, None] * times)
    np.testing.assert_allclose(fit.predict_survival(x[:5], times), expected, atol=0.02)


def test_without_the_latent_variable_visits_are_just_intervals(casek):
    x, visits = casek
    plain = IntervalCox("none").fit(x, visits.intervals)
    ignoring = IntervalCox("none", latent=False).fit(x, visits)
    assert ignoring.nuisance_ == {} and ignoring.alpha_ is None
    np.testing.assert_allclose(
        ignoring.coef_, plain.coef_, atol=0.02
    )  # Their ranges differ a little.


def test_a_schedule_that_everyone_keeps_has_no_latent_effect():
    x, y = simulate("aft", n=100)
    visit = np.tile([0.3, 1.0, 3.0], 100)
    visits = Visits.from_rows(np.repeat(np.arange(100), 3), visit, visit >= np.repeat(y.time, 3))
    fit = IntervalCox("none").fit(x, visits)
    assert fit.nuisance_ == {"latent": 0.0}
    np.testing.assert_allclose(
        fit.coef_, IntervalCox("none").fit(x, visits.intervals).coef_, atol=1e-6
    )


def test_the_degree_by_rule_and_by_cross_validation():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 1))
    time = (rng.exponential(size=600) * np.exp(-x[:, 0])) ** (1 / 3)
    y = Intervals(time, time)
    assert IntervalCox("none", degree="root").fit(x, y).degree_ == 5
    fit = IntervalCox("none", degree="cv").fit(x, y)
    assert fit.degree_ >= 3 and fit.coef_[0] == pytest.approx(1, abs=0.15)


def test_a_diverging_visit_model_is_a_clear_error(monkeypatch):
    def diverge(_):
        raise ValueError("NaN, inf or invalid value detected in weights, estimation infeasible.")

    monkeypatch.setattr("statsmodels.genmod.generalized_linear_model.GLM.fit", diverge)
    with pytest.raises(FitError, match="leave out the latent variable"):
        IntervalCox().fit(*simulate("casek"))


def test_survival_has_no_jump_at_0(tmp_path):
    """A third have the event before the first visit, which the polynomial alone cannot follow."""
    rng, visits = np.random.default_rng(0), np.array([0, 1, 5, 10, 20, np.inf])
    x, early = rng.normal(size=(400, 1)), rng.random(400) < 1 / 3
    after = np.searchsorted(visits, np.where(early, 0.5, 1 + rng.exponential(20, 400)))
    fit = IntervalCox("none", checks=False).fit(x, Intervals(visits[after - 1], visits[after]))
    save_fit(fit, tmp_path / "fit.json")
    for model in (fit, load_fit(tmp_path / "fit.json")):
        survival = model.predict_survival([[0.0]], [0, 1e-6, 1])[0]
        assert survival[:2] == pytest.approx(1, abs=1e-5)
        assert survival[2] == pytest.approx(1 - early.mean(), abs=0.02)


@pytest.mark.slow
def test_the_error_of_the_latent_effect_is_its_spread_over_samples():
    scenario = VisitScenario(300, 2, [0.5, -0.5], latent_effect=0.2)
    samples = (scenario(np.random.default_rng(seed)) for seed in range(200))
    fits = [IntervalCox("none", checks=False).fit(one.X, one.y) for one in samples]
    spread = np.std([fit.nuisance_["latent"] for fit in fits])
    assert np.mean([fit.nuisance_se_["latent"] for fit in fits]) == pytest.approx(spread, rel=0.15)
