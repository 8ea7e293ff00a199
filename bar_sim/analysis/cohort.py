"""What a sample holds: its subjects, its events and its follow-up."""

import numpy as np

from bar_sim._util.numeric import Bools
from bar_sim.data import CompetingRisks, FollowUp, Outcome, RecurrentEvents, Response, Visits
from bar_sim.data.weights import Weighted


def n_events(y: Outcome) -> int | None:
    if isinstance(y, Response):
        return None if y.classes is None else _count(y, y.values == 1)
    return _count(y, y.event)


def _count(y: Outcome, chosen: Bools) -> int:
    """Of the chosen rows, or of the subjects that they count."""
    counted = isinstance(y, Weighted) and y.counts_subjects
    return int(np.sum(getattr(y, "weights", 1) * chosen if counted else chosen))


def counts(y: Outcome) -> str:
    subjects = f"{y.n_subjects} subjects"
    if isinstance(y, Weighted):
        subjects += f" in {len(y)} rows" * (y.units is not None or y.counts_subjects)
        subjects += " with sampling weights" * y.is_sampled
    if isinstance(y, Response):
        return subjects + f", {n_events(y)} with {y.modelled or 'the response'}" * (
            y.classes is not None
        )
    if isinstance(y, CompetingRisks):
        return f"{subjects}, {n_events(y)} with the cause, {_count(y, y.competing)} competing"
    if isinstance(y, FollowUp):
        subjects += f", {len(y.levels)} strata" * (y.strata is not None)
    if isinstance(y, RecurrentEvents):
        return f"{subjects}, {len(y.times)} recurrences, {y.event.sum()} deaths"
    if isinstance(y, Visits):
        subjects += f" ({(y.counts == 0).sum()} without visits), {len(y.times)} visits"
    return f"{subjects}, {n_events(y)} events"
