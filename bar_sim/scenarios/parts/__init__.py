"""The parts of a `ComposedScenario`. A part of your own derives from one of these classes."""

# Importing a part makes its name known.
from bar_sim.scenarios.parts import hazards, plasmode, recurrent, visits  # noqa: F401
from bar_sim.scenarios.parts.censoring import Censoring
from bar_sim.scenarios.parts.coefficients import Coefficients
from bar_sim.scenarios.parts.contamination import Contamination
from bar_sim.scenarios.parts.covariates import Covariates
from bar_sim.scenarios.parts.frailty import Frailty
from bar_sim.scenarios.parts.missingness import Missingness
from bar_sim.scenarios.parts.outcomes import OutcomeModel

__all__ = [
    "Censoring",
    "Coefficients",
    "Contamination",
    "Covariates",
    "Frailty",
    "Missingness",
    "OutcomeModel",
]
