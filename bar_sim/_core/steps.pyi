from bar_sim._core.penalties import Penalty
from bar_sim._util.numeric import Floats, Ints

class Step: ...

class RidgeStep(Step):
    def __init__(self, ridges: Floats) -> None: ...

class BarStep(Step):
    def __init__(
        self,
        lam: Floats,
        widths: Ints | None,
        stopping: tuple[float, float, int],
        anchor: Floats,
        n: float,
    ) -> None: ...

class SeparableStep(Step):
    def __init__(
        self,
        lam: Floats,
        widths: Ints | None,
        penalty: Penalty,
        n: float,
        signs: Floats | None = None,
    ) -> None: ...
