from collections.abc import Callable, Sequence
from typing import Any

from bar_sim._core.predictor import Predictor
from bar_sim._core.steps import Step
from bar_sim._util.numeric import Floats, Ints

DRIFTING: str
STUCK: str

class Smooth:
    n_params: int

class PredictorLoss(Smooth):
    def __init__(self, model: Predictor) -> None: ...

class PythonModel(Smooth):
    def __init__(
        self,
        n_params: int,
        derivatives: Callable[[Floats, Ints], tuple[Ints, float, Floats, Floats]],
        runaway: Callable[[Floats], str],
    ) -> None: ...

class Newton:
    def __init__(
        self, model: Smooth, penalised: Ints, unpenalised: Ints, lower: Floats, tol: float
    ) -> None: ...
    def minimise(
        self,
        start: Sequence[Any],
        step: Step,
        is_separated: bool,
        why_unbounded: Callable[[Floats, float, Floats, Floats], str] | None,
    ) -> tuple[Floats, float, Floats, Floats, str]: ...
