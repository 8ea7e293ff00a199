"""What must not matter, for every estimator that `bar_sim.estimators` exports.

A new estimator gets these tests on each kind of simulated outcome that it accepts.
"""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.utils.validation import has_fit_parameter

from bar_sim import InputError, Intervals, bootstrap, estimators, load_fit, save_fit
from bar_sim.cli.models import models
from bar_sim.data import CompetingRisks, RecurrentEvents, Response, RightCensored, Visits
from bar_sim.estimators import PenalisedEstimator
from tests.helpers import WRITERS, simulate

pytestmark = pytest.mark.filterwarnings("ignore")
CLASSES = [
    kind
    for kind in map(vars(estimators).get, estimators.__all__)
    if inspect.isclass(kind) and issubclass(kind, PenalisedEstimator) and kind.family.kinds
]
IN_SHELL = models()
TIMES = [0.1, 0.5, 1.5]


def outcomes_of(kind):
    """The kinds of data that are listed for it; or else the first that it takes."""
    if known := [name for name, shell in IN_SHELL.items() if shell.estimator is kind]:
        return known
    for name in IN_SHELL:
        try:
            kind().check_settings(), kind()._outcome(simulate(name)[1])
        except (InputError, ValueError, TypeError):
            continue
        return [name]
    raise AssertionError(f"{kind.__name__} takes none of the simulated outcomes")


MODELS = [(kind, data) for kind in CLASSES for data in outcomes_of(kind)]
every_model = pytest.mark.parametrize(
    "model", MODELS, ids=[f"{k.__name__}-{data}" for k, data in MODELS]
)
every_default = pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "mcp", "sica"])


def estimator(model, penalty="bar", **settings):
    return model[0](penalty, **{"n_lambdas": 10, "checks": False} | settings)


def has_criterion(model):
    try:
        model[0](tuning="ebic").check_settings()
    except InputError:
        return False
    return True


def by_criterion(model, penalty="bar", **settings):
    """Without folds, which are drawn in the order of the rows."""
    rule = {"tuning": "ebic"} if has_criterion(model) else {"lam": 3 if penalty == "bar" else 0.02}
    return estimator(model, penalty, **rule | settings)


@cache
def sample(model):
    return simulate(model[1], n=100, p=5, signal=(1.0, -0.6, 0.25), seed=3)


@cache
def usual_fit(model, penalty):
    return estimator(model, penalty).fit(*sample(model))


def coefs(fit):
    """A row for each linear predictor."""
    return fit.coef_.reshape(len(fit._blocks()), -1)


def same(ours, theirs, tol=2e-4):
    np.testing.assert_array_equal(ours != 0, theirs != 0)
    np.testing.assert_allclose(ours, theirs, rtol=tol, atol=tol)


def with_times(y, change):
    """The same outcome with `change` applied to each of its times, or None if it has none."""
    match y:
        case RightCensored():
            return RightCensored(change(y.time), y.event)
        case CompetingRisks():
            return CompetingRisks(change(y.time), y.status)
        case Intervals():
            return Intervals(change(y.left), change(y.right))
        case Visits():
            ends = with_times(y.intervals, change), change(y.follow_up)
            return Visits(change(y.times), y.counts, *ends, y.subjects)
        case RecurrentEvents():
            rows = y.to_frame()
            ends = change(rows.start.to_numpy()), change(rows.stop.to_numpy())
            return RecurrentEvents.from_rows(rows.id, *ends, rows.event, rows.death)
    return None


def takes_weights(model):
    if not has_fit_parameter(model[0], "sample_weight"):
        with pytest.raises(InputError, match="takes no sample_weight"):
            estimator(model).fit(*sample(model), sample_weight=np.ones(100))
        pytest.skip("it refuses weights")


@every_model
def test_pure_noise_seldom_selects_anything(model):
    p = 20 if model[1] == "joint" else 60
    if not has_criterion(model):
        pytest.skip("it has only cross-validation, which aims at prediction")
    samples = (simulate(model[1], n=80, p=p, signal=(), seed=seed) for seed in range(10))
    fits = [estimator(model, tuning="ebic").fit(*data) for data in samples]
    assert not any(fit.coef_path_[0].any() for fit in fits)
    assert sum(fit.coef_.any() for fit in fits) <= 3  # Each has a chance of about 5%.


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso", "sica"])
def test_the_first_score_is_that_of_the_empty_model_in_each_fold(model, penalty):
    x, y = simulate(model[1], n=60, p=6 if model[1] == "joint" else 16, signal=(), seed=1)
    fit = estimator(model, penalty, n_lambdas=2, min_ratio=0.9, tuning="cv")
    empty = clone(fit).set_params(lam=[1e7, 1e8])
    assert not fit.fit(x, y).coef_path_[0].any()
    assert fit.tuning_scores_[0] == pytest.approx(empty.fit(x, y).tuning_scores_[0], rel=1e-6)


