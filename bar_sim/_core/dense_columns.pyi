from typing import Self

from bar_sim._core.columns import Columns
from bar_sim._util.numeric import Floats, Ints

class DenseColumns(Columns):
    dense: Floats
    def __init__(self, dense: Floats) -> None: ...
    def of_rows(self, rows: Ints) -> Self: ...

def transposed(x: Floats, rows: Ints, n_ones: int) -> Floats: ...
