"""What subjects differ in beyond their covariates: a random term of the linear predictor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError, check_count, check_number
from bar_sim.scenarios.parts.base import Part, Spec, at_most_one
from bar_sim.scenarios.parts.laws import Law


@dataclass(kw_only=True)
class Frailty(Part, ABC):
    """`effect` times u is added to xβ. The subjects of a cluster share their u."""

    effect: float = 1.0
    cluster_size: int = 1
    #: The joint model's name for this law.
    _fitted_as: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        check_number("effect", self.effect)
        check_count("cluster_size", self.cluster_size)

    @abstractmethod
    def values(self, rng: np.random.Generator, n: int) -> Floats:
        """n independent values of u."""

    def draw(self, rng: np.random.Generator, n: int) -> tuple[Floats, Ints]:
        """Each subject's u, and their cluster."""
        cluster = np.arange(n) // self.cluster_size
        return self.values(rng, cluster[-1] + 1)[cluster], cluster

    @property
    def nuisance(self) -> dict[str, float]:
        return {}


@dataclass
class NormalFrailty(Frailty, name="normal"):
    sd: float = 1.0
    _fitted_as = "normal"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("sd", self.sd, low=0, closed=True)

    def values(self, rng: np.random.Generator, n: int) -> Floats:
        return rng.normal(0, self.sd, n)

    @property
    def nuisance(self) -> dict[str, float]:
        return {"phi": abs(self.effect) * self.sd}


@dataclass
class GammaFrailty(Frailty, name="gamma"):
    """e^u is gamma: with mean 1 and this `variance`, or with this `shape` and `scale`."""

    variance: float | None = None
    shape: float | None = None
    scale: float | None = None
    _fitted_as = "log-gamma"

    def __post_init__(self) -> None:
        super().__post_init__()
        at_most_one(variance=self.variance, shape=self.shape)
        at_most_one(variance=self.variance, scale=self.scale)
        if self.variance is None and self.shape is None:
            raise InputError("it needs variance or shape")
        for name in ("variance", "shape", "scale"):
            if (value := getattr(self, name)) is not None:
                check_number(name, value, low=0)
        self._shape = self.shape or 1 / (self.variance or 1)

    def values(self, rng: np.random.Generator, n: int) -> Floats:
        return np.log(rng.gamma(self._shape, self.scale or 1 / self._shape, n).clip(1e-300))

    @property
    def nuisance(self) -> dict[str, float]:
        return {"phi": 1 / self._shape} if self.effect == 1 else {}


@dataclass
class AnyFrailty(Frailty, name="law"):
    """u has this law."""

    law: Spec

    def __post_init__(self) -> None:
        super().__post_init__()
        self._law = Law("law", self.law)

    def values(self, rng: np.random.Generator, n: int) -> Floats:
        return self._law.draw(rng, n)
