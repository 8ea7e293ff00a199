"""A fit as plain data: it holds no code and no covariates. Its curves hold event times."""

from bar_sim.analysis.saving.file import load_fit, save_fit
from bar_sim.analysis.saving.fit import SavedFit, saved_form

__all__ = ["SavedFit", "load_fit", "save_fit", "saved_form"]
