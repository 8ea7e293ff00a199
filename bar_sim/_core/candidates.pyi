from bar_sim._core.penalties import Penalty
from bar_sim._core.predictor import Predictor
from bar_sim._util.numeric import Floats, Ints

class Candidates:
    def __init__(
        self,
        model: Predictor,
        penalty: Penalty,
        n: float,
        columns: Ints,
        weights: Floats,
        widths: Ints | None,
        signs: Floats | None = None,
    ) -> None: ...
