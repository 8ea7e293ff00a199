"""Du, Zhao and Sun (2021), as their tables appear to have been computed."""

from dataclasses import replace
from typing import Any

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.as_computed.program import Program
from bar_sim.data import Visits
from bar_sim.estimators import IntervalCox
from bar_sim.estimators.settings import with_settings
from bar_sim.models.base import Model
from bar_sim.penalties import ALASSO, as_penalty
from bar_sim.scenarios import Sample, VisitScenario
from bar_sim.solvers import Problem, Solver


@with_settings
class Du2021(Program, IntervalCox):
    """`IntervalCox`, with these departures:

    shared_weights
        ALASSO's weights come from one unpenalised fit to the whole sample, shared by all folds.
    path
        The grid of λ stays as it is laid out, even if its first fit selects something, and
        coordinate descent takes the columns in their own order.
    """

    DEPARTURES = ("shared_weights", "path")
    #: A study may set this to the outcome to fit in place of y; see `EveryoneVisits`.
    outcome: Visits | None = None

    def _outcome(self, y: Any) -> Any:
        return super()._outcome(y if self.outcome is None else self.outcome)

    def _problem(self, model: Model, unpenalised: Bools, start: Floats | None = None) -> Problem:
        problem = super()._problem(model, unpenalised, start)
        if as_penalty(self.penalty) != ALASSO("auto") or not self._departs("shared_weights"):
            return problem
        pilot = Solver(problem).ridge(np.zeros(1))
        self.ending_ = f"in the fit for the weights, {pilot.failures[0] or 'the search converged'}"
        return problem.adapted_to(pilot.params[0])


class EveryoneVisits(VisitScenario):
    """The paper's design, given that each subject comes at least once.

    The extra `as_described` is the same sample before those who never came got their visits.
    """

    def __call__(self, rng: np.random.Generator) -> Sample:
        x, onset, follow_up, rate = self._subjects(rng)
        owner, times = self._visits(rng, rate, follow_up)
        described = self._sample(x, onset, follow_up, owner, times)

        absent = np.setdiff1d(np.arange(self.n), owner)
        first = self._first_visit(rng, rate[absent], follow_up[absent])
        who, later = self._visits(rng, rate[absent], follow_up[absent] - first)
        owner = np.concatenate([owner, absent, absent[who]])
        times = np.concatenate([times, first, first[who] + later])
        sample = self._sample(x, onset, follow_up, owner, times)
        return replace(sample, extras={"as_described": described.y})

    def _first_visit(self, rng: np.random.Generator, rate: Floats, follow_up: Floats) -> Floats:
        """The first gap, given that it ends within the follow-up."""
        share = rng.random(len(rate))
        if self.visits == "poisson":
            return -np.log1p(share * np.expm1(-rate * follow_up)) / rate
        return share * np.minimum(2 / rate, follow_up)
