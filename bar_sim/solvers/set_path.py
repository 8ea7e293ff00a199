"""The path of a separable penalty on a working set of columns, compiled.

Each iteration minimises the penalty plus a quadratic approximation of the loss, in the set's
coefficients alone. The gradient of that approximation is exact, but its Gram matrix is kept from an
earlier point for as long as that is the quicker way: the solution does not depend on it. Once the
set is solved, any column outside that would leave 0 is admitted, and it is solved again.

Everything is on the scale of the objective, loss/n + Σ p(|β_j|). Plain loops stand where array
expressions could, because numba takes seconds to compile each kind of those.
"""

from typing import NamedTuple

import numpy as np

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Bools, Floats, Ints, inner_kernel, kernel, lean_kernel
from bar_sim.models.losses import SQUARES, Local, Loss, evaluate, fill_gram, new_local
from bar_sim.models.matrix import Matrix, combine, entries, project
from bar_sim.penalties.threshold import Terms, threshold, total_change
from bar_sim.solvers.coordinate import Factor, new_factor, settle

SOLVED, UNSOLVED, FULL = range(3)
_MAX_ITER = 120
#: The places in `State.numbers`. DEBT counts the iterations that an old Gram matrix has cost.
_VALUE, _DEBT, _LAST_LAMBDA, _LAST_FALL = range(4)


class Task(NamedTuple):
    """`weights` multiply λ: 0 for a parameter without a penalty. Only `candidates` may move."""

    matrix: Matrix
    loss: Loss
    n: float
    candidates: Ints
    weights: Floats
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
    surprise: Floats
    gram: Floats
    factor: Factor
    #: By column: the gradient of those outside, when they were last checked.
    pull: Floats
    eta: Floats
    #: The derivatives at `coef`, and those that `gram` was made from.
    local: Local
    anchor: Local
    numbers: Floats


@kernel
def begin(task: Task, params: Floats, capacity: int) -> State:
    """At parameters whose penalised ones are 0. The set starts with the others."""
    by_member = np.zeros((3, capacity))
    state = State(
        np.empty(capacity, np.int64),
        np.zeros(1, np.int64),
        np.zeros(params.size, np.bool_),
        by_member[0],
        by_member[1],
        by_member[2],
        np.empty((capacity, capacity)),
        new_factor(capacity),
        np.zeros(params.size),
        np.empty(task.matrix.n_rows),
        new_local(task.loss),
        new_local(task.loss),
        np.zeros(4),
    )
    for j in task.candidates:
        if task.weights[j] == 0:
            k = state.size[0]
            state.members[k], state.coef[k], state.inside[j] = j, params[j], True
            state.size[0] += 1
    _renew(task, state)
    _measure_outside(task, state)
    return state


@kernel
def follow(
    terms: Terms, shape: float, task: Task, state: State, lambdas: Floats, tols: Floats
) -> tuple[Floats, Ints]:
    """The parameters at each λ, to within its tolerance, and how each solve ended."""
    path, endings = np.zeros((lambdas.size, state.inside.size)), np.full(lambdas.size, FULL)
    for step, lam in enumerate(lambdas):
        fall = max(state.numbers[_LAST_LAMBDA] - lam, 0.0)
        likeness = min(fall / state.numbers[_LAST_FALL], 1.0) if state.numbers[_LAST_FALL] else 0.0
        state.numbers[_LAST_LAMBDA], state.numbers[_LAST_FALL] = lam, fall
        # Columns that are close to entering are admitted now, which saves a second solve.
        _admit(terms, shape, task, state, max(lam - fall / 2, 0.9 * lam))
        while True:
            endings[step] = _solve(terms, shape, task, state, lam, tols[step], likeness)
            likeness = -1.0
            _measure_outside(task, state)
            admitted = _admit(terms, shape, task, state, lam) if endings[step] == SOLVED else 0
            if admitted <= 0:
                break
        for k in range(state.size[0]):
            path[step, state.members[k]] = state.coef[k]
        if admitted < 0:
            endings[step] = FULL
        if endings[step] != SOLVED:
            return path[: step + 1], endings[: step + 1]
    return path, endings


