from typing import Self

from bar_sim._core.columns import Columns
from bar_sim._util.numeric import Floats, Ints

class SparseColumns(Columns):
    values: Floats
    rows: Ints
    starts: Ints
    factor: Floats
    shift: Floats
    def __init__(
        self, n_rows: int, values: Floats, rows: Ints, starts: Ints, factor: Floats, shift: Floats
    ) -> None: ...
    def of_rows(self, rows: Ints) -> Self: ...
