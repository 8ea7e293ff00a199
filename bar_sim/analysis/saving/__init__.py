"""A fitted model as a file. It holds no code and no row of covariates, but it has event times."""

from bar_sim.analysis.saving.file import load_fit, save_fit
from bar_sim.fitted.model import FittedModel as SavedFit  # Its name in earlier releases.

__all__ = ["SavedFit", "load_fit", "save_fit"]
