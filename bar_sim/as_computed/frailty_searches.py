"""The oracle, MIC and BAR as the program of Chan et al. finds them, on the frozen likelihood."""

import math
from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Bools, Floats, kernel
from bar_sim.as_computed import nlm
from bar_sim.as_computed.frozen_likelihood import (
    Subjects,
    loss,
    modes,
    rule_widths,
    score_and_information,
)

#: The log of the largest floating-point number. The program's tanh(x) overflows at 2x above it.
OVERFLOW = 709.78
MAX_ROUNDS = 60


class Objective(NamedTuple):
    """−ℓ in the `moving` parameters. Without `centres`, the rule follows the integrand's peak.

    With a positive `a` it is MIC's: the coefficients are α, each costs price·tanh(aα²), and the
    value is infinite once any 2aα² is above `wall`.
    """

    subjects: Subjects
    centres: Floats
    moving: Bools
    a: float = 0.0
    price: float = 0.0
    wall: float = math.inf


@kernel
def evaluate(objective: Objective, x: Floats, with_gradient: bool) -> tuple[float, Floats]:
    subjects, a = objective.subjects, objective.a
    n_gated = subjects.edges[2] if a > 0.0 else 0
    theta, gates = x.copy(), np.tanh(a * x[:n_gated] ** 2)
    for j in range(n_gated):
        if 2 * a * x[j] ** 2 > objective.wall:
            return np.inf, np.zeros(x.size)
        theta[j] *= gates[j]
    centres = objective.centres if objective.centres.size else modes(subjects, theta)
    value, gradient = loss(subjects, centres, theta, objective.moving, with_gradient)
    for j in range(n_gated):
        slope = 2 * a * x[j] * (1 - gates[j] ** 2)
        gradient[j] = gradient[j] * (gates[j] + x[j] * slope) + objective.price * slope
    return value + objective.price * gates.sum(), gradient


@kernel
def minimise(
    objective: Objective, start: Floats, max_iter: int, least_step: float
) -> tuple[Floats, float, int]:
    return nlm.search(evaluate, objective, start, max_iter, least_step)


@kernel
def reweight(
    nuisance: Objective, unpenalised: Floats, lam: float, nuisance_iterations: int
) -> tuple[Floats, bool]:
    """BAR at one λ. Return the parameters, and whether they settled within the allowed rounds.

    Each round is a reweighted Newton step in β alone, then a search in the other parameters.
    """
    subjects, size = nuisance.subjects, nuisance.subjects.edges[2]
    theta, centres = unpenalised.copy(), nuisance.centres
    widths = rule_widths(subjects, centres, theta)
    for _ in range(MAX_ROUNDS):
        if not nuisance.centres.size:
            centres = modes(subjects, theta)
            widths = rule_widths(subjects, centres, theta)
        score, information = score_and_information(subjects, centres, widths, theta)
        coef = theta[:size].copy()
        right = score + information @ coef
        theta[:size] = np.linalg.solve(information + np.diag(lam / (coef**2 + 1e-8)), right)
        theta = minimise(nuisance, theta, nuisance_iterations, 1e-7)[0]
        if np.abs(theta[:size] - coef).max() < 1e-3:
            return theta, True
    return theta, False
