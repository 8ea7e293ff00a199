import os
import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from bar_sim.as_computed.sun2022 import Sun2022


class Slow(Sun2022):
    def fit(self, X, y):
        time.sleep(float(os.environ.get("PAUSE", "0.03")))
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
