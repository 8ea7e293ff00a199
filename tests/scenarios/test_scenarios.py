import numpy as np
import pytest

from bar_sim.scenarios import AFTScenario, JointScenario, VisitScenario, ar1
from tests.helpers import ESTIMATORS, SCENARIOS


def draw(scenario):
    return scenario(np.random.default_rng(0))


@pytest.mark.parametrize("kind", [ar1.normal, ar1.binary])
def test_correlations_fall_geometrically(kind):
    x = kind(np.random.default_rng(0), 50_000, 4, 0.25)
    np.testing.assert_allclose(np.corrcoef(x.T), ar1.correlation(4, 0.25), atol=0.015)
    assert np.ptp(x.mean(axis=0)) < 0.02


@pytest.mark.parametrize("errors", ["normal", "extreme-value", "t3"])
@pytest.mark.parametrize("share", [0.0, 0.2, 0.6])
def test_the_censored_share_is_as_asked(errors, share):
    sample = draw(AFTScenario(50_000, 3, [1, -0.5], rho=0.4, censoring=share, errors=errors))
    assert 1 - sample.y.event.mean() == pytest.approx(share, abs=0.007)


def test_visit_counts_have_their_theoretical_means():
    poisson, renewal = (
        draw(VisitScenario(40_000, 2, [1], alpha=0, visits=v)).y for v in ("poisson", "renewal")
    )
    assert poisson.counts.mean() == pytest.approx(3.5, rel=0.02)
    assert (poisson.counts == 0).mean() == pytest.approx(1 / (2.5 * 3), abs=0.005)
    # The renewal function of uniform gaps tends to t/mean − 1/3.
    assert renewal.counts.mean() == pytest.approx(3.5 - 1 / 3, rel=0.02)


@pytest.mark.parametrize(
    ("gamma", "censor_by", "censored", "events"),
    [(1, 2, 0.2, (0.8, 1.2)), (1, 0.52, 0.4, (0.5, 1))],
)
def test_the_joint_design_has_the_papers_rates(gamma, censor_by, censored, events):
    y = draw(
        JointScenario(20_000, [1], [-1], [1, -0.5], [], d=10, gamma=gamma, censor_by=censor_by)
    ).y
    assert 1 - y.event.mean() == pytest.approx(censored, abs=0.03)
    assert events[0] < y.counts.mean() < events[1]


def test_data_sets_with_a_very_busy_subject_are_redrawn_and_counted():
    scenario = JointScenario(500, [1], [-1], [1, -0.5], [], gamma=-0.6)
    samples = [scenario(np.random.default_rng(seed)) for seed in range(20)]
    assert samples[0].X.shape == (500, 17) and max(s.y.counts.max() for s in samples) <= 100
    assert sum(sample.redraws for sample in samples) > 10


@pytest.mark.parametrize("model", SCENARIOS)
def test_each_regression_design_is_the_model_that_its_estimator_fits(model):
    sample = draw(SCENARIOS[model](20_000, 3, [1, -0.5], rho=0.4, signal=0.8))
    fit = ESTIMATORS[model]("none").fit(sample.X, sample.y)
    assert np.all(np.abs(fit.coef_ - [0.8, -0.4, 0]) < 3 * fit.coef_se_)
    if model in ("cox", "finegray"):
        censored = ~(sample.y.event | getattr(sample.y, "competing", False))
        assert censored.mean() == pytest.approx(0.3, abs=0.01)
