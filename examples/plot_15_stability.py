"""
Stability selection
===================

Four of 500 simulated covariates have an effect. At most one false selection is expected.
"""

import numpy as np

from bar_sim import CoxPH, StabilitySelection, plots
from bar_sim.scenarios import CoxScenario

sample = CoxScenario(250, 500, [0.8, 0, 0, -0.8, 0, 0, 0.6, 0, 0, 0.6])(np.random.default_rng(1))
plots.stability(StabilitySelection(CoxPH("lasso"), expected_false=1).fit(sample.X, sample.y))
