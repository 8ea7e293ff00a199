"""What the papers' procedures share: they are our estimators with named departures."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import InputError, check_choice
from bar_sim.estimators.base import PenalisedEstimator
from bar_sim.estimators.settings import with_settings
from bar_sim.models.base import Model
from bar_sim.solvers import Problem
from bar_sim.tuning import GridRule


@with_settings
class Program(PenalisedEstimator):
    """Put before an estimator among the bases; it takes all of that estimator's settings.

    Parameters
    ----------
    departures : list of str, optional
        The steps to take as the authors' program does. By default, all of them.
    """

    #: The name of every way in which the program departs from the method as described.
    DEPARTURES: ClassVar[tuple[str, ...]]
    departures: Sequence[str] | None = None

    def check_settings(self) -> None:
        super().check_settings()
        if isinstance(self.departures, str):
            raise InputError(f"departures={self.departures} is impossible: it must be a list")
        for name in self.departures or ():
            check_choice("departures", name, self.DEPARTURES)

    def _grid_rule(self) -> GridRule:
        return replace(super()._grid_rule(), from_empty=not self._departs("path"))

    def _problem(self, model: Model, unpenalised: Bools, start: Floats | None = None) -> Problem:
        problem = super()._problem(model, unpenalised, start)
        return (
            replace(problem, rank=np.zeros(len(unpenalised))) if self._departs("path") else problem
        )

    def _departs(self, name: str) -> bool:
        return name in (self.DEPARTURES if self.departures is None else self.departures)

    def _warn_of_lacking(self, what: str) -> None:
        message = f"fitted as described, since the authors' program has no {what}"
        warnings.warn(message, stacklevel=2)
