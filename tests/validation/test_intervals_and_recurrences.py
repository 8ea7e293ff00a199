"""The measures of interval-censored times and of recurrences, against what is hidden from them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from bar_sim import (
    InputError,
    IntervalCox,
    Intervals,
    JointFrailty,
    RecurrentEvents,
    evaluate,
    scores,
)
from bar_sim.analysis.validation.survival_measures import recurrence_c_index
from bar_sim.data.turnbull import turnbull
from bar_sim.scenarios import Sample
from tests.helpers import simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def visited(n, seed):
    """Covariates, the true times, and what three visits show of them."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 1))
    time = rng.exponential(np.exp(-x[:, 0]))
    visits = np.column_stack([np.zeros(n), rng.uniform(0, 1, (n, 3)).cumsum(axis=1), [np.inf] * n])
    last = (visits < time[:, None]).sum(axis=1) - 1
    return x, time, Intervals(visits[range(n), last], visits[range(n), last + 1])


@given(st.integers(0, 999))
def test_turnbulls_curve_is_as_likely_as_a_long_em_on_a_grid(seed):
    rng = np.random.default_rng(seed)
    left = rng.integers(0, 6, 25) * 1.0
    right = np.where(rng.random(25) < 0.2, np.inf, left + rng.integers(left == 0, 4, 25))
    grid = np.arange(0.5, 12, 0.5)
    inside = ((left[:, None] < grid) & (grid <= right[:, None])) | (grid == right[:, None])
    mass = np.full(len(grid), 1 / len(grid))
    for _ in range(2000):
        mass *= (inside / (inside @ mass)[:, None]).mean(axis=0)
    times, risks = turnbull(Intervals(left, right))
    above = np.where(np.isinf(right), 1, np.interp(right + 1e-9, times, risks))
    below = np.interp(np.where(left == right, left - 1e-9, left + 1e-9), times, risks)
    assert np.log(above - below).sum() == pytest.approx(np.log(inside @ mass).sum(), abs=5e-3)


def test_the_measures_of_intervals_are_those_of_the_hidden_times():
    old, _, seen = visited(300, 0)
    fit, (x, time, y) = IntervalCox("none").fit(old, seen), visited(20_000, 1)
    risk, is_case = 1 - fit.predict_survival(x, [0.8])[:, 0], time <= 0.8
    result = evaluate(fit, x, y, [0.8])
    found = result.table.set_index("measure")
    truth = {
        "brier": np.mean((is_case - risk) ** 2),
        "null_brier": is_case.var(),
        "auc": roc_auc_score(is_case, risk),
        "observed_expected": is_case.mean() / risk.mean(),
    }
    assert found.value[list(truth)].to_dict() == pytest.approx(truth, abs=0.02)
    curve = result.calibration_curve()
    hidden = [is_case[np.abs(risk - point) < 0.03].mean() for point in curve.predicted]
    assert np.abs(curve.observed - hidden).mean() < 0.03
    sample = Sample(old, seen, np.ones(1), test=Sample(x, y, np.ones(1)))
    assert scores.brier(fit, sample, 0.8) == pytest.approx(found.value["brier"])
    with pytest.raises(InputError, match="the last visit"):
        evaluate(fit, x, y, [5])


@pytest.mark.slow
def test_the_intervals_of_those_measures_cover():
    old, _, seen = visited(300, 0)
    fit, (x, time, _) = IntervalCox("none").fit(old, seen), visited(200_000, 1)
    risk, is_case = 1 - fit.predict_survival(x, [0.8])[:, 0], time <= 0.8
    truth = (
        np.mean((is_case - risk) ** 2),
        roc_auc_score(is_case, risk),
        is_case.mean() / risk.mean(),
    )
    held = []
    for x, _, y in (visited(400, seed) for seed in range(2, 202)):
        own = evaluate(fit, x, y, [0.8]).table.iloc[[2, 4, 5]]
        held.append((own.lower <= truth) & (truth <= own.upper))
    assert np.mean(held, axis=0).min() > 0.9


def test_the_concordance_of_recurrences_against_all_pairs():
    x, y = simulate("joint", n=40)
    rate, owner = x[:, 0].round(), np.repeat(range(len(y)), y.counts)
    pairs = [
        (rate[i] > rate[j]) + (rate[i] == rate[j]) / 2
        for i, time in zip(owner, y.times, strict=True)
        for j in range(len(y))
        if j != i and y.follow_up[j] >= time
    ]
    assert recurrence_c_index(y, rate).value == pytest.approx(np.mean(pairs))


def test_the_measures_of_recurrences_are_those_without_censoring():
    rng, n = np.random.default_rng(0), 6000
    x, frailty = rng.normal(size=(n, 1)), rng.normal(0, 0.5, n)
    death = rng.exponential(2 * np.exp(-0.5 * x[:, 0] - frailty)).clip(max=2)
    counts = rng.poisson(2 * death * np.exp(0.5 * x[:, 0] + frailty))
    owner = np.repeat(range(n), counts)
    times = rng.uniform(0, death[owner])
    times = times[np.lexsort((times, owner))]
    end = np.minimum(death, rng.exponential(3, n))
    seen = times <= end[owner]
    died = (end == death) & (death < 2)
    y = RecurrentEvents(times[seen], np.bincount(owner[seen], minlength=n), end, died, np.arange(n))
    fit = JointFrailty("none").fit(x[:1000], y[np.arange(1000)])
    hidden, predicted = np.bincount(owner, times <= 1, n), fit.predict_events(x, [1])[:, 0]
    found = evaluate(fit, x, y, [1]).table.set_index("measure").value
    assert found["recurrence_mse"] == pytest.approx(np.mean((hidden - predicted) ** 2), rel=0.06)
    assert found["recurrence_null_mse"] == pytest.approx(hidden.var(), rel=0.06)
    ratio = hidden.mean() / predicted.mean()
    assert found["recurrence_observed_expected"] == pytest.approx(ratio, rel=0.02)
    assert found[["slope", "recurrence_slope"]].tolist() == pytest.approx([1, 1], abs=0.25)


def test_a_time_between_yearly_visits_is_warned_of():
    x, time, _ = visited(300, 0)
    y = Intervals(np.floor(time), np.ceil(time))
    with pytest.warns(UserWarning, match="hardly anybody has a visit near 0.5"):
        evaluate(IntervalCox("none").fit(x, y), x, y, [0.5])