@every_model
@every_default
def test_the_units_and_order_of_the_columns(model, penalty):
    x, y = sample(model)
    units, origins = np.array([1e4, -1, 1e-5, 3, -0.1]), np.array([5e4, 0, 1e-3, -40, 2])
    order = [3, 0, 4, 2, 1]
    other = estimator(model, penalty).fit((x * units + origins)[:, order], y)
    same(coefs(other) * units[order], coefs(usual_fit(model, penalty))[:, order])


@every_model
@every_default
def test_the_unit_of_time(model, penalty):
    x, y = sample(model)
    if (in_days := with_times(y, lambda times: 365.25 * times)) is None:
        pytest.skip("it has no time")
    unit = 365.25 if model[0].family.effect == "hazard difference" else 1
    same(estimator(model, penalty).fit(x, in_days).coef_ * unit, usual_fit(model, penalty).coef_)


@every_model
@every_default
def test_the_order_of_the_rows_under_a_criterion(model, penalty):
    x, y = sample(model)
    rows, fit = np.random.default_rng(0).permutation(len(x)), by_criterion(model, penalty)
    same(clone(fit).fit(x[rows], y[rows]).coef_, fit.fit(x, y).coef_)


@pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "scad", "mic"])
def test_the_unit_of_a_response(penalty):
    x, y = simulate("linear", n=100, p=10, signal=(1.0, -0.6, 0.25))
    small, usual, large = (
        estimators.LinearModel(penalty).fit(x, unit * y.values).coef_ / unit
        for unit in (1e-4, 1, 1e4)
    )
    same(small, usual, 1e-3)
    same(large, usual, 1e-3)


@every_model
def test_a_constant_column(model):
    x, y = sample(model)
    wider = estimator(model).fit(np.column_stack([x, np.full(len(x), 0.1)]), y)
    same(coefs(wider), np.pad(coefs(usual_fit(model, "bar")), [(0, 0), (0, 1)]))


@every_model
def test_rounding_in_tied_times(model):
    x, y = sample(model)
    if (coarse := with_times(y, lambda times: np.ceil(times * 10) / 10)) is None:
        pytest.skip("it has no time")
    entry = np.random.default_rng(0).uniform(40, 80, 10_000).round(1)

    def through_ages(times):
        return (entry[: len(times)] + times) - entry[: len(times)]

    fit = estimator(model, "none")
    same(clone(fit).fit(x, with_times(coarse, through_ages)).coef_, fit.fit(x, coarse).coef_, 1e-6)


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso"])
def test_how_x_is_stored(model, penalty):
    x, y = sample(model)
    forms = [pd.DataFrame(x), pd.DataFrame(x).astype("float64[pyarrow]"), np.asfortranarray(x)]
    for form in forms:
        same(estimator(model, penalty).fit(form, y).coef_, usual_fit(model, penalty).coef_, 1e-8)
    try:
        fit = estimator(model, penalty).fit(sparse.csr_array(x), y)
    except InputError as error:
        assert "takes no sparse X" in str(error)
    else:
        same(fit.coef_, usual_fit(model, penalty).coef_)


@every_model
@every_default
def test_the_unit_of_sampling_weights(model, penalty):
    x, y = sample(model)
    takes_weights(model)
    weights = np.random.default_rng(0).gamma(2, size=len(x))
    first, *others = (
        estimator(model, penalty).fit(x, y, sample_weight=weights * unit).summary()
        for unit in (1, 1e4, 1e-4)
    )
    for other in others:
        pd.testing.assert_frame_equal(other, first, rtol=1e-5)


@every_model
@every_default
def test_a_row_with_the_count_k_is_k_rows(model, penalty):
    x, y = sample(model)
    counts = np.random.default_rng(0).integers(0, 4, len(x))
    takes_weights(model)
    rows = np.repeat(np.arange(len(x)), counts)
    fit = estimator(model, penalty)
    ours, theirs = clone(fit).fit(x, y, counts), clone(fit).fit(x[rows], y[rows])
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(ours.tuning_scores_, theirs.tuning_scores_, rtol=1e-5)
    half = estimators.split_sample(fit, x, y, sample_weight=counts)
    same(half.coef_, estimators.split_sample(fit, x[rows], y[rows]).coef_)


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso"])
def test_an_offset_is_a_covariate_whose_coefficient_is_known(model, penalty, tmp_path):
    takes_weights(model)
    x, y = sample(model)
    plain = estimator(model, "none").fit(x, y)
    offset = plain.coef_[0] * x[:, 0]
    rest = estimator(model, "none").fit(x[:, 1:], y, offset=offset)
    same(rest.coef_, plain.coef_[1:], 1e-6)
    for name in (name for name in dir(rest) if name == "predict" or name.startswith("predict_")):
        arguments = [TIMES] * ("times" in inspect.signature(getattr(rest, name)).parameters)
        ours = getattr(rest, name)(x[:, 1:], *arguments, offset=offset)
        np.testing.assert_allclose(ours, getattr(plain, name)(x, *arguments), atol=1e-5)
    assert rest.score(x[:, 1:], y, offset=offset) == pytest.approx(plain.score(x, y))
    save_fit(rest, tmp_path / "fit.json")
    with pytest.warns(UserWarning, match="has an offset"):
        load_fit(tmp_path / "fit.json").predict(x[:, 1:])
    shifted = (estimator(model, penalty).fit(x, y, offset=x[:, 4] + by).coef_ for by in (0, 3))
    same(*shifted)


