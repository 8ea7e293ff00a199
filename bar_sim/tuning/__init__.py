"""Choosing λ and ξ, for any model."""

from bar_sim.tuning.base import TuningRule
from bar_sim.tuning.folds import balanced_folds, fold_labels
from bar_sim.tuning.grids import GridRule
from bar_sim.tuning.rules import BY_NAME, ModelSize, ValidationSet
from bar_sim.tuning.search import Search
from bar_sim.tuning.tuned import Tuned

RULES = tuple(BY_NAME)

__all__ = [
    "RULES",
    "GridRule",
    "ModelSize",
    "Search",
    "Tuned",
    "TuningRule",
    "ValidationSet",
    "balanced_folds",
    "fold_labels",
]
