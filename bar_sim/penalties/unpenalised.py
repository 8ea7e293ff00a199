"""The fits that select nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

from bar_sim.penalties.base import Penalty


@dataclass(frozen=True)
class Unpenalised(Penalty):
    """No penalty."""

    tuned = False


@dataclass(frozen=True)
class Oracle(Unpenalised):
    """No penalty on the coefficients at the positions in `support`; all others are 0."""

    support: Sequence[int] = ()
