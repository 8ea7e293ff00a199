"""
Three ways to choose λ
======================

Cross-validation aims at prediction, and keeps some noise. Its one-standard-error rule and the
extended BIC are stricter.
"""

import matplotlib.pyplot as plt
import numpy as np

from bar_sim import LinearModel, plots
from bar_sim.scenarios import LinearScenario

sample = LinearScenario(150, 60, [1, 0, -0.7, 0, 0.5])(np.random.default_rng(1))

_, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for rule, ax in zip(["cv", "cv1se", "ebic"], axes, strict=True):
    fit = LinearModel("lasso", tuning=rule).fit(sample.X, sample.y)
    plots.tuning(fit, ax=ax).set_title(f"{rule}: {np.count_nonzero(fit.coef_)} selected")
