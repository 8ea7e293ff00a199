import os
import random
import signal
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from bar_sim.as_computed.sun2022 import Sun2022
from bar_sim.scenarios import Sample


class Slow(Sun2022):
    def fit(self, X, y):
        time.sleep(float(os.environ.get("PAUSE", "0.02")))
        return super().fit(X, y)


class Flaky:
    """Raises on about a third of the samples, and does not converge on another third."""

    def fit(self, X, y):
        if X[0, 0] > 0.4:
            raise ZeroDivisionError("no luck")
        if X[0, 0] < -0.4:
            warnings.warn("too slow", ConvergenceWarning, stacklevel=1)
        self.coef_ = np.zeros(X.shape[1])
        return self


class Guess:
    """Uses both global generators."""

    def fit(self, X, y):
        self.coef_ = np.random.normal(size=X.shape[1]) + random.random()  # noqa: NPY002
        return self


class Line:
    """A linear model whose design is the same array in every sample."""

    def __init__(self, n=30):
        self.x = np.random.default_rng(0).normal(size=(n, 2))

    def __call__(self, rng):
        coef = np.array([1.0, 0.0])
        return Sample(self.x, self.x @ coef + rng.normal(size=len(self.x)), coef)


class LeastSquares:
    def fit(self, X, y):
        self.coef_ = np.linalg.lstsq(X, y)[0]
        return self


class Fatal:
    """Comes to one of many bad ends if its seed is a multiple of `every`."""

    random_state = None

    def __init__(self, end="abort", every=47):
        self.end, self.every = end, every

    def fit(self, X, y):
        if self.random_state % self.every == 0:
            ENDS[self.end]()
        self.coef_ = X[0]
        return self


def _time_out():
    raise TimeoutError("mine")


def _killed_once():
    if not Path("killed").exists():
        Path("killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)


ENDS = {
    "abort": os.abort,
    "exit": lambda: sys.exit(3),
    "hard_exit": lambda: os._exit(0),
    "memory": lambda: np.ones(2**55),
    "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "timeout": _time_out,
    "hang": lambda: time.sleep(600),
    "killed_once": _killed_once,
    "stopped": lambda: os.kill(os.getpid(), signal.SIGTERM),
}
