from bar_sim._util.numeric import Floats

SMALL_GRADIENT: str
SMALL_STEP: str
ITERATION_LIMIT: str
INFINITE_START: str

class Function:
    size: int
    def __init__(self, size: int) -> None: ...
    def at(self, x: Floats) -> tuple[float, Floats]: ...

def search(
    objective: Function, start: Floats, max_iter: int, least_step: float
) -> tuple[Floats, float, str]: ...
