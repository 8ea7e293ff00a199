"""Simulated subjects, before censoring has hidden anything."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Floats, Ints


@dataclass(frozen=True)
class Subjects:
    """`eta` is xβ, and `frailty` what is added to it. `y` is the response, or the time."""

    x: Floats
    eta: Floats
    y: Any
    cause: Ints | None = None
    frailty: Floats | None = None
    cluster: Ints | None = None
    entry: Floats | None = None

    def take(self, rows: Any) -> Self:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if v is not None})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = [name for name, value in vars(parts[0]).items() if value is not None]
        return cls(**{k: np.concatenate([getattr(one, k) for one in parts]) for k in names})

    @property
    def is_seen(self) -> Any:
        """Whether a subject's time exists, and comes after any entry."""
        return self.y > (-np.inf if self.entry is None else self.entry)

    @property
    def time_on_study(self) -> Floats:
        return self.y if self.entry is None else self.y - self.entry
