"""A paper's claims, tested by paired differences on the same replications."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from bar_sim.study.findings.metrics import metric, scenarios_of
from bar_sim.study.findings.replicates import Replicates
from bar_sim.study.findings.summaries import values_of
from bar_sim.study.planning.plan import Plan, Settings

COLUMNS = [
    "claim",
    "scenario",
    "method",
    "rival",
    "metric",
    "difference",
    "mcse",
    "pairs",
    "outcome",
]


def weigh_claims(plan: Plan, fits: Mapping[str, Replicates]) -> pd.DataFrame:
    """One row for each claim, scenario and pair. `fits` holds the good rows of each method key."""
    return pd.DataFrame(
        [row for claim in plan.claims for row in _rows(plan, claim, fits)], columns=COLUMNS
    )


def verdict(outcomes: pd.Series) -> str:
    """What the comparisons of one claim add up to."""
    supported, contradicted = (outcomes == "supports").sum(), (outcomes == "contradicts").sum()
    if contradicted:
        return "mixed" if supported else "fails"
    return "holds" if supported == len(outcomes) else "holds in part" if supported else "unclear"


def _rows(plan: Plan, claim: Settings, fits: Mapping[str, Replicates]) -> Iterator[list[Any]]:
    definition = metric(claim["metric"])
    for scenario in scenarios_of(plan, claim):
        values = {
            m.name: pd.Series(
                values_of(fits[m.key], claim["metric"]), fits[m.key].column("replication")
            )
            for m in scenario.methods
        }
        for method, rival, difference, mcse, pairs in _differences(claim, values):
            outcome = _outcome(claim, difference, 3 * (mcse or (definition.step or 0) / pairs))
            labels = claim["text"], scenario.name, method, rival, claim["metric"]
            yield [*labels, difference, mcse, pairs, outcome]


def _differences(claim: Settings, values: dict[str, pd.Series]) -> Iterator[tuple[Any, ...]]:
    """Each method less each rival, and less the claim's `value` if it has one."""
    statistic = metric(claim["metric"]).statistic
    for method in filter(values.__contains__, claim["methods"]):
        for rival in filter(values.__contains__, claim["rivals"]):
            both = pd.concat([values[method], values[rival]], axis=1).dropna().to_numpy(dtype=float)
            if len(both) > 1:
                yield method, rival, *statistic.difference(*both.T), len(both)
        if "value" in claim and (count := values[method].count()) > 1:
            estimate, mcse = statistic.estimate(values[method].to_numpy())
            yield method, f"{claim['value']:g}", estimate - claim["value"], mcse, count


def _outcome(claim: Settings, difference: float, reach: float) -> str:
    """Sameness is shown only if the whole interval lies within the claim's margin."""
    favour = {
        "higher": difference,
        "lower": -difference,
        "same": claim.get("margin", 0) - abs(difference),
    }
    lead = favour[claim["expect"]]
    return "supports" if lead > reach else "contradicts" if lead < -reach else "unclear"
