"""BJASS: joint screening of right-censored data with p >> n (Liu, Chen and Li 2019)."""

import math

import numpy as np

from bar_sim._core.thresholding import HardThresholding
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.design import Design
from bar_sim.models.regression import LeastSquares
from bar_sim.models.synthetic import buckley_james, koul
from bar_sim.penalties import LASSO
from bar_sim.solvers import Problem
from bar_sim.tuning import GridRule, Search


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
        columns_kept = design.z[:, keep]
        response = buckley_james(
            time, event, columns_kept @ np.linalg.lstsq(columns_kept, response)[0]
        )
    return keep


def _cv_lasso(design: Design, y: Floats, folds: Ints) -> Floats:
    problem = Problem.of(LeastSquares(design, y, len(y), whole_gram=False))
    grid = GridRule(n_lambdas=32, min_ratio=0.05)
    return Search(LASSO(), grid, "cv", lambda: folds).run(problem).params
