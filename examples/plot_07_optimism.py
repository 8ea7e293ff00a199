"""
A C-index from pure noise
=========================

None of these 400 covariates has an effect. On the subjects who were fitted, the lasso seems to
predict well. With the selection redone in each fold, it does no better than a coin.
"""

import matplotlib.pyplot as plt
import numpy as np

from bar_sim import CoxPH, validate
from bar_sim.scenarios import CoxScenario

sample = CoxScenario(120, 400, [0])(np.random.default_rng(1))
lambdas = [0.04, 0.08, 0.12, 0.16, 0.2]
models = {str(lam): CoxPH("lasso", lam=lam) for lam in lambdas}
c = validate(models, sample.X, sample.y, repeats=2).table.query("measure == 'c_index'")

_, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.plot(lambdas, c.apparent, "o-", label="Apparent")
ax.errorbar(lambdas, c.value, [c.value - c.lower, c.upper - c.value], fmt="o-", label="Validated")
ax.axhline(0.5, color="grey", linewidth=0.8)
ax.set(xlabel="λ", ylabel="C-index")
ax.legend()
