"""Broken adaptive ridge and its rivals for survival data."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from bar_sim._util.moved import MovedModules
from bar_sim.errors import FitError, InputError

if TYPE_CHECKING:
    from bar_sim.analysis.paper_table import paper_table
    from bar_sim.analysis.saving import load_fit, save_fit
    from bar_sim.analysis.validation import evaluate, validate
    from bar_sim.data import FollowUp, Intervals, RecurrentEvents, RightCensored, Visits
    from bar_sim.estimators import (
        CoxPH,
        FineGray,
        GehanAFT,
        IntervalCox,
        JointFrailty,
        LinearModel,
        LogisticModel,
        PoissonModel,
        Regression,
        SyntheticAFT,
        bootstrap,
        split_sample,
    )
    from bar_sim.r_method import RMethod
    from bar_sim.study.runs.run import open_run, run_study

__version__ = "0.1.0"
__all__ = [
    "CoxPH",
    "FineGray",
    "FitError",
    "FollowUp",
    "GehanAFT",
    "InputError",
    "IntervalCox",
    "Intervals",
    "JointFrailty",
    "LinearModel",
    "LogisticModel",
    "PoissonModel",
    "RMethod",
    "RecurrentEvents",
    "Regression",
    "RightCensored",
    "SyntheticAFT",
    "Visits",
    "bootstrap",
    "evaluate",
    "load_fit",
    "open_run",
    "paper_table",
    "run_study",
    "save_fit",
    "split_sample",
    "validate",
]
#: Where the names are that are neither outcomes nor estimators.
_MODULES = {
    **dict.fromkeys(("open_run", "run_study"), "study.runs.run"),
    **dict.fromkeys(("load_fit", "save_fit"), "analysis.saving"),
    **dict.fromkeys(("evaluate", "validate"), "analysis.validation"),
    "paper_table": "analysis.paper_table",
    "RMethod": "r_method",
}
sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `bar-sim --help` does not wait for the libraries.
    if name not in __all__:
        raise AttributeError(f"module 'bar_sim' has no attribute {name!r}")
    if name in _MODULES:
        return getattr(import_module(f"bar_sim.{_MODULES[name]}"), name)
    outcomes = import_module("bar_sim.data")
    return getattr(outcomes, name, None) or getattr(import_module("bar_sim.estimators"), name)
