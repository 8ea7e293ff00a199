from bar_sim._core.penalties import Penalty
from bar_sim._util.numeric import Bools, Floats, Ints

def path(
    penalty: Penalty,
    gram: Floats,
    linear: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    tol: float,
    signs: Floats | None = None,
) -> tuple[Floats, Bools]: ...
def each(
    penalty: Penalty,
    gram: Floats,
    linears: Floats,
    starts: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    tol: float,
) -> tuple[Floats, Bools]: ...
def jumps(
    penalty: Penalty, gram: Floats, linear: Floats, coef: Floats, lam: Floats, n: float
) -> tuple[Floats, Floats]: ...
