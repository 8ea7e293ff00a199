from bar_sim._core.predictor import Predictor
from bar_sim._util.numeric import Floats, Ints

class RidgeFit:
    n_products: int
    def __init__(self, model: Predictor, chosen: Ints, ridges: Floats) -> None: ...
    def run(self, start: Floats, tol: float) -> tuple[Floats, bool]: ...
