import pickle

import pytest

from bar_sim.study.execution.replicate import Replicator
from bar_sim.study.planning.catalogue import options
from bar_sim.study.planning.config import requests


@pytest.mark.slow
@pytest.mark.parametrize("name", options("experiment"))
def test_our_methods_leave_the_sample_that_they_share_as_it_was(name):
    plan = requests([f"experiment={name}"])[0].plan
    scenario = plan.scenarios[0]
    replicator = Replicator(scenario, plan.seed)
    drawn = replicator.draw(1)
    before = pickle.dumps((drawn.sample.X, drawn.sample.y))
    for method in scenario.methods:
        assert replicator.fit(method, drawn).status != "failed", method.name
        assert pickle.dumps((drawn.sample.X, drawn.sample.y)) == before, method.name
