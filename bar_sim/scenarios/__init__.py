"""Simulated data with its truth. A scenario is any callable from a random generator to a Sample."""

from bar_sim.scenarios.aft import AFTScenario
from bar_sim.scenarios.composed import ComposedScenario
from bar_sim.scenarios.joint import JointScenario
from bar_sim.scenarios.regression import (
    CoxScenario,
    FineGrayScenario,
    LinearScenario,
    LogisticScenario,
)
from bar_sim.scenarios.sample import Sample
from bar_sim.scenarios.visits import VisitScenario

__all__ = [
    "AFTScenario",
    "ComposedScenario",
    "CoxScenario",
    "FineGrayScenario",
    "JointScenario",
    "LinearScenario",
    "LogisticScenario",
    "Sample",
    "VisitScenario",
]
