"""The path of a separable penalty on a working set of columns, compiled.

Each iteration minimises the penalty plus a quadratic approximation of the loss, in the set's
coefficients alone. The gradient of that approximation is exact, but its Gram matrix is kept from an
earlier point for as long as that is the quicker way: the solution does not depend on it. Once the
set is solved, the columns that violate the KKT conditions are added, and it is solved again.

Everything is on the scale of the objective, loss/n + Σ p(|β_j|). Plain loops stand where array
expressions could, and nothing is allocated, because numba takes seconds to compile either.
"""

import numpy as np
from numba import int64

from bar_sim._interrupts import stop_if_interrupted
from bar_sim._numeric import Floats, Ints, lean_inner_kernel, lean_kernel
from bar_sim.models.compiled_loss import evaluate, fill_gram
from bar_sim.models.matrix import combine, entries, project
from bar_sim.penalties.threshold import Terms, total_change
from bar_sim.solvers.blocks import block_change, block_norm, extrapolate, settle_blocks
from bar_sim.solvers.coordinate import settle
from bar_sim.solvers.working_set import UNKNOWN, PathTask, State, find_entering

SOLVED, UNSOLVED, FULL = range(3)
_MAX_ITER = 120
#: The places in `State.numbers`. EXTRA_STEPS are those that an outdated Gram matrix has cost.
_VALUE, _EXTRA_STEPS, _LAST_LAMBDA, _LAST_DECREASE, _HAS_BEGUN = range(5)


@lean_kernel
def follow(
    terms: Terms,
    shape: float,
    task: PathTask,
    state: State,
    widths: Ints | None,
    lambdas: Floats,
    tols: Floats,
    path: Floats,
) -> tuple[int, int]:
    """Put the parameters at each λ, to within its tolerance, in `path`, until one is not solved.

    `widths` is by column. Return the number of rows, and how the last one ended.
    """
    if not state.numbers[_HAS_BEGUN]:
        state.numbers[_HAS_BEGUN] = True
        _update_gram(task, state)
    for step in range(lambdas.size):
        lam, last_fall = lambdas[step], state.numbers[_LAST_DECREASE]
        fall = max(state.numbers[_LAST_LAMBDA] - lam, 0.0)
        step_ratio = min(fall / last_fall, 1.0) if last_fall else 0.0
        state.numbers[_LAST_LAMBDA], state.numbers[_LAST_DECREASE] = lam, fall
        # Columns that are close to entering are added now, which saves a second solve.
        _add_violators(terms, shape, task, state, widths, max(lam - fall / 2, 0.9 * lam))
        while True:
            ending = _solve(terms, shape, task, state, widths, lam, tols[step], step_ratio)
            step_ratio = -1.0
            added = (
                _add_violators(terms, shape, task, state, widths, lam) if ending == SOLVED else 0
            )
            if added <= 0:
                break
        for k in range(state.size[0]):
            path[step, state.members[k]] = state.coef[k]
            state.last_move[k] += state.coef[k]
        if added < 0 or ending != SOLVED:
            return step + 1, FULL if added < 0 else ending
    return lambdas.size, SOLVED


@lean_inner_kernel
def _solve(
    terms: Terms,
    shape: float,
    task: PathTask,
    state: State,
    widths: Ints | None,
    lam: float,
    tol: float,
    step_ratio: float,
) -> int:
    """Solve in the set's coefficients. The first step expects `step_ratio` times the last error.

    A negative one says that this λ has been solved before, with fewer members.
    """
    size, numbers, quadratic = state.size[0], state.numbers, task.loss.quadratic
    coef, gradient, gradient_error = (
        state.coef[:size],
        state.gradient[:size],
        state.gradient_error[:size],
    )
    lams, expected = state.work[0, :size], state.work[1, :size]
    trial, residual, reached = state.work[2, :size], state.work[3, :size], state.work[4, :size]
    for k in range(size):
        lams[k], expected[k] = (
            lam * task.weights[state.members[k]],
            max(step_ratio, 0.0) * gradient_error[k],
        )
        gradient_error[k] *= step_ratio < 0
    fresh, damping, rejections, previous = False, 0.0, 0, np.inf
    for iteration in range(_MAX_ITER):
        stop_if_interrupted()
        scale = 1e-300
        for k in range(size):
            trial[k], residual[k] = coef[k], -gradient[k] - expected[k] * (iteration == 0)
            scale = max(scale, abs(residual[k]), state.gram[k, k] * abs(coef[k]))
        sweeps, inflation = 1000 if quadratic else 50, 1.5 ** min(rejections, 20)
        gram = state.gram
        if widths is None:
            settled = settle(
                terms,
                shape,
                gram,
                trial,
                residual,
                lams,
                state.factor,
                1e-10 * scale,
                sweeps,
                inflation,
            )
        else:  # With conjugate gradients, each further digit takes more steps.
            goal = max(tol / 10, 1e-10) * scale
            if task.convex and iteration == 0 and step_ratio > 0:
                extrapolate(gram, trial, residual, state.widths, state.last_move, step_ratio)
            settled = settle_blocks(
                terms, shape, gram, trial, residual, lams, state.widths, goal, sweeps, inflation
            )
        if iteration == 0 and step_ratio >= 0:
            for k in range(size):
                state.last_move[k] = -coef[k]  # `follow` adds where it ends.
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
        if widths is None:
            increase = total_change(terms, shape, coef, trial, lams)
        else:
            increase = block_change(terms, shape, coef, trial, lams, state.widths)
        rise, rounding = value - numbers[_VALUE] + increase, abs(task.loss.least) / task.n
        if rise <= 1e-13 * (abs(numbers[_VALUE]) + rounding) + 1e-3 * step * step * (step < 1e-3):
            for k in range(size):
                gradient_error[k] += reached[k] + residual[k] + expected[k] * (iteration == 0)
                coef[k], gradient[k] = trial[k], reached[k]
            numbers[_VALUE] = value
            # A step that gains nothing for its length: a coefficient is on its way to infinity.
            if fresh and not damping and rise > -min(1e-11, 1e-5 * step * step):
                return SOLVED
            numbers[_EXTRA_STEPS] += iteration >= 1
            slow = step > 0.4 * previous and iteration >= 2
            fresh = slow or damping > 0 or numbers[_EXTRA_STEPS] > _gram_update_cost(task, state)
            previous, damping = np.inf if fresh else step, damping / 10 if damping > 0.05 else 0.0
        else:
            if fresh:
                damping, rejections = max(10 * damping, 0.1), rejections + 1
            fresh, previous = True, np.inf
        if damping > 1e10:
            break
        if fresh:
            _update_gram(task, state)
            for k in range(size):
                gradient_error[k] = 0.0
                state.gram[k, k] += damping * (state.gram[k, k] + 1e-3)
    _evaluate(task, state, coef, gradient)
    return UNSOLVED


