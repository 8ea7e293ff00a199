"""The fits that select nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bar_sim._util.numeric import Bools
from bar_sim.errors import InputError
from bar_sim.penalties.base import Penalty


@dataclass(frozen=True)
class Unpenalised(Penalty):
    """No penalty: the ordinary fit. An estimator takes "none" for it too.

    Examples
    --------
    >>> from bar_sim import CoxPH
    >>> estimator = CoxPH(Unpenalised())
    """

    _solved_by = "no penalty"
    tuned = False
    is_ordinary = True


@dataclass(frozen=True)
class Oracle(Unpenalised):
    """The ordinary fit of some of the covariates. All other coefficients are 0.

    Parameters
    ----------
    support : list of int
        The positions of the coefficients that are fitted.

    Examples
    --------
    >>> from bar_sim import LinearModel
    >>> X, y = [[1, 5], [2, 3], [3, 8], [4, 1]], [2, 4, 6, 9]
    >>> LinearModel(Oracle([0])).fit(X, y).coef_.round(1)
    array([2.3, 0. ])
    """

    support: Sequence[int] = ()
    has_support = True

    def candidates(self, unpenalised: Bools) -> Bools:
        support = np.asarray(self.support, dtype=int)
        if ((support < 0) | (support >= len(unpenalised))).any():
            last = len(unpenalised) - 1
            raise InputError(f"the oracle's support must be positions from 0 to {last}")
        return unpenalised | np.isin(np.arange(len(unpenalised)), support)
