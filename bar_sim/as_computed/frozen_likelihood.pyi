from bar_sim._util.numeric import Bools, Floats
from bar_sim.as_computed.nlm import Function
from bar_sim.data import RecurrentEvents
from bar_sim.models.piecewise import Pieces

class Subjects:
    n: int
    n_coef: int
    n_params: int
    def __init__(
        self,
        covariates: tuple[Floats, Floats],
        history: RecurrentEvents,
        pieces: tuple[Pieces, Pieces],
        origin: float = 0.0,
    ) -> None: ...
    def modes(self, theta: Floats) -> Floats: ...
    def grid_centres(self, theta: Floats) -> Floats: ...
    def rule_widths(self, centres: Floats, theta: Floats) -> Floats: ...
    def score_and_information(
        self, centres: Floats, widths: Floats, theta: Floats
    ) -> tuple[Floats, Floats]: ...

class Objective(Function):
    subjects: Subjects
    centres: Floats | None
    def __init__(
        self,
        subjects: Subjects,
        centres: Floats | None,
        moving: Bools,
        a: float = 0,
        price: float = 0,
        wall: float = ...,
    ) -> None: ...
