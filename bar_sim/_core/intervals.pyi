from bar_sim._util.numeric import Floats, Ints

CENSORED: int
INTERVAL: int
EXACT: int

class IntervalLikelihood:
    def __init__(
        self, before: Floats, during: Floats, kind: Ints, transformation: float = 0.0
    ) -> None: ...
    def evaluate(
        self, columns: Floats, params: Floats, order: int
    ) -> tuple[float, Floats, Floats]: ...
