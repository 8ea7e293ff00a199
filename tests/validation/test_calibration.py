"""Observed over expected, the smooth calibration curve, and net benefit."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit, logit

from bar_sim import CoxPH, InputError, LinearModel, LogisticModel, evaluate, plots, validate
from tests.helpers import REFERENCE, simulate

ROWS = pd.read_csv(REFERENCE / "options.csv")
X, Y = ROWS[[f"x{j}" for j in range(1, 7)]], ROWS[["time", "event"]]


def test_the_answers_of_r():
    expected = json.loads((REFERENCE / "report_fits.json").read_text())
    result = evaluate(CoxPH("none").fit(X[:140], Y[:140]), X[140:], Y[140:], times=[2])
    measure, time, value = result.table.iloc[-1][:3]
    assert (measure, time) == ("observed_expected", 2)
    assert value == pytest.approx(expected["observed_expected"], abs=1e-6)
    benefits = result.net_benefit([0.3, 0.5])
    assert list(benefits) == ["time", "threshold", "model", "treat_all"]
    assert benefits.model.tolist() == pytest.approx([*expected["net_benefit"].values()], abs=1e-6)


def test_the_net_benefit_of_a_yes_or_no_counts_true_and_false_positives():
    fit, y = LogisticModel("none").fit(X[:140], ROWS.binary[:140]), ROWS.binary[140:].to_numpy()
    weights, risk = np.resize([1, 2, 3], 100), fit.predict_proba(X[140:])[:, 1]
    found = evaluate(fit, X[140:], y, sample_weight=weights).net_benefit([0.2, 0.6])
    for _, threshold, model, treat_all in found.to_numpy():
        gains = np.where(y, 1, -threshold / (1 - threshold))
        assert model == pytest.approx(np.average(gains * (risk > threshold), weights=weights))
        assert treat_all == pytest.approx(np.average(gains, weights=weights))


def test_the_smooth_curve_finds_how_a_model_is_miscalibrated():
    errors, held = [], []
    for rng in map(np.random.default_rng, range(20)):
        x = rng.normal(size=(3000, 1))
        fit = LogisticModel("none").fit(x, rng.random(len(x)) < expit(x[:, 0]))
        curve = evaluate(fit, x, rng.random(len(x)) < expit(x[:, 0] / 2 - 1)).calibration_curve()
        truth = expit((logit(curve.predicted) - fit.intercept_) / fit.coef_[0] / 2 - 1)
        errors.append(curve.observed - truth)
        held.append(truth.between(curve.lower, curve.upper))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.025 and np.mean(held) > 0.85


def test_with_censoring_a_true_model_lies_on_the_diagonal():
    x, y = simulate("cox", n=12_000)
    old, new = np.arange(6000), np.arange(6000, 12_000)
    result = evaluate(CoxPH("none").fit(x[old], y[old]), x[new], y[new], times=[0.5])
    curve = result.calibration_curve()
    assert np.abs(curve.observed - curve.predicted).max() < 0.04
    assert result.table.iloc[-1].lower < 1 < result.table.iloc[-1].upper


def test_a_validation_of_two_models_draws_both_decision_curves():
    models = [CoxPH("none"), CoxPH("lasso", lam=0.1)]
    result = validate(models, X, Y, [2], folds=3, repeats=2, progress=False)
    benefits = result.net_benefit([0.5])
    assert benefits.estimator.tolist() == ["Unpenalised", "LASSO"]
    assert (benefits.model > benefits.treat_all).all()
    legend = plots.decision_curve(result, ax=Figure().add_subplot()).get_legend().get_texts()
    assert [one.get_text().strip() for one in legend][2:] == ["Treat all", "Treat none"]


def test_a_net_benefit_that_has_no_meaning_is_refused():
    cox = CoxPH("none").fit(X, Y)
    for result, thresholds, words in (
        (evaluate(cox, X, Y), [0.3], "needs times"),
        (evaluate(cox, X, Y, [2]), [30], "between 0 and 1"),
        (evaluate(LinearModel("none").fit(X, ROWS.y), X, ROWS.y), [0.3], "yes or no"),
    ):
        with pytest.raises(InputError, match=words):
            result.net_benefit(thresholds)
