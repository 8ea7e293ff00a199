from bar_sim._util.numeric import Bools, Floats, Ints

def limits(
    gram: Floats,
    linear: Floats,
    starts: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    stopping: tuple[float, float, int],
) -> tuple[Floats, Bools]: ...
def limits_of_each(
    gram: Floats,
    linears: Floats,
    starts: Floats,
    lambdas: Floats,
    weights: Floats,
    widths: Ints | None,
    stopping: tuple[float, float, int],
) -> tuple[Floats, Bools]: ...
