from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.base import clone

from bar_sim import FitError, InputError, IntervalCox, JointFrailty, SyntheticAFT
from bar_sim._core.thresholding import HardThresholding
from bar_sim.as_computed import sun_screening
from bar_sim.as_computed.chan2024 import Chan2024, marginal_start
from bar_sim.as_computed.du2021 import Du2021, EveryoneVisits
from bar_sim.as_computed.sun2022 import Sun2022, by_position
from bar_sim.models.synthetic import buckley_james, leurgans
from bar_sim.penalties import BAR, MIC
from bar_sim.scenarios import JointScenario, VisitScenario
from tests.helpers import simulate

pytestmark = pytest.mark.slow

PAPER = {"knots": "published", "standardize": False}
PAPERS_BAR = {"penalty": BAR(zero=1e-4), "xi": 0, "lam": [2, 3, 4], "tuning": "gcv_code"}
PLAIN = MIC(search="plain")


@pytest.fixture(scope="module")
def sample():
    return JointScenario(500, [1], [-1], [1, -0.5], [], d=4)(np.random.default_rng(0))


def chan(sample, start="sd0.1", **settings):
    start = sample.extras[start] if isinstance(start, str) else start
    return Chan2024(start=start, **PAPER | settings).fit(sample.X, sample.y)


@pytest.mark.parametrize("method", ["oracle", "bar"])
def test_with_the_search_alone_the_program_gives_our_estimate(sample, method):
    settings = PAPERS_BAR | {"lam": 3} if method == "bar" else {"penalty": sample.oracle}
    theirs = chan(sample, departures=["search"], **settings)
    ours = JointFrailty(**PAPER, **settings).fit(sample.X, sample.y)
    np.testing.assert_allclose(theirs.coef_, ours.coef_, atol=5e-3)
    assert theirs.nuisance_ == pytest.approx(ours.nuisance_, abs=5e-3)
    np.testing.assert_allclose(
        theirs.predict_survival(sample.X[:3], [0.2]),
        ours.predict_survival(sample.X[:3], [0.2]),
        atol=5e-3,
    )


def test_frozen_centres_make_the_estimate_depend_on_the_start(sample):
    def spread(departures):
        starts = [sample.extras["sd0.1"] | {"gamma": gamma} for gamma in (-0.5, 1)]
        fits = [chan(sample, s, penalty=sample.oracle, departures=departures) for s in starts]
        return abs(fits[0].nuisance_["gamma"] - fits[1].nuisance_["gamma"])

    assert spread(["search"]) < 1e-3 and spread(None) > 0.05


def test_mic_stalls_at_the_overflow_and_cannot_start_beyond_it(sample):
    wall = np.sqrt(709.78 / 250)
    halved = {"coef": np.array([1.6, 0, 0, -1, 1, -0.5, 0, 0])}
    x = sample.X * [0.5, 1, 1, 1]  # The first coefficient is now 2.
    fit = Chan2024(penalty=PLAIN, start=halved, **PAPER).fit(x, sample.y)
    assert np.abs(fit.coef_).max() == pytest.approx(wall) and fit.converged_
    assert fit.ending_ == "no step lowered the objective, at the overflow of tanh"
    beyond = {"coef": 1.1 * halved["coef"]}
    with pytest.raises(FitError, match="infinite at the start"):
        chan(sample, beyond, penalty=PLAIN)
    assert chan(sample, beyond, penalty=PLAIN, departures=["search"]).coef_[0] < 1.3


def test_mic_reports_alpha(sample):
    gentle = MIC(a=2, search="plain")
    alpha, beta = (
        chan(sample, penalty=gentle, departures=["search", *more]).coef_ for more in (["alpha"], [])
    )
    np.testing.assert_allclose(alpha * np.tanh(2 * alpha**2), beta, atol=1e-4)
    assert np.abs(alpha - beta).max() > 0.05


def test_bar_selects_the_true_model_and_says_how_it_ended(sample):
    fit = chan(sample, "marginal", **PAPERS_BAR)
    np.testing.assert_array_equal(fit.coef_ != 0, sample.coef != 0)
    assert fit.lam_ == fit.lambdas_[np.argmin(fit.tuning_scores_)] and "then BAR" in fit.ending_


