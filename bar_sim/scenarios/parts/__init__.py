"""The parts of a `ComposedScenario`. A part of your own derives from one of these four classes."""

from bar_sim.scenarios.parts import plasmode as plasmode  # Importing a part makes its name known.
from bar_sim.scenarios.parts.censoring import Censoring
from bar_sim.scenarios.parts.coefficients import Coefficients
from bar_sim.scenarios.parts.covariates import Covariates
from bar_sim.scenarios.parts.outcomes import OutcomeModel

__all__ = ["Censoring", "Coefficients", "Covariates", "OutcomeModel"]
