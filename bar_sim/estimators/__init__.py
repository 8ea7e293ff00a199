"""scikit-learn estimators: a model, a penalty and a tuning rule put together."""

from bar_sim.estimators.aft import GehanAFT, SyntheticAFT
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.cox import CoxPH, FineGray
from bar_sim.estimators.interval_cox import IntervalCox
from bar_sim.estimators.joint_frailty import JointFrailty
from bar_sim.estimators.regression import LinearModel, LogisticModel, PoissonModel, Regression
from bar_sim.estimators.resampling import Bootstrap, bootstrap
from bar_sim.estimators.splitting import split_sample
from bar_sim.fitted.curves import Curves
from bar_sim.fitted.family import Family

__all__ = [
    "Bootstrap",
    "CoxPH",
    "Curves",
    "Family",
    "FineGray",
    "GehanAFT",
    "IntervalCox",
    "JointFrailty",
    "LinearModel",
    "LogisticModel",
    "PenalisedEstimator",
    "PoissonModel",
    "Regression",
    "SyntheticAFT",
    "bootstrap",
    "split_sample",
]
