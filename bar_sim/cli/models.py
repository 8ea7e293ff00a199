"""The models of `bar-sim fit`, and the options that each takes."""

from dataclasses import dataclass

from bar_sim import estimators
from bar_sim.estimators import PenalisedEstimator


@dataclass(frozen=True)
class ModelOptions:
    """`roles` are the outcome columns that it needs, and `optional` those that it may have.

    `options` are the other flags that apply to it. `layout` names the reader of its rows.
    """

    estimator: type[PenalisedEstimator]
    title: str
    layout: str
    roles: tuple[str, ...]
    options: tuple[str, ...]
    optional: tuple[str, ...] = ()


_WEIGHTED = ("weights", "offset")
_TIMES, _DATES = ("time", "event"), ("start_date", "end_date", "date_order")
MODELS = {
    "cox": ModelOptions(
        estimators.CoxPH,
        "Cox model",
        "follow_up",
        _TIMES,
        ("event_value", "ties", "tuning", *_DATES),
        optional=("entry", "id", "strata", *_WEIGHTED),
    ),
    "finegray": ModelOptions(
        estimators.FineGray,
        "Fine-Gray model",
        "competing",
        _TIMES,
        ("event_value", "censored_value", "tuning", *_DATES),
        optional=_WEIGHTED,
    ),
    "linear": ModelOptions(
        estimators.LinearModel, "Linear model", "quantity", ("response",), ("tuning",), _WEIGHTED
    ),
    "logistic": ModelOptions(
        estimators.LogisticModel,
        "Logistic model",
        "binary",
        ("response",),
        ("event_value", "tuning"),
        optional=_WEIGHTED,
    ),
    "poisson": ModelOptions(
        estimators.PoissonModel,
        "Poisson model",
        "counted",
        ("response",),
        ("tuning",),
        optional=(*_WEIGHTED, "exposure"),
    ),
    "aft": ModelOptions(
        estimators.SyntheticAFT,
        "Accelerated failure time model on synthetic data",
        "right_censored",
        _TIMES,
        ("event_value", "zero_time", "screen", "tuning", *_DATES),
    ),
    "gehan": ModelOptions(
        estimators.GehanAFT,
        "Accelerated failure time model by Gehan's loss",
        "right_censored",
        _TIMES,
        ("event_value", "zero_time", "screen", "smooth", "tuning", *_DATES),
    ),
    "interval": ModelOptions(
        estimators.IntervalCox,
        "Cox model for interval-censored times",
        "intervals",
        ("left", "right"),
        ("degree", "tuning", "equal_ends"),
    ),
    "casek": ModelOptions(
        estimators.IntervalCox,
        "Cox model for visit histories",
        "visits",
        ("id", "visit", "occurred"),
        ("event_value", "first_value", "degree", "latent", "tuning", "counts"),
        optional=("follow_up",),
    ),
    "joint": ModelOptions(
        estimators.JointFrailty,
        "Joint frailty model",
        "recurrent",
        ("id", "start", "stop", "event", "death"),
        (
            *("event_value", "death_value", "first_value", "knots", "frailty"),
            *("pieces", "nodes", "recurrent", "terminal", "tuning"),
        ),
    ),
}
_EACH_UNIT = "for each unit of the covariate"
MEANING = {
    "time ratio": f"A time ratio multiplies the survival time {_EACH_UNIT}: above 1 is longer.",
    "hazard ratio": f"A hazard ratio is {_EACH_UNIT}: above 1, the hazard is higher.",
    "subhazard ratio": f"A subhazard ratio is {_EACH_UNIT}: above 1, the incidence is higher.",
    "odds ratio": f"An odds ratio multiplies the odds of the response {_EACH_UNIT}.",
    "rate ratio": f"A rate ratio multiplies the expected count {_EACH_UNIT}.",
    None: f"A coefficient adds to the mean response {_EACH_UNIT}.",
}
