from bar_sim._util.numeric import Floats, Ints

class Submodel:
    def __init__(
        self, z: Floats, exposure: Floats, counts: Floats, places: Ints, n_params: int
    ) -> None: ...

class Integrals:
    value: float
    def __init__(
        self,
        recurrent: Submodel,
        terminal: Submodel,
        params: Floats,
        rule: tuple[Floats, Floats],
        log_gamma: bool,
    ) -> None: ...
    def derivatives(self, curved: bool) -> tuple[Floats, Floats]: ...
