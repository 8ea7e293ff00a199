"""What a sample holds: its subjects, its events and its follow-up."""

import numpy as np

from bar_sim.data import CompetingRisks, FollowUp, Outcome, RecurrentEvents, Response, Visits


def n_events(y: Outcome) -> int | None:
    if isinstance(y, Response):
        return None if y.classes is None else int(y.values.sum())
    if isinstance(y, FollowUp) and y.weights is not None and y.counts_subjects:
        return int(y.weights[y.event].sum())
    return int(y.event.sum())


def counts(y: Outcome) -> str:
    subjects = f"{y.n_subjects} subjects"
    if isinstance(y, Response):
        return subjects + (
            f", {y.values.sum():.0f} with the response" if y.classes is not None else ""
        )
    if isinstance(y, CompetingRisks):
        return f"{subjects}, {y.event.sum()} with the cause, {y.competing.sum()} competing"
    if isinstance(y, FollowUp):
        subjects += f" in {len(y)} rows" * (y.units is not None or y.counts_subjects)
        subjects += " with sampling weights" * (y.weights is not None and not y.counts_subjects)
        subjects += f", {len(y.levels)} strata" * (y.strata is not None)
    if isinstance(y, RecurrentEvents):
        return f"{subjects}, {len(y.times)} recurrences, {y.event.sum()} deaths"
    if isinstance(y, Visits):
        subjects += f" ({(y.counts == 0).sum()} without visits), {len(y.times)} visits"
    return f"{subjects}, {n_events(y)} events"


def longest_follow_up(y: Outcome) -> float | None:
    parts = [
        getattr(y, name) for name in ("time", "follow_up", "left", "right") if hasattr(y, name)
    ]
    return max((float(part[np.isfinite(part)].max(initial=0.0)) for part in parts), default=None)
