"""What the papers' procedures share: they are our estimators with named departures."""

import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

from bar_sim.errors import InputError, check_choice
from bar_sim.estimators.base import PenalisedEstimator


class Program(PenalisedEstimator):
    """Put before an estimator among the bases; it takes all of that estimator's settings.

    Parameters
    ----------
    departures : list of str, optional
        The steps to take as the authors' program does. By default, all of them.
    """

    #: The name of every way in which the program departs from the method as described.
    DEPARTURES: ClassVar[tuple[str, ...]]

    def __init__(self, *, departures: Sequence[str] | None = None, **settings: Any) -> None:
        super().__init__(**settings)
        self.departures = departures

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        # scikit-learn would read these from the signature above, which does not list them.
        return {name: getattr(self, name) for name in vars(type(self)())}

    def check_settings(self) -> None:
        super().check_settings()
        if isinstance(self.departures, str):
            raise InputError(f"departures={self.departures} is impossible: it must be a list")
        for name in self.departures or ():
            check_choice("departures", name, self.DEPARTURES)

    def _departs(self, name: str) -> bool:
        return self.departures is None or name in self.departures

    def _warn_of_lacking(self, what: str) -> None:
        message = f"fitted as described, since the authors' program has no {what}"
        warnings.warn(message, stacklevel=2)
