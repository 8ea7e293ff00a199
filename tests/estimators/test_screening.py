"""Screening by score statistics."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from bar_sim import CoxPH, StabilitySelection, paper_table
from tests.helpers import ESTIMATORS, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
every_model = pytest.mark.parametrize("name", ["cox", "finegray", "interval", "casek", "joint"])


def test_it_keeps_the_largest_log_rank_statistics():
    x, y = simulate("cox", n=100, p=250)
    risk_sets = [x[y.time >= t] for t in y.time[y.event]]
    score = x[y.event].sum(axis=0) - sum(one.mean(axis=0) for one in risk_sets)
    statistics = score**2 / sum(one.var(axis=0) for one in risk_sets)
    kept = CoxPH(screen=True).fit(x, y).screened_
    assert set(kept) == set(np.argsort(-statistics)[: int(100 / np.log(100))])


@every_model
def test_it_finds_the_signals_among_more_columns_than_subjects(name):
    x, y = simulate(name, n=250, p=400, signal=(1.0, 1.0))
    fit = ESTIMATORS[name](screen=12, n_lambdas=10).fit(x, y)
    coefs = fit.coef_.reshape(-1, 400)
    assert len(fit.screened_) == 12 * len(coefs)
    assert coefs[0, :2].all() and np.count_nonzero(coefs[:, 2:]) <= 1


@every_model
def test_noise_does_not_gain_in_folds_that_screen_for_themselves(name):
    x, y = simulate(name, n=100, p=300, signal=())
    fit = ESTIMATORS[name]("lasso", screen=8, tuning="cv", n_lambdas=5, min_ratio=0.1, cv=3)
    assert fit.fit(x, y).tuning_scores_[-1] > fit.tuning_scores_[0]


def test_a_criterion_that_ignores_the_screening_is_warned_of():
    x, y = simulate("cox", n=100, p=300, signal=())
    assert "may be noise" in warnings_of(CoxPH(screen=True, tuning="bic").fit, x, y)
    assert not CoxPH(screen=True).fit(x, y).coef_.any()


def test_the_table_admits_a_selection_that_came_before_an_unpenalised_fit():
    x, y = simulate("cox", p=10)
    selector = StabilitySelection(CoxPH("lasso"), 2, pairs=3)
    for fit in (CoxPH("none", screen=3), make_pipeline(selector, CoxPH("none"))):
        notes = " ".join(paper_table(fit.fit(x, y), x, y).notes)
        assert "were selected by" in notes and "ignore the selection" in notes
