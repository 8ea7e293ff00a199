"""The habits of real files, each of which could give a wrong answer in silence."""

import numpy as np
import pandas as pd
import pytest

from bar_sim.io.missing import check_missing
from tests.helpers import REFERENCE

COX = "--model cox --time time --event event --penalty none --json"


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    age, limit = rng.normal(size=100), rng.exponential(2, 100)
    time = rng.exponential(np.exp(-age))
    return pd.DataFrame({"time": np.minimum(time, limit), "event": 1 * (time < limit), "age": age})


@pytest.fixture
def fit(cli):
    def run(table, options=COX):
        table.to_csv("data.csv", index=False)
        return cli("fit data.csv", options)

    return run


def test_a_censoring_flag_gets_a_warning_until_its_meaning_is_given(fit, rows):
    trial = rows.assign(CNSR=1 - rows.event).drop(columns="event")
    options = COX.replace("--event event", "--event CNSR")
    assert "--event-value 0" in fit(trial, options).err
    told = fit(trial, options + " --event-value 0")
    assert "Warning" not in told.err
    assert told.json() == fit(rows).json()


def test_equal_ends_are_counted_and_may_be_censored(fit, rows):
    left = np.floor(rows.time * 2) / 2 + 0.1
    table = pd.DataFrame({"left": left, "right": left + rows.event / 2, "age": rows.age})
    options = "--model interval --left left --right right --penalty none --json"
    told = fit(table, options).err
    assert f"0 as right-censored and {(rows.event == 0).sum()} as exact" in told
    assert "--equal-ends censored" in told
    expected = fit(table.assign(right=table.right.where(rows.event == 1)), options).json()
    assert fit(table, options + " --equal-ends censored").json() == expected
    early = [table.assign(left=left.where(left > 0.1, end)) for end in (-np.inf, 0)]
    assert fit(early[0], options).json() == fit(early[1], options).json()


def test_missing_values_that_go_with_the_outcome_stop_or_warn(fit, rows):
    cause = pd.Series(np.tile(["heart", "cancer"], 50))
    fit(rows.assign(cause=cause.where(rows.event == 1))).refuses("cause is missing", "--exclude")
    late = fit(rows.assign(scan=cause.where(rows.time > rows.time.quantile(0.3))))
    assert "Warning: scan is missing 30 times, and that goes with the outcome (time)" in late.err


def test_values_missing_at_random_seldom_get_a_warning(rows):
    told, outcome = [], {"time": rows.time.to_numpy(), "event": rows.event.to_numpy(float)}
    for rng in map(np.random.default_rng, range(100)):
        check_missing({name: rng.random(100) < 0.2 for name in "abc"}, outcome, told.append)
    assert len(told) <= 5


def test_columns_that_restate_the_outcome_are_left_out(fit, rows):
    again = fit(rows.assign(log=np.log(rows.time), status=np.where(rows.event, "dead", "alive")))
    assert "Left out log, which restates the outcome (time)" in again.err
    assert again.json() == fit(rows).json()

    joint = pd.read_csv(REFERENCE / "joint.csv")
    options = "--model joint --id id --start start --stop stop --event event --death death"
    options += " --lambda 2 --first-value --json"
    gap = fit(joint.assign(gap=(joint.stop - joint.start).round(3)), options)
    assert gap.json() == fit(joint, options).json()


def test_the_order_of_the_rows_does_not_make_an_identifier(fit, rows):
    table = rows.assign(platelets=np.random.default_rng(0).choice(900, 100, replace=False))
    expected = fit(table).json()["coefficients"]
    assert "platelets" in expected
    assert fit(table.sort_values("platelets")).json()["coefficients"] == pytest.approx(expected)


def test_codes_rare_levels_and_packed_dates_are_not_taken_in_silence(fit, rows):
    site = ["Aden", "#NULL!", *np.tile(["Bonn", "Cork", "Cork"], 33)[1:]]
    dates = pd.date_range("2015-01-31", periods=100, freq="9D").strftime("%Y%m%d")
    told = fit(rows.assign(stage=np.arange(100) % 4, site=site, enrolled=dates))
    assert list(told.json()["coefficients"]) == ["age", "stage", "site=Aden", "site=Bonn"]
    assert "Fitted stage as a quantity" in told.err
    assert "Left out enrolled, which holds dates" in told.err
    fit(rows.assign(time=dates)).refuses("looks like a date")
