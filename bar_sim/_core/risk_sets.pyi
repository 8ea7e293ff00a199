from bar_sim._util.numeric import Bools, Floats, Ints

class RiskSets:
    n_rows: int
    n_terms: int
    event_row: Ints
    term_weight: Floats
    ties: Ints
    uncensored: Floats
    lingering: Floats
    def __init__(
        self,
        time: Floats,
        event: Bools,
        stratum: Ints,
        weight: Floats,
        entry: Floats | None = None,
        efron: bool = False,
        uncensored: Floats | None = None,
        competing: Bools | None = None,
    ) -> None: ...
    def gathered(self, by_row: Floats) -> Floats: ...
    def scattered(self, by_term: Floats) -> Floats: ...