@inner_kernel
def _solve(
    terms: Terms, shape: float, task: Task, state: State, lam: float, tol: float, likeness: float
) -> int:
    """Solve in the set's coefficients. The first step expects `likeness` times the last surprise.

    A negative one says that this λ has been solved before, with fewer members.
    """
    size, numbers, quadratic = state.size[0], state.numbers, task.loss.kind == SQUARES
    coef, gradient, surprise = state.coef[:size], state.gradient[:size], state.surprise[:size]
    lams, expected = np.empty(size), np.empty(size)
    trial, residual, reached = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        lams[k], expected[k] = (
            lam * task.weights[state.members[k]],
            max(likeness, 0.0) * surprise[k],
        )
        surprise[k] *= likeness < 0
    fresh, damping, rejections, previous = False, 0.0, 0, np.inf
    for iteration in range(_MAX_ITER):
        stop_if_interrupted()
        scale = 1e-300
        for k in range(size):
            trial[k], residual[k] = coef[k], -gradient[k] - expected[k] * (iteration == 0)
            scale = max(scale, abs(residual[k]), state.gram[k, k] * abs(coef[k]))
        sweeps, caution = 1000 if quadratic else 50, 1.5 ** min(rejections, 20)
        settled = settle(
            terms,
            shape,
            state.gram,
            trial,
            residual,
            lams,
            state.factor,
            1e-10 * scale,
            sweeps,
            caution,
        )
        step = predicted = 0.0
        for k in range(size):
            step = max(step, abs(trial[k] - coef[k]))
            predicted += (trial[k] - coef[k]) * (gradient[k] - residual[k]) / 2
        if quadratic or (settled and step < tol and iteration and not damping):
            # The approximation is exact, or the step too short to be worth checking.
            for k in range(size):
                coef[k], gradient[k] = trial[k], -residual[k]
            numbers[_VALUE] += predicted
            if quadratic:
                _evaluate(task, state, coef, reached[:0])
            return SOLVED if settled else UNSOLVED

        value = _evaluate(task, state, trial, reached)
        rise = value - numbers[_VALUE] + total_change(terms, shape, coef, trial, lams)
        if rise <= 1e-13 * abs(numbers[_VALUE]) + 1e-3 * step * step * (step < 1e-3):
            for k in range(size):
                surprise[k] += reached[k] + residual[k] + expected[k] * (iteration == 0)
                coef[k], gradient[k] = trial[k], reached[k]
            numbers[_VALUE] = value
            # A step that gains nothing for its length: a coefficient is on its way to infinity.
            if fresh and not damping and rise > -min(1e-11, 1e-5 * step * step):
                return SOLVED
            numbers[_DEBT] += iteration >= 1
            slow = step > 0.4 * previous and iteration >= 2
            fresh = slow or damping > 0 or numbers[_DEBT] > _renewal_cost(task, state)
            previous, damping = np.inf if fresh else step, damping / 10 if damping > 0.05 else 0.0
        else:
            if fresh:
                damping, rejections = max(10 * damping, 0.1), rejections + 1
            fresh, previous = True, np.inf
        if damping > 1e10:
            break
        if fresh:
            _renew(task, state)
            surprise[:] = 0.0
            for k in range(size):
                state.gram[k, k] += damping * (state.gram[k, k] + 1e-3)
    _evaluate(task, state, coef, gradient)
    return UNSOLVED


@lean_kernel
def _evaluate(task: Task, state: State, coef: Floats, gradient: Floats) -> float:
    """The loss at these coefficients of the set. Its gradient is filled in, if it has the room."""
    combine(task.matrix, state.members[: coef.size], coef, state.eta)
    value = evaluate(task.loss, state.eta, state.local)
    project(task.matrix, state.members[: gradient.size], state.local.gradient, gradient)
    for k in range(gradient.size):
        gradient[k] /= task.n
    return value / task.n


