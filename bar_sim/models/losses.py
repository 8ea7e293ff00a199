"""Losses as functions of the linear predictor η = Zβ, compiled.

Each is half a deviance, and offers its gradient in η and products with its Hessian in η.
"""

from typing import NamedTuple

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, kernel, lean_kernel
from bar_sim.models.exponential import quick_exp, quick_log
from bar_sim.models.matrix import Matrix, column, combine, project_four
from bar_sim.models.risk_sets import RiskSets, gather, risk_sets, scatter

SQUARES, LOGISTIC, PARTIAL = range(3)
_NO_RISK_SETS = risk_sets(np.zeros(1), np.zeros(1, bool), np.zeros(1, int), np.ones(1))


class Loss(NamedTuple):
    """`y` is the response; in a partial likelihood, each row's weight if it ends in the event.

    A partial likelihood multiplies each row's risk e^η by its `weight`.
    """

    kind: int
    y: Floats
    weight: Floats = np.empty(0)
    sets: RiskSets = _NO_RISK_SETS


class Local(NamedTuple):
    """The gradient at one η, and what products with the Hessian there need.

    The Hessian is diag(`diagonal`), less for a partial likelihood R·A′·diag(`by_term`)·A·R, where
    R is diag(`risk`) and A is `gather`. `hazard` is each term's weight over its sum of risks.
    """

    gradient: Floats
    diagonal: Floats
    risk: Floats
    hazard: Floats
    by_term: Floats
    term_scratch: Floats


@kernel
def new_local(loss: Loss) -> Local:
    n, n_terms = loss.y.size, loss.sets.event_row.size
    by_row, by_term = np.ones((3, n)), np.empty((3, n_terms))
    return Local(by_row[0], by_row[1], by_row[2], by_term[0], by_term[1], by_term[2])


@lean_kernel
def evaluate(loss: Loss, eta: Floats, local: Local) -> float:
    """The loss at η. Its derivatives are put in `local`."""
    if loss.kind == PARTIAL:
        return _partial(loss, eta, local)
    y, gradient, diagonal, total = loss.y, local.gradient, local.diagonal, 0.0
    if loss.kind == SQUARES:
        for i in range(eta.size):
            gradient[i] = eta[i] - y[i]
            total += (eta[i] - y[i]) ** 2 / 2
        return total
    for i in range(eta.size):
        # The chance of the less likely response keeps its digits however small it is.
        odds = quick_exp(-abs(eta[i]))
        rarer, positive = odds / (1 + odds), 1.0 if eta[i] > 0 else 0.0
        total += quick_log(1 + odds) + (positive - y[i]) * eta[i]
        gradient[i] = positive - y[i] + (1 - 2 * positive) * rarer
        diagonal[i] = rarer * (1 - rarer)
    return total


@lean_kernel
def _partial(loss: Loss, eta: Floats, local: Local) -> float:
    sets, y, risk, hazard, sums = loss.sets, loss.y, local.risk, local.hazard, local.by_term
    total = 0.0
    for i in range(eta.size):
        # Beyond this, the square of a sum of risks would leave the range of floating point.
        held = -290.0 if eta[i] < -290.0 else 290.0 if eta[i] > 290.0 else eta[i]
        risk[i] = loss.weight[i] * quick_exp(held)
        total -= y[i] * held
    gather(sets, risk, sums)
    for k in range(sums.size):
        total += sets.term_weight[k] * quick_log(sums[k])
    for k in range(sums.size):
        inverse = 1 / sums[k]
        hazard[k] = sets.term_weight[k] * inverse
        sums[k] = hazard[k] * inverse
    expected, gradient = local.diagonal, local.gradient
    scatter(sets, hazard, expected)
    for i in range(eta.size):
        expected[i] *= risk[i]
        gradient[i] = expected[i] - y[i]
    return total


@lean_kernel
def hessian_times(loss: Loss, local: Local, vector: Floats, out: Floats) -> None:
    diagonal, risk, terms = local.diagonal, local.risk, local.term_scratch
    if loss.kind != PARTIAL:
        for i in range(out.size):
            out[i] = diagonal[i] * vector[i]
        return
    for i in range(out.size):
        out[i] = risk[i] * vector[i]
    gather(loss.sets, out, terms)
    for k in range(terms.size):
        terms[k] *= local.by_term[k]
    scatter(loss.sets, terms, out)
    for i in range(out.size):
        out[i] = diagonal[i] * vector[i] - risk[i] * out[i]


@kernel
def fill_gram(
    matrix: Matrix, loss: Loss, local: Local, columns: Ints, first: int, scale: float, gram: Floats
) -> None:
    """`scale` times the Hessian in the coefficients of `columns`, from its row `first` on."""
    z, products, block = (
        np.empty(matrix.n_rows),
        np.zeros((4, matrix.n_rows)),
        np.empty((4, columns.size)),
    )
    for top in range(first, columns.size, 4):
        stop_if_interrupted()
        end = min(top + 4, columns.size)
        for row in range(top, end):
            column(matrix, columns[row], z)
            hessian_times(loss, local, z, products[row - top])
        project_four(matrix, columns[:end], products, block)
        for other in range(end):
            for row in range(max(top, other), end):
                gram[row, other] = gram[other, row] = scale * block[row - top, other]


@kernel
def values_along(matrix: Matrix, loss: Loss, path: Floats) -> Floats:
    """The loss at each row of parameters, or NaN for a row that is NaN."""
    local, eta, everything = new_local(loss), np.empty(matrix.n_rows), np.arange(path.shape[1])
    values = np.full(len(path), np.nan)
    for row in range(len(path)):
        stop_if_interrupted()
        if np.isfinite(path[row].sum()):
            combine(matrix, everything, path[row], eta)
            values[row] = evaluate(loss, eta, local)
    return values
