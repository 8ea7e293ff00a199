"""The check values were drawn in R."""

import numpy as np
import pytest

from bar_sim import InputError
from bar_sim.as_computed.chan_data import AuthorsData
from bar_sim.as_computed.r_stream import RStream
from bar_sim.study.planning.config import requests

pytestmark = pytest.mark.slow

SIGNALS = [1], [-1], [1, -0.5], []


def deaths_and_recurrences(sample):
    return sample.y.event.sum(), sample.y.counts.sum()


def test_the_stream_is_that_of_r():
    assert RStream(2023).uniforms(3) == pytest.approx(
        [0.46661394, 0.33519095, 0.16281756], abs=1e-8
    )
    assert RStream(2023).normals(3) == pytest.approx(
        [-0.08378436, -0.98294375, -1.87506732], abs=1e-8
    )


def test_the_first_and_the_last_data_set_of_scenario_1():
    data = AuthorsData(300, *SIGNALS, d=10)
    last, first = data._numbered_sample(200), data._numbered_sample(1)
    normal = [-0.251554, -1.217747, -2.006770, -0.518225, -0.700502]
    assert first.X[0] == pytest.approx([*normal, 1, 1, 1, 1, 0], abs=1e-6)
    ends = [first.y.follow_up[0], last.y.follow_up[0]]
    assert ends == pytest.approx([0.138305, 0.142211], abs=1e-6)
    assert list(map(deaths_and_recurrences, (first, last))) == [(249, 285), (243, 276)]
    noise = (first.extras["sd0.4"]["coef"] - first.coef) / 0.4
    assert np.allclose(noise, RStream(2023).normals(20))


def test_those_of_scenario_2_with_heavy_censoring():
    data = AuthorsData(500, *SIGNALS, censor_by=0.75)
    found = [deaths_and_recurrences(data._numbered_sample(k)) for k in (1, 200)]
    assert found == [(331, 390), (333, 381)]


def test_one_override_runs_the_rows_that_it_applies_to_and_keeps_them_out_of_the_count():
    plan = requests(["experiment=chan2024_table7", "data=authors"])[0].plan
    assert [scenario.labels["n"] for scenario in plan.scenarios] == [300, 500]
    assert all(method.printed_as for _, method in plan.fits())
    assert all(table["same_data"] for table in plan.tables.values())
    with pytest.raises(InputError, match="scenarios 1 and 2"):
        AuthorsData(500, *SIGNALS, d=10, groups=[5, 5])
