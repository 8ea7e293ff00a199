"""How well a model predicts: on new subjects, or by cross-validating the whole procedure."""

from bar_sim.analysis.validation.cross_validation import Validation, validate
from bar_sim.analysis.validation.evaluation import Evaluation, evaluate

__all__ = ["Evaluation", "Validation", "evaluate", "validate"]
