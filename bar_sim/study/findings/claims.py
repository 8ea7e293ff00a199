"""A paper's claims, tested by paired differences on the same replications."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from bar_sim.study.findings.metrics import metric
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


def weigh_claims(plan: Plan, fits: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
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


def _rows(plan: Plan, claim: Settings, fits: Mapping[str, pd.DataFrame]) -> Iterator[list[Any]]:
    definition = metric(claim["metric"])
    assert definition is not None
    for scenario in plan.scenarios:
        values = {
            method.name: fits[method.key].set_index("replication")[definition.column]
            for method in scenario.methods
            if definition.column in fits.get(method.key, ())
        }
        for method, rival in itertools.product(claim["methods"], claim["rivals"]):
            if method not in values or rival not in values:
                continue
            both = pd.concat([values[method], values[rival]], axis=1).dropna().to_numpy(dtype=float)
            if len(both) > 1:
                difference, mcse = definition.difference(both[:, 0], both[:, 1])
                outcome = _outcome(
                    claim, difference, 3 * (mcse or (definition.step or 0) / len(both))
                )
                labels = claim["text"], scenario.name, method, rival, claim["metric"]
                yield [*labels, difference, mcse, len(both), outcome]


def _outcome(claim: Settings, difference: float, reach: float) -> str:
    """Sameness is shown only if the whole interval lies within the claim's margin."""
    favour = {
        "higher": difference,
        "lower": -difference,
        "same": claim.get("margin", 0) - abs(difference),
    }
    lead = favour[claim["expect"]]
    return "supports" if lead > reach else "contradicts" if lead < -reach else "unclear"
