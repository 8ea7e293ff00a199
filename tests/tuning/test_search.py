import numpy as np
import pytest
from sklearn.linear_model import Lasso
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from bar_sim import IntervalCox, JointFrailty, SyntheticAFT
from bar_sim.models.synthetic import leurgans
from bar_sim.penalties import Oracle
from bar_sim.tuning import balanced_folds
from tests.helpers import simulate


def test_folds_are_balanced_on_events_and_size():
    event = np.arange(103) < 12
    labels = balanced_folds(event, 5, np.random.default_rng(0))
    assert np.ptp(np.bincount(labels)) == 1 and np.ptp(np.bincount(labels[event])) == 1


def test_cv_error_against_scikit_learn_with_scaling_inside_each_fold(aft):
    x, y = aft
    folds, response = np.arange(len(x)) % 5, leurgans(y.log_time, y.event)
    ours = SyntheticAFT("lasso", lam=[0.3, 0.1, 0.01], cv=folds).fit(x, y)
    for lam, error in zip(ours.lambdas_, ours.tuning_scores_, strict=True):
        theirs = make_pipeline(StandardScaler(), Lasso(lam, tol=1e-12))
        predicted = cross_val_predict(theirs, x, response, cv=PredefinedSplit(folds))
        assert error == pytest.approx(np.mean((predicted - response) ** 2))
    assert ours.cv_error_ == ours.tuning_scores_.min()


def test_a_tie_goes_to_the_larger_lambda(aft):
    assert SyntheticAFT("lasso", lam=[50, 70, 60]).fit(*aft).lam_ == 70


def test_bic_is_the_stated_formula(casek):
    x, visits = casek
    fit = IntervalCox("scad", tuning="bic").fit(x, visits)
    expected = -2 * fit.loglik_ + np.log((visits.counts > 0).sum()) * np.count_nonzero(fit.coef_)
    assert fit.tuning_scores_.min() == pytest.approx(expected)


@pytest.mark.parametrize("form", ["gcv", "gcv_code", "gcv_information"])
def test_gcv_is_the_stated_formula(joint, form):
    fit = JointFrailty(lam=[3, 4], tuning=form, standardize=False).fit(*joint)
    support = np.flatnonzero(fit.coef_path_[1])
    refit = JointFrailty(Oracle(support)).fit(*joint)
    b, n = refit.coef_[support], len(joint[1])
    sizes = {
        "gcv": np.sum(b**-2 / (b**-2 + 3 / np.abs(b))),
        "gcv_code": np.sum(b / (b - 3 / np.abs(b))),
        # Ignoring the correlation of the estimates changes this by very little.
        "gcv_information": np.sum(1 / (1 + 3 / np.abs(b) * refit.coef_se_[support] ** 2)),
    }
    expected = -refit.loglik_ / (n * (1 - sizes[form] / n) ** 2)
    assert fit.tuning_scores_[1] == pytest.approx(
        expected, rel=1e-3 if "information" in form else 1e-6
    )


@pytest.mark.parametrize(("p", "ratio"), [(40, 1e-4), (41, 0.01)])
def test_glmnets_rule_applies_once_a_training_fold_is_wide(p, ratio):
    fit = SyntheticAFT("lasso", wide_min_ratio=0.01).fit(*simulate("aft", n=50, p=p))
    assert fit.lambdas_[-1] / fit.lambdas_[0] == pytest.approx(ratio)
