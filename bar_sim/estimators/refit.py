"""The unpenalised fit of the selected covariates, and the table of estimates with its intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.errors import InputError
from bar_sim.estimators.information import inverse
from bar_sim.models.base import Model
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import fit_unpenalised

#: From a model, its parameters and those of them that are estimated, to their covariance.
Covariance = Callable[[Model, Floats, Bools], Floats]


def from_information(model: Model, params: Floats, among: Bools) -> Floats:
    return inverse(model.derivatives(params)[2][np.ix_(among, among)])


@dataclass
class Refit:
    """The refit is computed when it is first asked for, since most fits never need it."""

    problem: Problem
    #: The penalised estimate.
    start: Floats
    #: Where each of the problem's coefficients stands in the estimator's `coef_`.
    places: Ints
    covariance: Covariance
    is_shrunk: bool = True
    #: What its intervals are, in the words that a table's note uses.
    kind: str = "those of the unpenalised refit. They ignore the selection, and are too narrow"
    #: Finds the infinite estimates, for the losses on which Newton's method stops all the same.
    unbounded: Callable[[], Bools] | None = None

    @cached_property
    def params(self) -> Floats | None:
        """None if there is no finite estimate."""
        if len(self.problem.without_penalty().free) >= self.problem.model.n:
            return None
        point = fit_unpenalised(self.problem, True, self.start)
        return None if point.failure else point.params

    def estimates(self, size: int) -> tuple[Floats, Floats]:
        """Coefficients and standard errors on the input scale, with NaN where there is none."""
        coef, errors = np.full((2, size), np.nan)
        model, params = self.problem.model, self.params
        if params is None or (self.unbounded and self.unbounded().any()):
            return coef, errors
        among = model.estimable & (params > model.lower)
        among[: model.n_coef] &= self.problem.allowed
        own = among[: model.n_coef]
        if own.any():
            variances = self.covariance(model, params, among).diagonal()[: own.sum()]
            coef[self.places[own]] = (params[: model.n_coef] / model.scale)[own]
            errors[self.places[own]] = np.sqrt(variances) / model.scale[own]
        return coef, errors


def summary_table(fit: Any, bootstrap: Any) -> pd.DataFrame:
    """What `PenalisedEstimator.summary` returns."""
    coef, ratio, kind = fit.coef_, fit._ratio and fit._ratio.replace(" ", "_"), fit._refit.kind
    refit, errors = fit._refit.estimates(len(coef))
    low, high = refit - 1.959964 * errors, refit + 1.959964 * errors
    spread = {"se": fit.coef_se_} if hasattr(fit, "coef_se_") else {}
    if bootstrap is not None:
        if bootstrap.coefs.shape[1] != len(coef):
            raise InputError("the bootstrap has other coefficients than this fit")
        low, high = np.quantile(bootstrap.coefs, [0.025, 0.975], axis=0)
        spread = {"se": bootstrap.se, "selection_frequency": bootstrap.selection_frequency}
        kind = "percentiles over bootstrap samples of subjects, each with its own selection"
    columns = {"coefficient": coef, **spread, "refit": refit, "refit_se": errors}
    table = pd.DataFrame(columns, pd.Index(fit.coef_names_, name="covariate"))
    table = table.assign(lower=low, upper=high)
    if ratio:
        with np.errstate(over="ignore"):
            table.insert(1, ratio, np.exp(coef))
            table[f"{ratio}_lower"], table[f"{ratio}_upper"] = np.exp(low), np.exp(high)
    table.attrs["interval"] = kind
    return table
