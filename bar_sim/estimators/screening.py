"""BJASS: joint screening of right-censored data with p >> n (Liu, Chen and Li 2019)."""

import math

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.models.design import Design
from bar_sim.models.synthetic import buckley_james, koul
from bar_sim.solvers.thresholding import HardThresholding
from bar_sim.solvers.wide import wide_lasso
from bar_sim.tuning.folds import splits


def default_size(n: int) -> int:
    return min(round(2 * math.log(n) * n**0.25), n - 1)


def bjass(x: Floats, log_time: Floats, event: Bools, k: int, folds: Ints) -> Ints:
    """The k columns that alternating hard thresholding and Buckley–James imputation keeps."""
    design, time = Design.of(x), log_time - log_time.mean()
    thresholding, response = HardThresholding(design.z, k), koul(time, event)
    start = _cv_lasso(design, response, folds)
    for _ in range(6):
        # Each round starts afresh: going on from the last would keep what fitted Koul's noise.
        keep = thresholding.run(response, start)[0]
        kept = design.z[:, keep]
        response = buckley_james(time, event, kept @ np.linalg.lstsq(kept, response)[0])
    return keep


def _cv_lasso(design: Design, y: Floats, folds: Ints) -> Floats:
    top = np.abs((y - y.mean()) @ design.z).max() / len(y)
    lambdas = (top or 1.0) * np.geomspace(1, 0.05, 32)
    error = np.zeros(len(lambdas))
    for train, test in splits(folds):
        inside, outside = design.split(train, test)
        centred = y - y[train].mean()
        path = wide_lasso(inside.z, centred[train], lambdas)
        error += ((centred[test] - path @ outside.z.T) ** 2).sum(axis=1)
    return wide_lasso(design.z, y - y.mean(), lambdas[: np.argmin(error) + 1])[-1]
