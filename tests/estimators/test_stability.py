"""Stability selection."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from bar_sim import (
    CoxPH,
    Imputed,
    InputError,
    LinearModel,
    StabilitySelection,
    load_fit,
    plots,
    save_fit,
    validate,
)
from tests.fitted.test_contract import predictions
from tests.helpers import ESTIMATORS, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_model_finds_its_signals_in_any_unit_and_is_saved(name, tmp_path):
    x, y = simulate(name, n=300, p=10, signal=(1.0, 1.0))
    selector = StabilitySelection(ESTIMATORS[name]("lasso", n_lambdas=10), 3, pairs=4)
    fit, units = clone(selector).fit(x, y), np.geomspace(1e-3, 1e3, 10)
    assert fit.support_[:2].all() and fit.bound_ <= 3
    other = selector.fit((x * units)[:, ::-1], y).frequency_.reshape(-1, 10)[:, ::-1]
    assert other.ravel() == pytest.approx(fit.frequency_)
    save_fit(fit, tmp_path / "fit.json")
    for kind, values in predictions(loaded := load_fit(tmp_path / "fit.json"), x).items():
        assert values == pytest.approx(predictions(fit, x)[kind])
    assert loaded.selection.frequencies == fit.model_.selection.frequencies


@pytest.mark.parametrize("penalty", ["lasso", "bar", "mcp", "forward"])
def test_noise_keeps_to_the_bound(penalty):
    selector = StabilitySelection(LinearModel(penalty), pairs=10)
    samples = (simulate("linear", n=80, p=50, signal=(), seed=seed) for seed in range(8))
    assert sum(selector.fit(*one).support_.sum() for one in samples) <= 8
    assert (selector.q_, selector.bound_) == (5, 1)
    assert selector.frequency_.sum() <= 5 + 1e-9


def test_it_is_a_selector_in_a_pipeline_and_validates():
    x, y = simulate("linear", n=200, p=30)
    selector = StabilitySelection(LinearModel("lasso"), 0.5, pairs=8)
    pipeline = make_pipeline(selector, LinearRegression()).fit(
        pd.DataFrame(x).add_prefix("x"), y.values
    )
    assert selector.get_feature_names_out().tolist() == ["x0", "x1"]
    assert pipeline[-1].coef_ == pytest.approx(selector.model_.coef[:2])
    assert plots.stability(selector).lines
    assert validate(selector, x, y, folds=2, repeats=1, progress=False).table.value.notna().all()


def test_a_factor_counts_once_and_gaps_are_imputed_in_each_half():
    x, y = simulate("cox", n=300, p=12, signal=(1.5, -1))
    frame = pd.DataFrame(x).add_prefix("x").assign(x0=pd.cut(x[:, 0], 3, labels=list("abc")))
    frame = frame.mask(np.random.default_rng(0).random(x.shape) < 0.1)
    fit = StabilitySelection(Imputed(CoxPH("lasso", groups="terms"), 2), pairs=4).fit(frame, y)
    assert fit.get_feature_names_out().tolist() == ["x0", "x1"]
    assert fit.summary().fmi.iloc[0] > 0 and np.isfinite(fit.predict(frame)).all()


@pytest.mark.parametrize(
    ("selector", "words"),
    [
        (StabilitySelection(CoxPH("ridge")), "a penalty that selects"),
        (StabilitySelection(CoxPH(), threshold=0.5), "threshold"),
        (StabilitySelection(CoxPH(), 0.01), "raise that or the threshold"),
        (StabilitySelection(LinearRegression()), "not a LinearRegression"),
    ],
)
def test_impossible_settings_are_refused(selector, words):
    with pytest.raises(InputError, match=words):
        selector.fit(*simulate("cox"))
