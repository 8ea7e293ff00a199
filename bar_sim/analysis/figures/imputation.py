"""The imputed values beside the observed ones."""

import numpy as np
from matplotlib.axes import Axes

from bar_sim.documents.style import COLOURS, literal
from bar_sim.errors import InputError, check_choice
from bar_sim.fitted.model import FittedModel
from bar_sim.fitted.parts import LEVELS


def imputed(panel: Axes, model: FittedModel, variable: str) -> None:
    if not (model.gaps and model.gaps.missing):
        raise InputError("nothing was imputed in this fit")
    check_choice("variable", variable, model.gaps.missing)
    own, levels = model.gaps.missing[variable], model.coding.encoding.levels[variable]
    for k, (label, law) in enumerate({"Observed": own.observed, "Imputed": own.imputed}.items()):
        if levels:
            panel.bar(
                np.arange(len(levels)) + 0.4 * k - 0.2, law, 0.4, color=COLOURS[k], label=label
            )
        else:
            panel.plot(law[2:], LEVELS, color=COLOURS[k], label=label)
    if levels:
        panel.set_xticks(range(len(levels)), list(map(literal, levels)))
    panel.set(
        xlabel=literal(f"{variable} ({own.count:,} missing)"),
        ylabel="Share" if levels else "Share below",
    )
    panel.legend(frameon=False)
