"""Validated outcomes, one entry a subject. They index like arrays, as scikit-learn expects."""

from bar_sim.data.competing import CompetingRisks
from bar_sim.data.follow_up import FollowUp
from bar_sim.data.intervals import Intervals
from bar_sim.data.outcome import Outcome
from bar_sim.data.recurrent import RecurrentEvents
from bar_sim.data.response import Response
from bar_sim.data.right_censored import RightCensored
from bar_sim.data.visits import Visits

__all__ = [
    "CompetingRisks",
    "FollowUp",
    "Intervals",
    "Outcome",
    "RecurrentEvents",
    "Response",
    "RightCensored",
    "Visits",
]
