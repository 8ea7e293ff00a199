"""Penalties. D is the deviance; covariates are standardised unless the estimator says otherwise."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from bar_sim.errors import check_choice
from bar_sim.penalties.base import Penalty, Separable
from bar_sim.penalties.elastic_net import AdaptiveElasticNet, ElasticNet, Ridge
from bar_sim.penalties.l0 import BAR, MIC
from bar_sim.penalties.separable import (
    ALASSO,
    LASSO,
    MCP,
    SCAD,
    SELO,
    SICA,
    Garrote,
    HardThreshold,
    RelaxedLASSO,
    SparseGroupLasso,
)
from bar_sim.penalties.subsets import BestSubset, Stepwise
from bar_sim.penalties.unpenalised import Oracle, Unpenalised

__all__ = [
    "ALASSO",
    "BAR",
    "LASSO",
    "MCP",
    "MIC",
    "SCAD",
    "SELO",
    "SICA",
    "AdaptiveElasticNet",
    "ElasticNet",
    "Garrote",
    "Oracle",
    "Penalty",
    "RelaxedLASSO",
    "Ridge",
    "Separable",
    "SparseGroupLasso",
    "Unpenalised",
]

BY_NAME: dict[str, Callable[[], Penalty]] = {
    **{kind.__name__.lower(): kind for kind in (BAR, LASSO, ALASSO, SCAD, MCP, SICA, SELO, MIC)},
    "enet": ElasticNet,
    "aenet": AdaptiveElasticNet,
    "garrote": Garrote,
    "sgl": SparseGroupLasso,
    "ridge": Ridge,
    "relaxed": RelaxedLASSO,
    "hard": HardThreshold,
    "forward": partial(Stepwise, "forward"),
    "backward": partial(Stepwise, "backward"),
    "subset": BestSubset,
    "none": Unpenalised,
}


def as_penalty(penalty: Any) -> Penalty:
    """Turn a name, in any letter case, into that penalty with its defaults."""
    if isinstance(penalty, Penalty):
        return penalty
    check_choice("penalty", str(penalty).lower(), BY_NAME)
    return _usual(BY_NAME[str(penalty).lower()])


@cache
def _usual(make: Callable[[], Penalty]) -> Penalty:
    """A penalty is frozen, so all fits may share one."""
    return make()
