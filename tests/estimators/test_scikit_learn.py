import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from bar_sim import (
    CoxPH,
    FineGray,
    GehanAFT,
    InputError,
    IntervalCox,
    Intervals,
    JointFrailty,
    LinearModel,
    LogisticModel,
    RecurrentEvents,
    RightCensored,
    SyntheticAFT,
    bootstrap,
)
from bar_sim.penalties import BAR
from tests.helpers import ESTIMATORS, simulate

every_model = pytest.mark.parametrize("model", ESTIMATORS)


class PlainTarget:
    """scikit-learn's checks pass a numeric y. This only turns it into times."""

    def _outcome(self, y):
        if y is None:
            return super()._outcome(y)
        time = 1 + np.abs(np.asarray(y, dtype=float).ravel())
        ones = np.ones(len(time), dtype=int)
        if isinstance(self, CoxPH | FineGray):
            return super()._outcome((time, ones))
        if isinstance(self, JointFrailty):
            return RecurrentEvents(time / 2, ones, time, ones == 1, np.arange(len(time)))
        return Intervals(time, time) if isinstance(self, IntervalCox) else RightCensored(time, ones)


class PlainSynthetic(PlainTarget, SyntheticAFT):
    pass


class PlainGehan(PlainTarget, GehanAFT):
    pass


class PlainInterval(PlainTarget, IntervalCox):
    pass


class PlainJoint(PlainTarget, JointFrailty):
    pass


class PlainCox(PlainTarget, CoxPH):
    pass


class PlainFineGray(PlainTarget, FineGray):
    pass


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks(
    [
        kind(lam=1.0)
        for kind in (PlainSynthetic, PlainGehan, PlainInterval, PlainJoint, PlainCox, PlainFineGray)
    ]
    + [LinearModel(), LogisticModel(lam=1.0)]
)
def test_estimator_checks(estimator, check):
    is_weighted = isinstance(estimator, LogisticModel) and "weight_equivalence" in str(check)
    if is_weighted and sklearn.__version__.startswith("1.6."):
        pytest.skip("that version's check gives its two samples different classes")
    check(estimator)


@every_model
def test_frames_clones_and_pickles_and_untouched_inputs(model):
    x, y = simulate(model)
    frame = pd.DataFrame(x, columns=list("abcd"))
    before = pickle.dumps((frame, y))
    fit = ESTIMATORS[model](BAR(), n_lambdas=5).fit(frame, y)
    assert pickle.dumps((frame, y)) == before
    assert fit.feature_names_in_.tolist() == list("abcd") and fit.coef_names_[-1].endswith("d")
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).predict(frame), fit.predict(frame))
    assert np.array_equal(clone(fit).fit(frame, y).coef_, fit.coef_)
    with pytest.raises(InputError, match="feature names"):
        fit.predict(frame[list("dcba")])
    with pytest.raises(InputError, match="NaN or infinity, in c"):
        fit.fit(frame.assign(c=np.nan), y)


@every_model
def test_model_selection(model):
    x, y = simulate(model, n=150)
    y = getattr(y, "values", y)
    pipeline = make_pipeline(StandardScaler(), ESTIMATORS[model](lam=1.0))
    key = f"{pipeline.steps[-1][0]}__lam"
    search = GridSearchCV(pipeline, {key: [1e4, 1.0]}, cv=3, error_score="raise").fit(x, y)
    assert search.best_params_ == {key: 1.0}
    assert cross_val_score(pipeline, x, y, cv=3).mean() == pytest.approx(search.best_score_)


@pytest.mark.parametrize("estimator", [SyntheticAFT, GehanAFT])
def test_scikit_survivals_structured_outcome(estimator, aft):
    x, y = aft
    structured = np.asarray(y).astype([("Status", bool), ("Days", float)])
    assert np.array_equal(
        *(cross_val_score(estimator(lam=1.0), x, outcome) for outcome in (structured, y))
    )


def test_the_iteration_limit_warns(aft):
    with pytest.warns(ConvergenceWarning, match="iteration limit"):
        assert not SyntheticAFT(BAR(max_iter=1), lam=1).fit(*aft).converged_


@every_model
def test_bootstrap_serves_every_estimator(model):
    x, y = simulate(model, n=600 if model == "additive" else 150)
    result = bootstrap(ESTIMATORS[model](n_lambdas=5), x, y, 8)
    assert len(result.coefs) + sum(result.failures.values()) == 8
    assert result.selection_frequency[0] == 1 and 0.02 < result.se[0] < 0.5


@pytest.mark.slow
def test_bootstrap_matches_the_textbook_error_whatever_the_workers():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 1))
    y = RightCensored(np.exp(x[:, 0] + rng.normal(size=400)), np.ones(400))
    one, two = (bootstrap(SyntheticAFT("none"), x, y, 150, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.coefs, two.coefs)
    assert one.se[0] == pytest.approx(1 / np.sqrt(400), rel=0.2)


def test_bootstrap_counts_the_samples_that_fail():
    x, y = simulate("aft", n=40)
    result = bootstrap(SyntheticAFT(lam=1), x, RightCensored(y.time, np.arange(40) == 0), 30)
    assert list(result.failures) == ["there are no events: every subject is censored"]
    assert len(result.coefs) + sum(result.failures.values()) == 30
