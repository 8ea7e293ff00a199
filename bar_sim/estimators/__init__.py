"""scikit-learn estimators: a model, a penalty and a tuning rule put together."""

from bar_sim._util.docstrings import inherit_docs
from bar_sim.estimators.aft import GehanAFT, SyntheticAFT
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.buckley_james import BuckleyJamesAFT
from bar_sim.estimators.cox import CoxPH, FineGray
from bar_sim.estimators.imputed import Imputed
from bar_sim.estimators.interval_cox import IntervalCox
from bar_sim.estimators.joint_frailty import JointFrailty
from bar_sim.estimators.regression import LinearModel, LogisticModel, PoissonModel, Regression
from bar_sim.estimators.resampling import Bootstrap, bootstrap
from bar_sim.estimators.splitting import split_sample
from bar_sim.estimators.stability import StabilitySelection
from bar_sim.estimators.stute import StuteAFT
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family

# isort: split
from bar_sim.estimators.additive import AdditiveHazards  # It is built on the names above.

inherit_docs(AdditiveHazards)

__all__ = [
    "AdditiveHazards",
    "Bootstrap",
    "BuckleyJamesAFT",
    "CoxPH",
    "Curves",
    "Family",
    "FineGray",
    "GehanAFT",
    "Imputed",
    "IntervalCox",
    "JointFrailty",
    "LinearModel",
    "LogisticModel",
    "PenalisedEstimator",
    "PoissonModel",
    "Regression",
    "StabilitySelection",
    "StuteAFT",
    "SyntheticAFT",
    "bootstrap",
    "split_sample",
]
