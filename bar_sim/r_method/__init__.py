"""A method of a study that is written in R."""

from bar_sim.r_method.method import RMethod

__all__ = ["RMethod"]