@pytest.mark.parametrize(
    ("settings", "lacking"),
    [
        ({"penalty": "lasso", "lam": 0.05}, "LASSO"),
        (PAPERS_BAR | {"tuning": "bic"}, "tuning=bic"),
        (PAPERS_BAR | {"standardize": True}, "standardize=true"),
    ],
)
def test_what_the_program_lacks_is_fitted_as_described_with_a_warning(sample, settings, lacking):
    with pytest.warns(UserWarning, match=f"as described.*no {lacking}"):
        theirs = chan(sample, None, **settings)
    ours = JointFrailty(**PAPER | settings).fit(sample.X, sample.y)
    np.testing.assert_array_equal(theirs.coef_, ours.coef_)


def test_the_marginal_start_against_statsmodels():
    x, y = simulate("joint", n=100, p=3)
    ends = np.repeat(y.follow_up, y.counts)
    comparable = np.array([np.sum((y.times <= t) & (t <= ends)) for t in y.times])
    share = np.array([np.exp(-np.sum(1 / comparable[y.times > end])) for end in y.follow_up])
    rate = (y.counts + 0.001) / (share + 0.001)
    recurrent = sm.GLM(rate, sm.add_constant(x), sm.families.Poisson()).fit().params[1:]
    deaths = sm.PHReg(y.follow_up, x, y.event, offset=np.log(rate) - x @ recurrent).fit()
    np.testing.assert_allclose(marginal_start((x, x), y), [*recurrent, *deaths.params], atol=1e-5)


def test_a_program_clones_with_all_its_settings_and_refuses_an_unknown_departure():
    copy = clone(Sun2022(penalty="scad", cv=3, departures=["screening"]))
    assert (copy.penalty, copy.cv, copy.departures) == ("scad", 3, ["screening"])
    with pytest.raises(InputError, match="did you mean screening"):
        Sun2022(departures=["screenin"]).check_settings()


def test_two_stage_tuning_against_plain_numpy():
    x, y = simulate("aft", n=60, p=8)
    lambdas, xis = [20.0, 3.0, 0.1], [50.0, 0.5]
    fit = Sun2022(lam=lambdas, xi=xis, random_state=4).fit(x, y)
    z, response = (x - x.mean(axis=0)) / x.std(axis=0), leurgans(y.log_time, y.event)
    response, rng = response - response.mean(), np.random.default_rng(4)

    def limit(rows, xi, lam):
        coef = np.linalg.solve(z.T @ z + xi * np.eye(8), z.T @ response)
        for _ in range(300):
            scaled = z[rows] * coef
            ridge = scaled.T @ scaled + lam * np.eye(8)
            coef = coef * np.linalg.solve(ridge, scaled.T @ response[rows])
        return coef

    def errors(xi):
        folds = rng.permutation(60) % 5
        held_out = [
            [response[folds == k] - z[folds == k] @ limit(folds != k, xi, lam) for k in range(5)]
            for lam in lambdas
        ]
        return np.square(held_out).mean(axis=(1, 2))

    xi = xis[np.argmin([errors(xi).min() for xi in xis])]
    expected = errors(xi)
    assert (fit.xi_, fit.lam_) == (xi, lambdas[np.argmin(expected)])
    np.testing.assert_allclose(fit.tuning_scores_, expected, rtol=1e-4)
    np.testing.assert_allclose(fit.coef_ * x.std(axis=0), limit(..., xi, fit.lam_), atol=1e-5)


@pytest.mark.parametrize(
    ("program", "ours", "model", "settings"),
    [
        (Sun2022, SyntheticAFT, "aft", {"screen": 3}),
        (Du2021, IntervalCox, "casek", {"penalty": "alasso", "n_lambdas": 5}),
        (Chan2024, JointFrailty, "joint", PAPER | PAPERS_BAR),
    ],
)
def test_without_departures_a_program_is_our_estimator(program, ours, model, settings):
    data = simulate(model, p=5)
    expected = ours(**settings).fit(*data).tuning_scores_
    assert program(departures=[], **settings).fit(*data).tuning_scores_.tolist() == list(expected)
    assert program(**settings).fit(*data).tuning_scores_.tolist() != list(expected)


