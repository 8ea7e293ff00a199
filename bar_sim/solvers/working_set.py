"""A working set of columns: what it holds, and which of those outside would enter it.

By Cauchy and Schwarz, a column's gradient changes by at most its length times the change of the
gradient in η. So a column that was far from entering need not be read again for a while.
"""

from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, lean_inner_kernel
from bar_sim.models.compiled_loss import CompiledLoss, Local, new_local
from bar_sim.models.matrix import Matrix, project
from bar_sim.penalties.threshold import Terms, threshold
from bar_sim.solvers.coordinate import CholeskyFactor, new_factor

#: The slack of a gradient that has not been measured.
UNKNOWN = 1e100


class PathTask(NamedTuple):
    """`weights` multiply λ: 0 for a parameter without a penalty. Only `candidates` may move."""

    matrix: Matrix
    loss: CompiledLoss
    n: float
    candidates: Ints
    weights: Floats
    #: The Euclidean length of each column.
    lengths: Floats
    convex: bool


class State(NamedTuple):
    """What lasts from one λ to the next. The set is the first `size[0]` of the `members`."""

    members: Ints
    size: Ints
    inside: Bools
    #: By member.
    coef: Floats
    gradient: Floats
    #: How far the approximation's gradient was out after the last fall of λ; the next is alike.
    gradient_error: Floats
    #: How far each moved with the last fall of λ.
    last_move: Floats
    widths: Ints
    gram: Floats
    factor: CholeskyFactor
    #: By column: the gradient of those outside when it was last measured, and the most that it
    #: can have changed since. That bound holds for the gradient in η being `reference_gradient`.
    outside_gradient: Floats
    slack: Floats
    reference_gradient: Floats
    eta: Floats
    #: The derivatives at `coef`, and those that `gram` was made from.
    local: Local
    anchor: Local
    numbers: Floats
    #: Rows for the kernels to work in.
    work: Floats
    places: Ints


def begin(task: PathTask, params: Floats, capacity: int) -> State:
    """At parameters whose penalised ones are 0. The set starts with the others."""
    unpenalised = task.candidates[task.weights[task.candidates] == 0]
    members, inside = np.zeros(capacity, np.int64), np.zeros(params.size, bool)
    coef = np.zeros(capacity)
    members[: len(unpenalised)], coef[: len(unpenalised)] = unpenalised, params[unpenalised]
    inside[unpenalised] = True
    return State(
        members=members,
        size=np.array([len(unpenalised)]),
        inside=inside,
        coef=coef,
        gradient=np.zeros(capacity),
        gradient_error=np.zeros(capacity),
        last_move=np.zeros(capacity),
        widths=np.ones(capacity, np.int64),
        gram=np.empty((capacity, capacity)),
        factor=new_factor(capacity),
        outside_gradient=np.zeros(params.size),
        slack=np.full(params.size, UNKNOWN),
        reference_gradient=np.zeros(task.matrix.n_rows),
        eta=np.empty(task.matrix.n_rows),
        local=new_local(task.loss),
        anchor=new_local(task.loss),
        numbers=np.zeros(5),
        work=np.empty((5, params.size)),
        places=np.empty((2, params.size), np.int64),
    )


@lean_inner_kernel
def find_entering(
    terms: Terms,
    shape: float,
    task: PathTask,
    state: State,
    widths: Ints | None,
    lam: float,
    places: Ints,
    strength: Floats,
) -> int:
    """Count the blocks that would leave 0, and note where among the candidates each begins."""
    drift = curvature = 0.0
    for i in range(state.reference_gradient.size):
        drift += (state.local.gradient[i] - state.reference_gradient[i]) ** 2
        state.reference_gradient[i] = state.local.gradient[i]
        curvature += state.local.diagonal[i]
    drift = np.sqrt(drift) / task.n
    for j in range(state.slack.size):
        state.slack[j] += drift * task.lengths[j]
    # Whether a concave penalty lets one jump depends on its curvature. This is a low guess of it.
    curvature = 1.0 if task.loss.quadratic else max(curvature / task.n / 3, 1e-9)

    to_measure, count = state.places[1], 0
    for k in range(_may_enter(terms, shape, task, state, widths, lam, curvature, places, strength)):
        width = 1 if widths is None else widths[task.candidates[places[k]]]
        for j in task.candidates[places[k] : places[k] + width]:
            to_measure[count] = j
            count += state.slack[j] != 0.0
    project(task.matrix, to_measure[:count], state.local.gradient, strength)
    for k in range(count):
        state.outside_gradient[to_measure[k]], state.slack[to_measure[k]] = (
            strength[k] / task.n,
            0.0,
        )
    return _may_enter(terms, shape, task, state, widths, lam, curvature, places, strength)


@lean_inner_kernel
def _may_enter(
    terms: Terms,
    shape: float,
    task: PathTask,
    state: State,
    widths: Ints | None,
    lam: float,
    curvature: float,
    places: Ints,
    strength: Floats,
) -> int:
    """The same for the largest gradients that the slack allows."""
    candidates, weights, inside = task.candidates, task.weights, state.inside
    gradient, slack, count = state.outside_gradient, state.slack, 0
    # Under one weight, only a size between these two needs the penalty's threshold.
    weight, stays_out, enters = -1.0, 0.0, UNKNOWN
    for place in range(candidates.size):
        j = candidates[place]
        width = 1 if widths is None else widths[j]
        if not width or inside[j]:
            continue
        size = abs(gradient[j]) + slack[j]
        if widths is not None:
            size *= size
            for k in range(place + 1, place + width):
                size += (abs(gradient[candidates[k]]) + slack[candidates[k]]) ** 2
            size = np.sqrt(size)
        if weights[j] != weight:
            weight, stays_out, enters = weights[j], 0.0, UNKNOWN / 2
        if stays_out < size < enters:
            if threshold(terms, shape, size / curvature, curvature, lam * weight) == 0.0:
                stays_out = size
            else:
                enters = size
        if size >= enters:
            places[count], strength[count] = place, size / weight
            count += 1
    return count
