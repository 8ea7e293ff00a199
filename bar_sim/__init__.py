"""Broken adaptive ridge and its rivals for survival data."""

# ruff: noqa: F401, F403

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from bar_sim._util.moved import MovedModules

if TYPE_CHECKING:
    from bar_sim.analysis.paper_table import paper_table
    from bar_sim.analysis.saving import *
    from bar_sim.analysis.validation import *
    from bar_sim.data import *
    from bar_sim.errors import *
    from bar_sim.estimators import *
    from bar_sim.fitted.model import FittedModel
    from bar_sim.r_method import *
    from bar_sim.study.runs.run import open_run, run_study

__version__ = "0.1.0"
#: The public names by their modules.
_NAMES = {
    "errors": ("FitError", "InputError"),
    "data": ("FollowUp", "Intervals", "RecurrentEvents", "RightCensored", "Visits"),
    "estimators": (
        *("CoxPH", "FineGray", "GehanAFT", "IntervalCox", "JointFrailty", "SyntheticAFT"),
        *("LinearModel", "LogisticModel", "PoissonModel", "Regression"),
        *("AdditiveHazards", "BuckleyJamesAFT", "StuteAFT"),
        *("Imputed", "StabilitySelection", "bootstrap", "split_sample"),
    ),
    "fitted.model": ("FittedModel",),
    "analysis.paper_table": ("paper_table",),
    "analysis.saving": ("load_fit", "save_fit"),
    "analysis.validation": ("evaluate", "validate"),
    "r_method": ("RMethod", "RScenario"),
    "study.runs.run": ("open_run", "run_study"),
}
__all__ = sorted(name for names in _NAMES.values() for name in names)
sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `bar-sim --help` does not wait for the libraries.
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"bar_sim.{module}"), name)
    raise AttributeError(f"module 'bar_sim' has no attribute {name!r}")
