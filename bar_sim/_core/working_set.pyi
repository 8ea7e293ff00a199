from bar_sim._core.candidates import Candidates
from bar_sim._util.numeric import Floats

SOLVED: int
UNSOLVED: int
FULL: int

class WorkingSet:
    def __init__(
        self,
        candidates: Candidates,
        params: Floats,
        capacity: int,
        by_blocks: bool,
        is_convex: bool,
    ) -> None: ...
    def follow(self, lambdas: Floats, tols: Floats) -> tuple[Floats, int]: ...
