"""The models of `bar-sim fit`, as their classes declare them, and the options that each takes."""

from dataclasses import dataclass

from bar_sim.estimators import PenalisedEstimator
from bar_sim.fitted.family import ESTIMATORS, Family

_WEIGHTED = ("weights", "offset")
_TIMES, _DATES = ("time", "event"), ("event_value", "start_date", "end_date", "date_order")
#: For each outcome: the columns that it needs, those that it may have, and how they may be read.
_OUTCOMES: dict[str, tuple[tuple[str, ...], ...]] = {
    "follow_up": (_TIMES, ("entry", "id", "strata", *_WEIGHTED), _DATES),
    "competing": (_TIMES, _WEIGHTED, ("censored_value", *_DATES)),
    "quantity": (("response",), _WEIGHTED, ()),
    "binary": (("response",), _WEIGHTED, ("event_value",)),
    "counted": (("response",), (*_WEIGHTED, "exposure"), ()),
    "right_censored": (_TIMES, (), _DATES),
    "intervals": (("left", "right"), (), ("equal_ends",)),
    "visits": (
        ("id", "visit", "occurred"),
        ("follow_up",),
        ("event_value", "first_value", "latent", "counts"),
    ),
    "recurrent": (
        ("id", "start", "stop", "event", "death"),
        (),
        ("event_value", "death_value", "first_value"),
    ),
}
#: The settings whose own names are taken by a column of the outcome.
FLAG_OF = {"response": "synthetic"}
_OF_OUTCOMES = {name for lists in _OUTCOMES.values() for names in lists for name in names}


@dataclass(frozen=True)
class ModelOptions:
    """`roles` are the outcome columns that it needs, and `optional` those that it may have."""

    estimator: type[PenalisedEstimator]
    family: Family
    roles: tuple[str, ...]
    optional: tuple[str, ...]
    reading: tuple[str, ...]

    @property
    def flags(self) -> set[str]:
        """All the options that apply to it, and not to every model."""
        settings = self.estimator().get_params().keys() - PenalisedEstimator().get_params().keys()
        logs = ["zero_time"] * self.family.longer_life
        own = {FLAG_OF.get(name, name) for name in settings} - _OF_OUTCOMES - {"weight_type"}
        return {*self.roles, *self.optional, *self.reading, *logs, *own}


def models() -> dict[str, ModelOptions]:
    return {
        family.name: ModelOptions(kind, family, *_OUTCOMES[family.outcome])
        for kind in ESTIMATORS.values()
        for family in (kind.family, *getattr(kind, "other_families", ()))
        if "linear_predictor" not in family.kinds
    }