@lean_inner_kernel
def _evaluate(task: PathTask, state: State, coef: Floats, gradient: Floats) -> float:
    """The loss at these coefficients of the set. Its gradient is filled in, if it has the room."""
    combine(task.matrix, state.members[: coef.size], coef, state.eta)
    value = evaluate(task.loss, state.eta, state.local)
    project(task.matrix, state.members[: gradient.size], state.local.gradient, gradient)
    for k in range(gradient.size):
        gradient[k] /= task.n
    return value / task.n


@lean_inner_kernel
def _update_gram(task: PathTask, state: State) -> None:
    """Make the Gram matrix that of the present point."""
    size, numbers = state.size[0], state.numbers
    numbers[_VALUE] = _evaluate(task, state, state.coef[:size], state.gradient[:size])
    numbers[_EXTRA_STEPS] = 0.0
    local, anchor = state.local, state.anchor
    for i in range(local.risk.size):
        anchor.diagonal[i], anchor.risk[i] = local.diagonal[i], local.risk[i]
    for k in range(local.by_term.size):
        anchor.by_term[k] = local.by_term[k]
    # A plain 0 would be compiled as a type of its own.
    _extend_gram(task, state, int64(0))  # type: ignore[arg-type]
    for k in range(size):
        state.factor.curvatures[k] = np.nan


@lean_inner_kernel
def _extend_gram(task: PathTask, state: State, first: int) -> None:
    members = state.members[: state.size[0]]
    fill_gram(task.matrix, task.loss, state.anchor, members, first, 1 / task.n, state.gram)
    if not task.loss.quadratic:
        for k in range(first, members.size):
            state.gram[k, k] += 1e-10  # So that a direction in which the loss is flat stays put.


@lean_inner_kernel
def _add_violators(
    terms: Terms, shape: float, task: PathTask, state: State, widths: Ints | None, lam: float
) -> int:
    """Add the columns that violate the KKT conditions. Return how many, or -1 if none fits."""
    candidates, entering, strength = task.candidates, state.places[0], state.work[0]
    n_entering = find_entering(terms, shape, task, state, widths, lam, entering, strength)
    before = end = state.size[0]
    for _ in range(n_entering):
        strongest = 0
        for k in range(n_entering):
            strongest = k if strength[k] > strength[strongest] else strongest
        place, strength[strongest] = entering[strongest], -1.0
        width = 1 if widths is None else widths[candidates[place]]
        if end == before and end + width > state.members.size:
            before = end = _drop_zeros(task, state)
        if end + width > state.members.size:
            break
        for k in range(width):
            j = candidates[place + k]
            state.members[end], state.inside[j], state.widths[end] = j, True, width * (k == 0)
            state.coef[end] = state.gradient_error[end] = state.last_move[end] = 0.0
            state.gradient[end], end = state.outside_gradient[j], end + 1
        # After a large step in λ many would enter, and most no longer do once the strongest have.
        if end - before >= max(before // 2, 20):
            break
    if end == before:
        return -1 if n_entering else 0
    state.size[0] = end
    _extend_gram(task, state, before)
    return end - before


@lean_inner_kernel
def _drop_zeros(task: PathTask, state: State) -> int:
    """Drop the zero coefficients from the working set. Return how many remain."""
    size, stays = 0, True
    for k in range(state.size[0]):
        j = state.members[k]
        if state.widths[k]:
            stays = block_norm(state.coef, k, state.widths[k]) > 0 or task.weights[j] == 0.0
        state.inside[j], state.slack[j] = stays, UNKNOWN
        state.factor.listed[k] = False
        if stays:
            state.members[size], state.coef[size] = j, state.coef[k]
            state.widths[size], state.gradient_error[size] = state.widths[k], 0.0
            state.last_move[size] = state.last_move[k]
            size += 1
    state.size[0], state.factor.size[0] = size, 0
    _update_gram(task, state)
    return size


@lean_inner_kernel
def _gram_update_cost(task: PathTask, state: State) -> float:
    """A new Gram matrix and its factor, in iterations. Dense products run four times as fast."""
    size, n_rows = state.size[0], task.matrix.n_rows
    if not task.convex:
        # Which local minimum is reached depends on this, so it must not depend on the storage.
        return 1 + size / 8
    stored = entries(task.matrix, state.members[:size])
    by_column = stored / (2 if task.matrix.starts.size else 8) + 20 * n_rows + size * size / 6
    return 1 + size * by_column / (2 * stored + 40 * n_rows + 4 * size * size + 2e4)