@every_model
@pytest.mark.parametrize("penalty", ["bar", "lasso", "alasso", "mcp", "forward"])
def test_the_reference_level_of_a_group(model, penalty):
    x, y = sample(model)
    frame, levels = pd.DataFrame(x[:, 1:]).add_prefix("x"), np.digitize(x[:, 0], [-0.7, 0, 0.7])
    frames = [
        frame.assign(
            stage=pd.Categorical(levels, order), site=pd.Categorical(np.arange(100) % 3, own)
        )
        for order, own in (([0, 1, 2, 3], [0, 1, 2]), ([2, 0, 3, 1], [1, 2, 0]))
    ]
    fits = [estimator(model, penalty, groups="terms").fit(one, y) for one in frames]
    for fit in fits:
        selected = np.nan_to_num(fit.coef_path_) != 0
        assert selected[:, 4].any()
        for group in (selected[:, 4:7], selected[:, 7:9]):
            assert np.array_equal(group.any(axis=1), group.all(axis=1))
    np.testing.assert_allclose(fits[0].lambdas_, fits[1].lambdas_, rtol=1e-4)
    same(coefs(fits[0])[:, :4], coefs(fits[1])[:, :4], 1e-3)
    same(coefs(fits[0])[:, 5], -coefs(fits[1])[:, 4], 1e-3)


def predictions(fit, x, names):
    for name in names:
        method = getattr(fit, name)
        needs_times = "times" in inspect.signature(method).parameters
        yield np.asarray(method(x, TIMES) if needs_times else method(x))


@every_model
def test_a_prediction_depends_on_its_own_row_and_survives_saving(model, tmp_path):
    (x, y), fit = sample(model), usual_fit(model, "bar")
    names = [name for name in dir(fit) if name.startswith(("predict_", "decision_"))]
    save_fit(fit, tmp_path / "fit.json")
    saved = load_fit(tmp_path / "fit.json")
    for whole, alone, loaded in zip(
        *(predictions(one, rows, names) for one, rows in ((fit, x), (fit, x[7:8]), (saved, x))),
        strict=True,
    ):
        np.testing.assert_allclose(alone, whole[7:8], rtol=1e-10, atol=1e-13)
        np.testing.assert_allclose(loaded, whole, rtol=1e-10, atol=1e-13)
    np.testing.assert_allclose(fit.predict(x[7:8]), fit.predict(x)[7:8])
    if not is_classifier(fit):
        own = saved.predict(x).drop(columns="log_mean", errors="ignore")
        np.testing.assert_allclose(own.to_numpy().ravel(), fit.predict(x).ravel())
    pd.testing.assert_frame_equal(saved.summary(), fit.summary())
    y = y.values if isinstance(y, Response) else y
    try:
        assert saved.score(x, y) == pytest.approx(fit.score(x, y))
    except InputError as error:
        assert "holds no likelihood" in str(error)


@every_model
def test_fitting_and_resampling_change_neither_the_data_nor_a_later_fit(model):
    x, y = sample(model)
    before, fit = (x.copy(), y.to_frame()), estimator(model)
    fit.fit(*simulate(model[1], n=60, p=3))
    bootstrap(fit, x, y, n_samples=2)
    np.testing.assert_array_equal(fit.fit(x, y).coef_, usual_fit(model, "bar").coef_)
    np.testing.assert_array_equal(x, before[0])
    pd.testing.assert_frame_equal(y.to_frame(), before[1])


@every_model
def test_one_table_gives_one_fit_in_every_file_format(model, cli):
    (x, y), shell = sample(model), IN_SHELL[model[1]]
    if shell.estimator is not model[0]:
        pytest.skip("the shell does not offer it")
    table = y.to_frame().rename(columns={"y": "response", "status": "event"})
    table = table.replace(np.inf, np.nan).join(pd.DataFrame(x.round(3)).add_prefix("x"))
    table["arm"] = np.where(table.x4 > 0, "drug", "placebo")
    roles = [
        f"--{role.replace('_', '-')} {role}"
        for role in table
        if role in (*shell.roles, *shell.optional)
    ]
    options = [f"--model {model[1]} --penalty none --json", *roles]
    options += ["--event-value 1"] * (model[1] == "finegray")
    fits = {}
    for kind, write in WRITERS.items():
        write(table.rename(columns={"follow_up": "ends"}).reset_index(drop=True), f"data.{kind}")
        own = [option.replace(" follow_up", " ends") for option in options]
        fits[kind] = cli(f"fit data.{kind}", *own).json()["coefficients"]
    for kind, fit in fits.items():
        assert fit == pytest.approx(fits["csv"], rel=1e-7), kind
