"""BJASS: joint screening of right-censored data with p >> n (Liu, Chen and Li 2019)."""

import hashlib
import math

import numpy as np
from scipy.linalg import eigvalsh

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.models.design import Design
from bar_sim.models.synthetic import buckley_james, koul
from bar_sim.solvers.wide import hard_threshold, wide_lasso
from bar_sim.tuning.folds import splits

# A study asks for the same screening once for each of its methods.
_latest: dict[bytes, Ints] = {}


def default_size(n: int) -> int:
    return min(round(2 * math.log(n) * n**0.25), n - 1)


def bjass(x: Floats, log_time: Floats, event: Bools, k: int, folds: Ints) -> Ints:
    """The k columns that alternating hard thresholding and Buckley–James imputation keeps."""
    digest = hashlib.sha256(repr((x.shape, k)).encode())
    for array in (x, log_time, event, folds):
        digest.update(np.ascontiguousarray(array).data)
    keep = _latest.get(digest.digest())
    if keep is None:
        keep = _screen(x, log_time - log_time.mean(), event, k, folds)
        _latest.clear()
        _latest[digest.digest()] = keep
    return keep.copy()


def _screen(x: Floats, time: Floats, event: Bools, k: int, folds: Ints) -> Ints:
    design = Design.of(x)
    z, response = np.asfortranarray(design.z), koul(time, event)
    square = z @ z.T if len(z) < z.shape[1] else z.T @ z
    step = 1 / (eigvalsh(square, subset_by_index=[len(square) - 1] * 2)[0] or 1.0)
    start = _cv_lasso(design, response, folds)
    keep, coef = hard_threshold(z, response, start, k, step)
    for _ in range(5):
        # Each round starts afresh: going on from the last would keep what fitted Koul's noise.
        keep, coef = hard_threshold(z, buckley_james(time, event, z @ coef), start, k, step)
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