@pytest.mark.parametrize("seed", range(3))
def test_hard_thresholding_against_plain_numpy(seed):
    rng = np.random.default_rng(seed)
    z, y, coef = rng.normal(size=(40, 90)), rng.normal(size=40), np.zeros(90)
    keep, ours = HardThresholding(z, 7).run(y, coef)
    for _ in range(500):
        previous, coef = coef, coef + z.T @ (y - z @ coef) / np.linalg.norm(z, 2) ** 2
        coef[np.argsort(np.abs(coef))[:-7]] = 0
        if np.linalg.norm(coef - previous) < 1e-3:
            break
    np.testing.assert_allclose(ours, coef, atol=1e-10)
    assert keep.tolist() == np.flatnonzero(coef).tolist()


def test_their_curves_by_hand():
    time, event = np.array([1.0, 2, 3, 4]), np.array([True, False, True, False])
    np.testing.assert_allclose(sun_screening._koul(time, event), [1, 0, 3 / (2 / 3), 0])
    # The death at 3 has the mass 3/8, and the censored largest time has none.
    imputed = sun_screening._buckley_james(time, event, np.zeros(4))
    np.testing.assert_allclose(imputed, [1, 3 * (3 / 8) / (3 / 4), 3, 0])
    event[-1] = True
    np.testing.assert_allclose(
        sun_screening._buckley_james(time, event, np.zeros(4)),
        buckley_james(time, event, np.zeros(4)),
    )


@pytest.mark.parametrize("visits", ["poisson", "renewal"])
def test_everyone_visits_is_the_design_given_one_visit(visits):
    settings = {"n": 40_000, "p": 2, "coefficients": [1], "visits": visits}
    sample = EveryoneVisits(**settings)(np.random.default_rng(0))
    described = VisitScenario(**settings)(np.random.default_rng(0)).y
    np.testing.assert_array_equal(sample.extras["as_described"].times, described.times)
    came = described.counts > 0
    assert sample.y.counts.min() == 1 and not came.all()
    np.testing.assert_array_equal(sample.y[came].times, described.times)

    # By brute force: draw the absent subjects' visits again until each has one.
    scenario, rng = VisitScenario(**settings), np.random.default_rng(0)
    *_, follow_up, rate = scenario._subjects(rng)
    waiting, times = np.flatnonzero(~came), []
    for _ in range(300):
        owner, drawn = scenario._visits(rng, rate[waiting], follow_up[waiting])
        waiting, times = np.delete(waiting, owner), [*times, *drawn]
    ours = sample.y[~came].times
    assert len(ours) == pytest.approx(len(times), rel=0.03)
    assert ours.mean() == pytest.approx(np.mean(times), rel=0.03)


@pytest.mark.parametrize("screen", [False, 5])
def test_the_packages_grid_is_bars_default(aft, screen):
    fit = Sun2022(screen=screen).fit(*aft)
    assert len(fit.lambdas_) == 50 and np.isclose(fit.xi_, np.linspace(1, 20, 8)).any()
    for settings in ({"departures": ["shared_start", "path"]}, {"n_lambdas": 10}):
        assert len(Sun2022(screen=screen, **settings).fit(*aft).lambdas_) == 10


def test_scores_by_position_by_hand():
    fit = SimpleNamespace(coef_=np.array([3, 9, 0, 5, 1, -1, -2.0]), screened_=[0, 2, 3, 4, 5, 6])
    scores = by_position(fit, SimpleNamespace(coef=np.arange(7)))  # Six signals.
    assert (scores["fp"], scores["fn"], scores["misc"], scores["mab"]) == (3, 4, 7, 7)
    assert scores["sm"] == pytest.approx(2 / np.sqrt(5 * 6))
    assert scores["sm_positive"] == pytest.approx(2 / np.sqrt(3 * 6))
