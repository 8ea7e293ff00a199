"""Piecewise-constant baselines of the joint frailty model, and where they are cut."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data import RecurrentEvents
from bar_sim.errors import InputError

KNOT_RULES = ("consistent", "published")


@dataclass(frozen=True)
class Pieces:
    """A hazard that is constant on [0, c₁), [c₁, c₂), ..., [c_last, ∞).

    Events are counted between `cuts` and time at risk between `exposure_cuts`. The two differ
    only under the published knots.
    """

    cuts: Floats
    exposure_cuts: Floats

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def events(self, times: Floats) -> Floats:
        return np.bincount(np.searchsorted(self.cuts, times, "right"), minlength=len(self)) * 1.0

    def exposure(self, times: Floats) -> Floats:
        """The time that one followed up to each of `times` spends in each piece."""
        edges = np.concatenate([[0.0], self.exposure_cuts, [np.inf]])
        return np.clip(times[:, None] - edges[:-1], 0.0, np.diff(edges))

    @classmethod
    def of(cls, history: RecurrentEvents, pieces: int, knots: str) -> tuple[Self, Self]:
        """The recurrent and the terminal baseline, cut at quantiles of recurrence and follow-up.

        `knots="published"` counts the time at risk of a recurrence between the terminal cuts, as
        the program behind the tables of Chan et al. does. That is not a likelihood.
        """
        end = history.follow_up.max()
        recurrent = _quantile_cuts(history.times, pieces, end)
        terminal = _quantile_cuts(history.follow_up, pieces, end)
        if knots == "consistent":
            return cls(recurrent, recurrent), cls(terminal, terminal)
        if len(recurrent) != len(terminal):
            raise InputError(
                "tied times merge the cuts of one baseline and not of the other, which "
                "knots=published cannot have: use knots=consistent or fewer pieces"
            )
        return cls(recurrent, terminal), cls(terminal, terminal)


def _quantile_cuts(times: Floats, pieces: int, end: float) -> Floats:
    """The distinct values inside (0, end) of NumPy's quantile(times, linspace(0, 1, pieces + 1)).

    A quantile can fall within rounding of a time. Its rank then decides which side that time is
    on, because the rounding of the interpolation would change with the unit of time. Times
    that are tied at a cut end the piece below: in the one above, those who leave at the cut would
    have events without time at risk, and the likelihood would have no maximum.
    """
    ordered = np.sort(times)
    share, rank = np.modf(np.linspace(0, 1, pieces + 1)[1:-1] * (len(times) - 1))
    below, above = ordered[rank.astype(int)], ordered[np.ceil(rank + share).astype(int)]
    cuts = np.unique(np.maximum(below + (above - below) * share, np.nextafter(below, above)))
    cuts = cuts[(cuts > 0) & (cuts < end)]
    tied = np.searchsorted(ordered, cuts, "right") - np.searchsorted(ordered, cuts, "left") > 1
    return np.where(tied, np.nextafter(cuts, np.inf), cuts)
