"""Minimisers. They know a model by its derivatives and a penalty by its kind."""

from bar_sim.solvers.problem import Grid, Path, Problem
from bar_sim.solvers.solve import Solver
from bar_sim.solvers.working_set import solver_for

__all__ = ["Grid", "Path", "Problem", "Solver", "solver_for"]
