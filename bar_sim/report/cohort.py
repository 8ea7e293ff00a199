"""What a sample holds: its subjects, its events and its follow-up."""

import numpy as np

from bar_sim.data import CompetingRisks, FollowUp, Outcome, RecurrentEvents, Response, Visits


def n_subjects(y: Outcome) -> int:
    return len(y) if y.units is None else int(y.units.max()) + 1


def n_events(y: Outcome) -> int | None:
    if isinstance(y, Response):
        return None if y.classes is None else int(y.values.sum())
    return int(y.event.sum())


def counts(y: Outcome) -> str:
    subjects = f"{n_subjects(y)} subjects"
    if isinstance(y, Response):
        return subjects + (
            f", {y.values.sum():.0f} with the response" if y.classes is not None else ""
        )
    if isinstance(y, CompetingRisks):
        return f"{subjects}, {y.event.sum()} with the cause, {y.competing.sum()} competing"
    if isinstance(y, FollowUp):
        subjects += f" in {len(y)} rows" * (y.units is not None)
        subjects += f", {len(y.levels)} strata" * (y.strata is not None)
    if isinstance(y, RecurrentEvents):
        return f"{subjects}, {len(y.times)} recurrences, {y.event.sum()} deaths"
    if isinstance(y, Visits):
        subjects += f" ({(y.counts == 0).sum()} without visits), {len(y.times)} visits"
    return f"{subjects}, {y.event.sum()} events"


def longest_follow_up(y: Outcome) -> float | None:
    parts = [
        getattr(y, name) for name in ("time", "follow_up", "left", "right") if hasattr(y, name)
    ]
    return max((float(part[np.isfinite(part)].max(initial=0.0)) for part in parts), default=None)
