"""Kaplan and Meier's curve, of an event or of censoring, and Aalen and Johansen's incidence."""

import numpy as np

from bar_sim._util.numeric import Bools, Floats


class RiskTable:
    """The distinct `times` at which rows leave, each row's `place` among them, and those at risk.

    A row is at risk after its `entry`, and until its time.
    """

    def __init__(
        self, time: Floats, weights: Floats | None = None, entry: Floats | None = None
    ) -> None:
        in_order = time[order := time.argsort()]
        is_new = np.concatenate([[True], in_order[1:] != in_order[:-1]])[: len(time)]
        self.times, self.place, self._weights = in_order[is_new], np.empty_like(order), weights
        self.place[order] = is_new.cumsum() - 1
        self.leaving = np.bincount(self.place, weights)
        self.at_risk = self.leaving[::-1].cumsum(dtype=float)[::-1]
        if entry is not None:
            first = np.searchsorted(self.times, entry, "right")
            self.at_risk -= np.bincount(first, weights, len(self.times) + 1)[:0:-1].cumsum()[::-1]

    def count(self, chosen: Bools) -> Floats:
        """The weight of the chosen rows that leave at each time."""
        weights = chosen if self._weights is None else self._weights * chosen
        return np.asarray(np.bincount(self.place, weights), dtype=float)

    def hazard(self, chosen: Bools, first: Bools | None = None) -> Floats:
        """The share of those at risk who leave in this way. At a tie, the `first` have gone."""
        at_risk = self.at_risk if first is None else self.at_risk - self.count(first)
        count = self.count(chosen)
        return count / np.maximum(np.maximum(at_risk, count), 1e-300)

    def survival(self, chosen: Bools, first: Bools | None = None) -> Floats:
        """The chance of not having left in this way: just before each time, and after the last."""
        return np.concatenate([[1.0], (1 - self.hazard(chosen, first)).cumprod()])

    def through_censoring(self, censored: Bools, slopes: Floats) -> Floats:
        """Each row's influence on some statistics through G, the curve of censoring.

        `slopes` has a row for each time, with their slopes in −log G's step then.
        """
        remaining = np.append(self.at_risk[1:], 0.0)[:, None]
        jump = np.divide(slopes, remaining, out=np.zeros(slopes.shape), where=remaining > 0)
        drift = (jump * self.hazard(censored, first=~censored)[:, None]).cumsum(axis=0)
        drift = np.vstack([np.zeros(slopes.shape[1]), drift])
        return censored[:, None] * jump[self.place] - drift[self.place + censored]

    def incidence(self, cause: Bools, any_cause: Bools) -> Floats:
        """The chance of having left by this cause, from each time on."""
        return (self.survival(any_cause)[:-1] * self.hazard(cause)).cumsum()
