"""Missing values that go with the outcome, so that dropping their rows biases the fit."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from bar_sim._util.numeric import Bools, Floats
from bar_sim.errors import InputError
from bar_sim.io.decoding import Notify

_LEVEL = 0.01  # Over all the tests together.


def check_missing(
    gaps: Mapping[str, Bools], outcome: Mapping[str, Floats], notify: Notify
) -> dict[str, InputError]:
    """Warn of such covariates, and return those that no fit can use.

    `gaps` has each covariate's missing entries, and `outcome` each part of it by its column.
    """
    problems = {}
    tested = {name: gap for name, gap in gaps.items() if gap.any() and not gap.all()}
    # Indicators go first, since they alone can stop the fit.
    parts = sorted(outcome.items(), key=lambda part: len(np.unique(part[1])))
    for name, gap in tested.items():
        for part, values in parts:
            known = ~np.isnan(values)
            absent, present = values[known & gap], values[known & ~gap]
            if not (absent.size and present.size):
                continue
            if binary := len(levels := np.unique(values[known])) == 2:
                table = [[(side == level).sum() for level in levels] for side in (absent, present)]
                p_value = stats.fisher_exact(table).pvalue
            else:
                p_value = stats.mannwhitneyu(absent, present).pvalue
            if not p_value < _LEVEL / (len(tested) * len(outcome)):
                continue
            remedy = "leave it out with --exclude, or fill it in"
            if binary and np.ptp(present) == 0:
                problems[name] = InputError(
                    f"{name} is missing for one whole value of {part}, so dropping its missing "
                    f"rows would drop all of those: {remedy}"
                )
                break
            notify(
                f"Warning: {name} is missing {gap.sum()} times, and that goes with the outcome "
                f"({part}). Dropping those rows may bias the fit: give --impute, or leave it out "
                "with --exclude"
            )
            break
    return problems
