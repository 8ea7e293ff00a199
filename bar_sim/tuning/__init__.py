"""Choosing λ and ξ, for any model."""

from bar_sim.tuning.folds import balanced_folds, fold_labels
from bar_sim.tuning.grids import GridRule
from bar_sim.tuning.search import RULES, Search, Tuned

__all__ = ["RULES", "GridRule", "Search", "Tuned", "balanced_folds", "fold_labels"]
