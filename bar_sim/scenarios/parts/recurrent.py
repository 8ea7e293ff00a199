"""Recurrent events, which death ends."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import RecurrentEvents
from bar_sim.errors import InputError, check_count, check_number
from bar_sim.scenarios.parts.base import Spec
from bar_sim.scenarios.parts.coefficients import coefficients_of
from bar_sim.scenarios.parts.hazards import CoxOutcome
from bar_sim.scenarios.parts.outcomes import OutcomeModel
from bar_sim.scenarios.parts.subjects import Subjects

_MOST_EVENTS = 10**7


@dataclass
class RecurrentOutcome(CoxOutcome, name="recurrent"):
    """Recurrences at the rate of `cox`, with its settings. `death` has those of the other hazard.

    That hazard has the coefficients `terminal`, and `gamma` times the frailty. A sample in which
    someone has more than `max_events` recurrences is drawn again.
    """

    death: Spec = None
    terminal: Spec = ()
    gamma: float = 1.0
    max_events: int | None = None
    _model = "joint"
    _has_one_event = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("gamma", self.gamma)
        if self.transformation:
            raise InputError("transformation has no meaning for recurrences")
        if self.max_events is not None:
            check_count("max_events", self.max_events)
        self._death = OutcomeModel.of("death", {"cox": self.death})
        self._terminal: Floats = np.empty(0)

    def _check(self, scenario: Any) -> None:
        if self.gamma != 1 and not scenario.frailty:
            raise InputError("outcome.recurrent: gamma has no effect without a frailty")

    def _other_coefficients(
        self, rng: np.random.Generator, names: Sequence[str], groups: Ints
    ) -> Floats:
        return coefficients_of("outcome.recurrent.terminal", self.terminal, names).draw(
            rng, names, groups
        )

    def calibrated(self, population: Any) -> Self:
        own = copy.copy(self)
        own._terminal = np.split(population.all_coef, 2)[1]
        return own

    def _draw_with(self, rng: np.random.Generator, x: Floats, eta: Floats, frailty: Any) -> Any:
        return self._death.draw(rng, x, x @ self._terminal + self.gamma * frailty)

    def _observed(
        self, rng: np.random.Generator, subjects: Subjects, times: Floats, censored: Bools
    ) -> Any:
        baseline = self._hazard_at(times)
        expected = baseline * np.exp(
            subjects.eta + (0 if subjects.frailty is None else subjects.frailty)
        )
        if not (self.max_events or expected.sum() < _MOST_EVENTS):
            raise InputError(
                f"a sample would have more than {_MOST_EVENTS:,} recurrences: set max_events"
            )
        counts = rng.poisson(expected.clip(max=1e15))
        if counts.max() > (self.max_events or np.inf):
            return None
        # Given their number, a subject's recurrences are independent.
        owner = np.repeat(np.arange(len(counts)), counts)
        when = np.minimum(
            self._time_at(baseline[owner] * (1 - rng.random(len(owner)))), times[owner]
        )
        return RecurrentEvents(
            when[np.lexsort((when, owner))], counts, times, ~censored, np.arange(len(times)) + 1
        )

    @property
    def nuisance(self) -> dict[str, float]:
        return {"gamma": self.gamma}

    def mean(self, eta: Floats) -> Any:
        return None
