"""Minimisers. They know a model by its derivatives and a penalty by its kind."""

from bar_sim.solvers.problem import Grid, Path, Problem
from bar_sim.solvers.solver import Solver

#: An earlier name. `Solver` now chooses its own way.
solver_for = Solver

__all__ = ["Grid", "Path", "Problem", "Solver", "solver_for"]
