"""A metric is a statistic of a measure, which is one number for each replication."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import yaml

from bar_sim._util.numeric import Floats
from bar_sim.study.findings.statistics import STATISTICS, SUFFIXES, Statistic
from bar_sim.study.planning.plan import Plan, Scenario, Settings

#: The metrics that every summary has, in its order. No score or measure of a study hides them.
USUAL = (
    *("mse", "mse_sd", "mmse", "mmse_sd", "mab", "mspe", "tp", "fp", "fn", "misc"),
    *("sm", "tm", "g", "bias", "interior", "redraws"),
)


@dataclass(frozen=True)
class Measure:
    """An entry of measures.yaml, which explains the fields."""

    heading: str
    formula: str | None = None
    summary: str = "mean"
    digits: int = 3
    step: float | None = None
    undefined: str = "it has no value"
    #: Its name in words, and what it is.
    words: tuple[str, str] | None = None
    #: The X of a measure such as X_bias.
    estimand: str | None = None
    best: str | float | None = None
    is_share: bool = False


BUILT_IN = {
    name: Measure(**entry)
    for name, entry in yaml.safe_load(
        Path(__file__).with_name("measures.yaml").read_bytes()
    ).items()
}


#: Those of `bar_sim.scores`, and the time of a fit.
_OTHERS = {
    "c_index": Measure("C-index", best="highest", is_share=True),
    "auc": Measure("AUC", best="highest", is_share=True),
    "brier": Measure("Brier score", best="lowest", is_share=True),
    "log_loss": Measure("Log loss", best="lowest"),
    "slope": Measure("Slope", best=1.0),
    "misclassification": Measure("Misclassification", best="lowest", is_share=True),
    "model_error": Measure("Model error", best="lowest"),
    "held_out_deviance": Measure("Deviance", best="lowest"),
    "coverage": Measure("Coverage", best=0.95, is_share=True),
    "width": Measure("Width"),
    "seconds": Measure("Seconds", best="lowest"),
    **{
        f"{kind}_error": Measure(f"{kind.capitalize()} error", best="lowest")
        for kind in ("squared", "weighted", "absolute")
    },
    "cv_error": Measure("CV error", best="lowest"),
}


@cache
def built_in(name: str) -> Measure | None:
    if name in _OTHERS:  # Some end in _error, and yet are no error of a parameter.
        return None
    if name in BUILT_IN and not name.startswith("X_"):
        return BUILT_IN[name]
    for pattern, measure in BUILT_IN.items():
        if pattern.startswith("X_") and (estimand := name.removesuffix(pattern[1:])) not in (
            "",
            name,
        ):
            return replace(
                measure, heading=measure.heading.replace("X", estimand), estimand=estimand
            )
    return None


@dataclass(frozen=True)
class Metric:
    heading: str
    measure: str
    statistic: Statistic
    digits: int = 3
    step: float | None = None

    def estimate(self, values: Floats) -> tuple[float, float]:
        return self.statistic.estimate(values)


@cache
def metric(name: str) -> Metric:
    """What a column's name stands for: mse_median is the median of the measure mse."""
    measure, _, suffix = name.rpartition("_")
    if not (measure and suffix in SUFFIXES):
        own = built_in(name) or _OTHERS.get(name) or Measure(name)
        return Metric(own.heading, name, STATISTICS[own.summary], own.digits, own.step)
    own = built_in(measure) or _OTHERS.get(measure) or Measure(measure)
    heading = SUFFIXES[suffix] + f" {own.heading}" * (name not in USUAL)
    return Metric(
        heading, measure, STATISTICS[suffix], own.digits, own.step if suffix == "mean" else None
    )


def measure_behind(plan: Plan, column: str) -> Measure:
    """For its best value and its range. Nothing is known of a spread, or of a user's measure."""
    own = metric(name := in_units(column)[0])
    scores = next(plan.fits())[1].scores
    if name != own.measure and not name.endswith(("_mean", "_median")):
        return Measure(name)
    if name not in USUAL and (own.measure in scores or own.measure in plan.measures):
        score = scores.get(own.measure, "")
        target = score["_target_"] if isinstance(score, dict) else score
        return _OTHERS.get(target.removeprefix("bar_sim.scores."), Measure(name))
    return built_in(own.measure) or _OTHERS.get(own.measure) or Measure(name)


def of_parameters(names: Iterable[str]) -> list[str]:
    """The metrics that a summary has of each score and each nuisance parameter."""
    return [f"{name}_{end}" for name in sorted(names) for end in ("sd", "mean", "bias", "abs_bias")]


def in_units(column: str) -> tuple[str, int]:
    """A table's column is a metric, or with `_percent` a hundred times one."""
    return column.removesuffix("_percent"), 100 if column.endswith("_percent") else 1


def asked_for(plan: Plan) -> list[str]:
    """The metrics of a plan's tables and claims."""
    columns = (in_units(str(c))[0] for table in tables_of(plan).values() for c in table["columns"])
    return list(dict.fromkeys([*columns, *(str(claim["metric"]) for claim in plan.claims)]))


def tables_of(plan: Plan) -> dict[str, Settings]:
    """A plan without tables gets one."""
    if plan.tables:
        return plan.tables
    scores = dict.fromkeys(name for _, method in plan.fits() for name in method.scores)
    usual = ["mse", "mmse", "mab", "tp", "fp", "sm", "tm_percent"]
    return {"table1": {"columns": [*usual, *(f"{name}_mean" for name in scores), *plan.measures]}}


def scenarios_of(plan: Plan, part: Settings) -> list[Scenario]:
    """Those that a table or a claim is about."""
    return [scenario for scenario in plan.scenarios if scenario.matches(part.get("where") or {})]