@inner_kernel
def _renew(task: Task, state: State) -> None:
    """Make the Gram matrix that of the present point."""
    size, numbers = state.size[0], state.numbers
    numbers[_VALUE] = _evaluate(task, state, state.coef[:size], state.gradient[:size])
    numbers[_DEBT] = 0.0
    local, anchor = state.local, state.anchor
    for i in range(local.risk.size):
        anchor.diagonal[i], anchor.risk[i] = local.diagonal[i], local.risk[i]
    for k in range(local.by_term.size):
        anchor.by_term[k] = local.by_term[k]
    _extend_gram(task, state, 0)
    state.factor.bends[:size] = np.nan


@inner_kernel
def _extend_gram(task: Task, state: State, first: int) -> None:
    members = state.members[: state.size[0]]
    fill_gram(task.matrix, task.loss, state.anchor, members, first, 1 / task.n, state.gram)
    if task.loss.kind != SQUARES:
        for k in range(first, members.size):
            state.gram[k, k] += 1e-10  # So that a direction in which the loss is flat stays put.


@inner_kernel
def _measure_outside(task: Task, state: State) -> None:
    outside, pull, count = np.empty_like(task.candidates), np.empty(task.candidates.size), 0
    for j in task.candidates:
        outside[count] = j
        count += not state.inside[j]
    project(task.matrix, outside[:count], state.local.gradient, pull)
    for k in range(count):
        state.pull[outside[k]] = pull[k] / task.n


@inner_kernel
def _admit(terms: Terms, shape: float, task: Task, state: State, lam: float) -> int:
    """Admit the columns that would leave 0 at this λ. Return how many, or -1 if none fits."""
    # Whether a concave penalty lets one jump depends on its curvature. This is a low guess of it.
    curvature = (
        1.0 if task.loss.kind == SQUARES else max(state.local.diagonal.sum() / task.n / 3, 1e-9)
    )
    size, wanting, strength = (
        state.size[0],
        np.empty_like(task.candidates),
        np.empty(task.candidates.size),
    )
    n_wanting = 0
    for j in task.candidates:
        if not state.inside[j]:
            pull, weight = abs(state.pull[j]), task.weights[j]
            if threshold(terms, shape, pull / curvature, curvature, lam * weight) != 0.0:
                wanting[n_wanting], strength[n_wanting] = j, pull / weight
                n_wanting += 1
    if not n_wanting:
        return 0
    if size == state.members.size:
        size = _evict(task, state)
    # After a long fall of λ many want in, and most no longer do once the strongest are.
    count = min(n_wanting, max(size // 2, 20), state.members.size - size)
    if not count:
        return -1
    for k in range(count):
        strongest = 0
        for place in range(n_wanting):
            strongest = place if strength[place] > strength[strongest] else strongest
        j, strength[strongest] = wanting[strongest], -1.0
        state.members[size + k], state.inside[j] = j, True
        state.coef[size + k], state.surprise[size + k] = 0.0, 0.0
        state.gradient[size + k] = state.pull[j]
    state.size[0] = size + count
    _extend_gram(task, state, size)
    return count


@inner_kernel
def _evict(task: Task, state: State) -> int:
    """Make room by sending out the members that are 0. Return how many remain."""
    size = 0
    for k in range(state.size[0]):
        j = state.members[k]
        state.inside[j] = state.coef[k] != 0.0 or task.weights[j] == 0.0
        state.pull[j] = state.gradient[k]
        if state.inside[j]:
            state.members[size], state.coef[size], state.surprise[size] = j, state.coef[k], 0.0
            size += 1
    state.size[0], state.factor.size[0] = size, 0
    state.factor.listed[:] = False
    _renew(task, state)
    return size


@lean_kernel
def _renewal_cost(task: Task, state: State) -> float:
    """A new Gram matrix and its factor, in iterations. Dense products run four times as fast."""
    size, n_rows = state.size[0], task.matrix.n_rows
    if not task.convex:
        # Which local minimum is reached depends on this, so it must not depend on the storage.
        return 1 + size / 8
    stored = entries(task.matrix, state.members[:size])
    by_column = stored / (8 if len(task.matrix.dense) else 2) + 20 * n_rows + size * size / 6
    return 1 + size * by_column / (2 * stored + 40 * n_rows + 4 * size * size + 2e4)
