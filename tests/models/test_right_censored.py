import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bar_sim.models.concordance import concordance
from bar_sim.models.gehan import gehan_loss
from bar_sim.models.synthetic import buckley_james, koul, leurgans
from tests.helpers import REFERENCE, check_derivatives
from tests.models.builders import build

tied_samples = st.lists(st.tuples(st.integers(-3, 6), st.booleans()), min_size=2, max_size=30).map(
    lambda rows: (np.array([t for t, _ in rows], dtype=float), np.array([d for _, d in rows]))
)


def restricted_mean(time, event):
    curve = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    return curve.quantiles[0] + np.diff(curve.quantiles) @ curve.probabilities[:-1]


def test_leurgans_matches_r(aft):
    expected = pd.read_csv(REFERENCE / "aft_synthetic.csv")["synthetic"]
    np.testing.assert_allclose(leurgans(aft[1].log_time, aft[1].event), expected, rtol=0, atol=1e-9)


@given(tied_samples)
def test_synthetic_responses_have_the_kaplan_meier_mean(sample):
    time, event = sample
    mean = pytest.approx(restricted_mean(time, event))
    assert leurgans(time, event).mean() == mean
    assert buckley_james(time, event, np.zeros(len(time))).mean() == mean
    assert koul(time, event | (time == time.max())).mean() == mean


@given(tied_samples)
def test_gehan_loss_against_all_pairs(sample):
    e, event = sample
    assert gehan_loss(e, event) == pytest.approx(
        (event[:, None] * np.maximum(e - e[:, None], 0)).mean()
    )


def test_smoothed_gehan_against_all_pairs_and_differences():
    model = build("gehan", n=60)
    params, h = np.linspace(-0.5, 0.5, 6), model.bandwidth
    e = model.log_time - model.design.z @ params
    r = e - e[:, None]
    rounded = np.where(np.abs(r) < h, (r + h) ** 2 / (4 * h), np.maximum(r, 0))
    assert model.loss(params) == pytest.approx(rounded[model.event].sum() / 60)
    check_derivatives(model, params)


def test_least_squares_derivatives():
    check_derivatives(build("aft"), np.linspace(-1, 1, 6))


@given(tied_samples, st.integers(0, 99))
def test_concordance_against_all_pairs(sample, seed):
    time, event = np.append(sample[0], -9), np.append(sample[1], True)
    predicted = np.random.default_rng(seed).integers(4, size=len(time)) * 1.0
    known = event[:, None] & ((time > time[:, None]) | ((time == time[:, None]) & ~event))
    credit = (np.sign(predicted - predicted[:, None]) + 1) / 2
    assert concordance(time, event, predicted) == pytest.approx(credit[known].mean())
