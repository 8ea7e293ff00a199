"""The GCV of Chan et al. (2024), which is the joint frailty model's alone."""

from dataclasses import dataclass

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.solvers import Problem
from bar_sim.solvers.newton import fit_unpenalised
from bar_sim.solvers.problem import Point
from bar_sim.solvers.profile import profile_at
from bar_sim.tuning.base import Fits, TuningRule
from bar_sim.tuning.rules import gcv_score

FORMS = ("gcv", "gcv_information", "gcv_code")


@dataclass(frozen=True)
class RefitGCV(TuningRule):
    """−ℓ/(n(1 − d/n)²) at the unpenalised refit of each selected set (their equation 2.8)."""

    form: str = "gcv"
    counts_coefficients = True

    @property
    def name(self) -> str:
        return self.form

    def scores(self, fits: Fits) -> Floats:
        problem, path = fits.problem, fits.path
        refits: dict[bytes, tuple[Problem, Point]] = {}
        scores = np.full(len(fits.lambdas), np.inf)
        for row, params in enumerate(path.params):
            if path.failures[row]:
                continue
            support = params[: problem.model.n_coef] != 0
            if support.tobytes() not in refits:
                smaller, places = problem.within(support)
                refits[support.tobytes()] = smaller, fit_unpenalised(smaller, True, params[places])
            smaller, refit = refits[support.tobytes()]
            if not refit.failure:
                d = self._effective_size(smaller, refit, fits.lambdas[row])
                scores[row] = gcv_score(refit.loss, d, fits.n)
        return scores

    def _effective_size(self, problem: Problem, refit: Point, lam: float) -> float:
        """tr[(D + λ·diag(1/|β|))⁻¹D], where the paper leaves open what D is."""
        coef = refit.params[problem.penalised]
        if self.form == "gcv":  # D = diag(β⁻²), as the text defines it.
            return float(np.sum(1 / (1 + lam * np.abs(coef))))
        if self.form == "gcv_code":  # What the authors' program computes.
            return program_size(coef, lam)
        information = profile_at(problem, refit).gram
        ridge = np.diag(lam / np.abs(coef))
        return float(np.trace(np.linalg.solve(information + ridge, information)))


def program_size(coef: Floats, lam: float) -> float:
    """The d of `gcv_code`, from the selected coefficients."""
    return float(np.sum(coef / (coef - lam / np.abs(coef))))
