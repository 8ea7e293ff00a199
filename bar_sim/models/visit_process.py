"""Informative visits: the first step of Du, Zhao and Sun (2021)."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.data import Visits
from bar_sim.data.ties import tied
from bar_sim.errors import FitError, InputError, listed
from bar_sim.models.design import Design


@dataclass(frozen=True)
class VisitProcess:
    """Visits with mean Λ_h(t)·exp(xα + u), where Λ_h is 1 at the longest follow-up.

    Λ_h is `shape[k]` from `times[k − 1]` up to `times[k]`.
    """

    times: Floats
    shape: Floats
    alpha: Floats

    @classmethod
    def fit(cls, x: Floats, visits: Visits) -> Self:
        each_visit, follow_up = tied(visits.times, visits.follow_up)
        times, seen = np.unique(each_visit, return_counts=True)
        ends = np.sort(np.repeat(follow_up, visits.counts))
        comparable = np.cumsum(seen) - np.searchsorted(ends, times, side="left")
        shape = np.append(np.cumprod((1 - seen / comparable)[::-1])[::-1], 1.0)

        share = shape[np.searchsorted(times, follow_up, side="right")]
        stranded = (share == 0) & (visits.counts > 0)
        if stranded.any():
            raise InputError(
                f"the follow-up of subject {listed(visits.subjects[stranded])} ends before anyone "
                "else's first visit, so the rate of visits has no estimate: leave out the subject "
                "or the latent variable"
            )
        usable = share > 0
        return cls(times, shape, poisson_slopes(x[usable], visits.counts[usable] / share[usable]))

    def latent(self, x: Floats, visits: Visits) -> Floats:
        """û_i = log(K_i/Λ_h(τ_i)) − x_iα, for subjects who have visits."""
        share = self.shape[np.searchsorted(self.times, visits.follow_up, side="right")]
        # A new subject may leave before the first visit that the fit saw.
        share = np.maximum(share, self.shape[self.shape > 0][0])
        # Rounded, so that a schedule that everyone kept gives a constant and not noise.
        return np.round(np.log(visits.counts / share) - x @ self.alpha, 10)


def poisson_slopes(x: Floats, rate: Floats) -> Floats:
    """Slopes of the Poisson regression of `rate` on x."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    design = Design.of(x)
    if design.varying.sum() + 1 >= len(x):
        raise InputError(
            f"the latent variable needs more subjects ({len(x)}) than covariates ({x.shape[1]}) "
            "plus one: leave it out"
        )
    # A column that earlier ones span adds nothing to the rate, and would stop the regression.
    used = design.varying.copy()
    triangle = np.asarray(np.linalg.qr(design.z[:, used], "r"))
    used[used] = np.abs(triangle.diagonal()) > 1e-7 * np.sqrt(len(x))
    columns = np.column_stack([np.ones(len(x)), design.z[:, used]])
    result = None
    with warnings.catch_warnings(), suppress(ValueError):  # It raises that if it diverges.
        # It warns of a perfect fit, which is what a fixed schedule of visits gives.
        warnings.simplefilter("ignore")
        result = GLM(rate, columns, family=Poisson()).fit()
    if not (result and result.converged):
        raise FitError(
            "the regression of the number of visits on the covariates did not converge: use fewer "
            "covariates, or leave out the latent variable"
        )
    alpha = np.zeros(x.shape[1])
    alpha[used] = result.params[1:]
    return alpha / design.scale
