from collections.abc import Sequence
from typing import Any

from bar_sim._util.numeric import Floats, Ints

def profile(
    point: Sequence[Any], coefs: Ints, swept: Ints, damping: float
) -> tuple[Floats, Floats, Floats, Floats]: ...
