"""A study's methods and scenarios that are written in R."""

from bar_sim.r_method.method import RMethod
from bar_sim.r_method.scenario import RScenario

__all__ = ["RMethod", "RScenario"]
