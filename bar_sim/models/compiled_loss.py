"""A loss as the kernels see it: a function of the linear predictor η = Zβ.

It is half a deviance, and offers its gradient in η and products with its Hessian in η. It has one
of two forms: a sum over the rows, given by a pointer to its compiled code, or a partial likelihood.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, kernel, lean_inner_kernel, lean_kernel
from bar_sim.models.exponential import quick_exp, quick_log
from bar_sim.models.matrix import Matrix, column, combine, project_four
from bar_sim.models.risk_sets import RiskSets, gather, risk_sets, scatter

_NO_RISK_SETS = risk_sets(np.zeros(1), np.zeros(1, bool), np.zeros(1, int), np.ones(1))


class CompiledLoss(NamedTuple):
    """`address` is that of a `Loss`, or 0 for a partial likelihood. `least` is taken off the sum.

    In a partial likelihood, `y` is each row's weight if it ends in the event, and `weight`
    multiplies its risk e^η.
    """

    address: int
    quadratic: bool
    least: float
    y: Floats
    weight: Floats
    offset: Floats = np.empty(0)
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


def new_local(loss: CompiledLoss) -> Local:
    return Local(*np.ones((3, loss.y.size)), *np.empty((3, loss.sets.event_row.size)))


@intrinsic
def _call(typing: Any, address: Any, arrays: Any) -> Any:
    """The function at this address, on the length of the first array and the data of all."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (builder.extract_value(arguments[1], k) for k in range(len(arrays)))
        made = [context.make_array(arrays.dtype)(context, builder, value) for value in values]
        inputs = [made[0].nitems, *(array.data for array in made)]
        kind = ir.FunctionType(ir.DoubleType(), [value.type for value in inputs])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), inputs)

    return types.float64(address, arrays), generate


@lean_kernel
def evaluate(loss: CompiledLoss, eta: Floats, local: Local) -> float:
    """The loss at η. Its derivatives are put in `local`."""
    if not loss.address:
        return _partial(loss, eta, local) - loss.least
    arrays = eta, loss.y, loss.weight, loss.offset, local.gradient, local.diagonal
    return _call(loss.address, arrays) - loss.least  # type: ignore[call-arg]


@lean_inner_kernel
def _partial(loss: CompiledLoss, eta: Floats, local: Local) -> float:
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


@lean_inner_kernel
def hessian_times(loss: CompiledLoss, local: Local, vector: Floats, out: Floats) -> None:
    diagonal, risk, terms = local.diagonal, local.risk, local.term_scratch
    if loss.address:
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
    matrix: Matrix,
    loss: CompiledLoss,
    local: Local,
    columns: Ints,
    first: int,
    scale: float,
    gram: Floats,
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


def values_along(matrix: Matrix, loss: CompiledLoss, path: Floats) -> Floats:
    """The loss at each row of parameters, or NaN for a row that is NaN."""
    values, eta = np.where(np.isfinite(path.sum(axis=1)), 0.0, np.nan), np.empty(matrix.n_rows)
    everything, path = np.arange(path.shape[1]), np.ascontiguousarray(path)
    _fill_values(matrix, loss, new_local(loss), everything, path, eta, values)
    return values


@lean_kernel
def _fill_values(
    matrix: Matrix,
    loss: CompiledLoss,
    local: Local,
    columns: Ints,
    path: Floats,
    eta: Floats,
    values: Floats,
) -> None:
    for row in range(len(path)):
        stop_if_interrupted()
        if values[row] == 0.0:
            combine(matrix, columns, path[row], eta)
            values[row] = evaluate(loss, eta, local)
