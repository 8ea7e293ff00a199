"""
BAR's path beside the lasso's
=============================

The lasso shrinks every coefficient on its way to 0. BAR leaves one almost as it is, and then drops
it at once. Three of these twelve covariates have an effect.
"""

import matplotlib.pyplot as plt
import numpy as np

from bar_sim import CoxPH, plots
from bar_sim.scenarios import CoxScenario

sample = CoxScenario(300, 12, [1, 0, -0.7, 0, 0.4])(np.random.default_rng(1))

_, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for penalty, ax in zip(["bar", "lasso"], axes, strict=True):
    plots.path(CoxPH(penalty).fit(sample.X, sample.y), ax=ax)
