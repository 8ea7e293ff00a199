"""The parts of a fitted model that say where it came from, and how sure it is."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats, Ints

#: A fitted model keeps these quantiles of its quantities.
LEVELS = np.linspace(0, 1, 41)


@dataclass(frozen=True)
class Sample:
    """What a fitted model knows of its subjects' outcome."""

    #: The rows and the events, by which another sample can be told from this one.
    size: tuple[int, int] | None = None
    n_subjects: float = 0.0
    #: The classes or the statuses, and in words the class whose odds are modelled.
    labels: list[Any] | None = None
    modelled: str | None = None
    weight_type: str | None = None


@dataclass(frozen=True)
class Selection:
    """How the terms were chosen."""

    #: The penalty that chose them, and the one in the study of intervals that is most like it.
    #: They are None if the data chose nothing.
    penalty: str | None = None
    covers_like: str | None = None
    #: Whether the coefficients are the penalised ones. Otherwise they were fitted without it.
    is_shrunk: bool = False
    lam: float | None = None
    xi: float | None = None
    tuning: str = ""
    cv_error: float | None = None
    lambdas: Floats = field(default_factory=lambda: np.empty(0))
    scores: Floats = field(default_factory=lambda: np.empty(0))
    #: The coefficients at each λ. A saved fit leaves them out.
    path: Floats | None = None
    #: The places of the coefficients that could not be left out, and each one's group.
    forced: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    groups: list[str] | None = None
    #: After sample splitting, how many subjects selected, and how many others were fitted.
    split: tuple[int, int] | None = None
    #: After stability selection: the share of the halves that a term needs, and those above 0.
    threshold: float | None = None
    frequencies: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Pooling:
    """Of a refit that is pooled over imputations."""

    count: int
    #: The degrees of freedom that complete data would have. It is huge if nothing was missing.
    complete_df: float
    #: The part of the covariance that lies between the imputations.
    between: Floats


@dataclass(frozen=True)
class Refit:
    """The selected coefficients without a penalty. NaN stands for no finite estimate."""

    places: Ints
    coef: Floats
    se: Floats
    #: A saved fit leaves it out if it is very large.
    covariance: Floats | None = None
    pooling: Pooling | None = None
