from typing import Any

from bar_sim._core.risk_sets import RiskSets
from bar_sim._util.numeric import Floats

class Local:
    gradient: Floats
    diagonal: Floats
    risk: Floats
    hazard: Floats

class Loss:
    n_rows: int
    n_terms: int
    quadratic: bool
    least: float

class RowLoss(Loss):
    def __init__(self, y: Floats, weight: Floats, offset: Floats, least: float) -> None: ...

class Squares(RowLoss): ...
class Logistic(RowLoss): ...
class Poisson(RowLoss): ...

class OwnLoss(RowLoss):
    def __init__(
        self, y: Floats, weight: Floats, offset: Floats, least: float, formula: Any
    ) -> None: ...

class PartialLikelihood(Loss):
    sets: RiskSets
    def __init__(self, sets: RiskSets, events: Floats, factors: Floats, least: float) -> None: ...

def exp_and_log(x: float) -> tuple[float, float]: ...
