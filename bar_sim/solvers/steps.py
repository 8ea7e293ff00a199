"""One step of Newton's method under each kind of penalty.

A step minimises a quadratic approximation of the loss, plus the penalty. Each is one call to a
kernel, since a cross-validated fit takes about a thousand of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, inner_kernel, kernel, template_kernel
from bar_sim.penalties import BAR, Separable
from bar_sim.penalties.threshold import Terms, total_change
from bar_sim.solvers import bar_kernel
from bar_sim.solvers.blocks import block_change
from bar_sim.solvers.coordinate import descend
from bar_sim.solvers.problem import Problem
from bar_sim.solvers.profile import profile

NO_MINIMUM, PROVISIONAL, FINAL = range(3)
#: The parameters, the gradient and the Hessian there, the positions of the penalised and of the
#: unpenalised parameters, their lower bounds, and the damping.
Expansion = tuple[Floats, Floats, Floats, Ints, Ints, Floats, float]
#: One of the three words above, the new parameters, their largest change relative to their size,
#: and the rise in the penalty.
Proposal = tuple[int, Floats, float, float]


class Step(ABC):
    """Works on the scale of the loss, D/2. One step serves one fit."""

    #: How many approximations it may need.
    max_iter: int = 100
    #: How many of its proposals have raised the true objective.
    rejections = 0

    @abstractmethod
    def propose(self, expansion: Expansion) -> Proposal: ...

    def unshrunk(self, coef: Floats) -> Bools:
        """The non-zero coefficients on which the penalty is flat."""
        return np.zeros(len(coef), dtype=bool)


@dataclass
class RidgeStep(Step):
    """`ridges` has a ξ for each penalised coefficient."""

    ridges: Floats

    def propose(self, expansion: Expansion) -> Proposal:
        # The first step of BAR from a vector of ones is a ridge fit.
        settings = np.ones(len(self.ridges)), np.inf, self.ridges, (0.0, np.inf, 1), False
        return _bar_step(expansion, None, settings)


@dataclass
class BarStep(Step):
    """Reweights for as long as the approximation holds; `anchor` is β̃."""

    penalty: BAR
    lam: Floats
    widths: Ints | None
    anchor: Floats
    n: float
    max_iter: int = 500

    @classmethod
    def of(cls, problem: Problem, penalty: BAR, lam: float, anchor: Floats) -> Self:
        return cls(penalty, lam * problem.penalty_weights, problem.widths, anchor, problem.model.n)

    def propose(self, expansion: Expansion) -> Proposal:
        # This radius is about 0.07 in the linear predictor, root mean square.
        settings = self.anchor, 0.005 * self.n, self.lam, self.penalty.stopping, True
        return _bar_step(expansion, self.widths, settings)


class SeparableStep(Step):
    """`lam` has a λ for each coefficient, and `terms` is `penalty.compiled`."""

    def __init__(self, problem: Problem, penalty: Separable, terms: Terms, lam: Floats) -> None:
        self.problem, self.penalty, self.terms, self.lam = problem, penalty, terms, lam
        self._settings = penalty.shape, lam, float(problem.model.n)
        self._widths = block_widths(problem, penalty)

    def propose(self, expansion: Expansion) -> Proposal:
        inflation = 1.5 ** min(self.rejections, 20)
        return _separable_step(expansion, self.terms, self._widths, (*self._settings, inflation))

    def unshrunk(self, coef: Floats) -> Bools:
        return self.penalty.is_flat(self.problem.sizes(coef), self.lam)


def block_widths(problem: Problem, penalty: Separable) -> Ints | None:
    """None if the kernels of single coefficients apply, which need a concave penalty."""
    if problem.widths is None and not (penalty.linear or penalty.is_concave):
        return np.ones(len(problem.penalised), dtype=np.int64)
    return problem.widths


@template_kernel
def _within_bounds(
    solve: Callable[..., tuple[int, Floats, float]],
    expansion: Expansion,
    terms: Any,
    widths: Ints | None,
    settings: Any,
) -> Proposal:
    """Minimise the damped approximation, pinning each parameter that would cross its bound."""
    old, gradient, hessian, penalised, _, _, damping = expansion
    params, start, moving = old.copy(), _gather(old, penalised), _off_their_bounds(expansion)
    status, penalty_increase, pinned = NO_MINIMUM, 0.0, True
    while pinned:
        definite, gram, linear, shift, coupling = profile(
            gradient, hessian, old, params, penalised, moving, damping
        )
        status, pinned = NO_MINIMUM, False
        if definite:
            status, coef, penalty_increase = solve(gram, linear, start, terms, widths, settings)
            if status != NO_MINIMUM:
                moving, pinned = _apply_step(expansion, params, coef, moving, shift, coupling)
    return status, params, _largest_change(old, params), penalty_increase


@inner_kernel
def _gather(values: Floats, places: Ints) -> Floats:
    taken = np.empty(places.size)
    for k in range(places.size):
        taken[k] = values[places[k]]
    return taken


@inner_kernel
def _off_their_bounds(expansion: Expansion) -> Ints:
    """The unpenalised parameters, but for those that the gradient presses against their bound."""
    old, gradient, _, _, unpenalised, lower, _ = expansion
    moving, size = np.empty(unpenalised.size, np.int64), 0
    for j in unpenalised:
        moving[size] = j
        size += not (old[j] <= lower[j] and gradient[j] > 0)
    return moving[:size]


@inner_kernel
def _apply_step(
    expansion: Expansion,
    params: Floats,
    coef: Floats,
    moving: Ints,
    shift: Floats,
    coupling: Floats,
) -> tuple[Ints, bool]:
    """Put the step into `params`, or pin the first parameter to reach its bound and say so."""
    old, _, _, penalised, _, lower, _ = expansion
    values, first, least_share = np.empty(moving.size), -1, np.inf
    for row, j in enumerate(moving):
        values[row] = old[j] + shift[row]
        for k in range(coef.size):
            values[row] -= coupling[row, k] * coef[k]
        share_to_bound = (old[j] - lower[j]) / (old[j] - values[row])
        if values[row] < lower[j] and (first < 0 or share_to_bound < least_share):
            first, least_share = row, share_to_bound
    if first >= 0:
        params[moving[first]] = lower[moving[first]]
        for row in range(first, moving.size - 1):
            moving[row] = moving[row + 1]
        return moving[:-1], True
    for row, j in enumerate(moving):
        params[j] = values[row]
    for row, j in enumerate(penalised):
        params[j] = coef[row]
    return moving, False


@inner_kernel
def _largest_change(old: Floats, new: Floats) -> float:
    largest = 0.0
    for j in range(old.size):
        change = abs(new[j] - old[j]) / (1 + abs(new[j]))
        largest = np.inf if np.isnan(change) else max(largest, change)
    return largest


@inner_kernel
def _reweight(
    gram: Floats, linear: Floats, old: Floats, _: None, widths: Ints | None, settings: Any
) -> tuple[int, Floats, float]:
    anchor, radius, lam, stopping, moves_anchor = settings
    sizes, moved = np.empty(old.size), anchor if moves_anchor else np.empty(old.size)
    for j in range(old.size):
        moved[j] = anchor[j]
    new, status = bar_kernel.advance(gram, linear, moved, old, radius, lam, widths, stopping)
    bar_kernel.fill_sizes(anchor, widths, sizes)
    penalty_increase = 0.0
    for j in range(old.size):
        penalty_increase += (
            lam[j] * (new[j] - old[j]) * (new[j] + old[j]) / max(sizes[j] ** 2, 1e-100)
        )
    found = FINAL if status == bar_kernel.SETTLED or not moves_anchor else PROVISIONAL
    return NO_MINIMUM if status == bar_kernel.INDEFINITE else found, new, penalty_increase / 2


@inner_kernel
def _descend(
    gram: Floats, linear: Floats, old: Floats, terms: Terms, widths: Ints | None, settings: Any
) -> tuple[int, Floats, float]:
    shape, lam, n, inflation = settings
    some, size = np.arange(old.size), old.size
    new = np.zeros(old.size)
    for _ in range(2):
        part, right = np.empty((size, size)), np.empty(size)
        for row in range(size):
            right[row] = linear[some[row]] / n
            for column in range(size):
                part[row, column] = gram[some[row], some[column]] / n
        start, own = _gather(old, some[:size]), _gather(lam, some[:size])
        path, done = descend(
            terms, shape, part, right, start, np.ones(1), own, widths, 50, inflation
        )
        if widths is not None:
            penalty_increase = n * block_change(terms, shape, old, path[0], lam, widths)
            return FINAL if done[0] else NO_MINIMUM, path[0], penalty_increase
        if done[0]:
            for row in range(size):
                new[some[row]] = path[0, row]
            return FINAL, new, n * total_change(terms, shape, old, new, lam)
        # Far from the unpenalised fit, a likelihood can be concave along coefficients that have
        # no reason to leave 0. Without them there may be a minimum, and no need to damp.
        size = 0
        for j in range(old.size):
            gradient = linear[j]
            for k in range(old.size):
                gradient -= gram[j, k] * old[k]
            some[size] = j
            size += old[j] != 0 or abs(gradient) / n > terms(0.0, lam[j], shape)[1]
    return NO_MINIMUM, new, 0.0


@kernel
def _bar_step(expansion: Expansion, widths: Ints | None, settings: Any) -> Proposal:
    return _within_bounds(_reweight, expansion, None, widths, settings)


@kernel
def _separable_step(
    expansion: Expansion, terms: Terms, widths: Ints | None, settings: Any
) -> Proposal:
    return _within_bounds(_descend, expansion, terms, widths, settings)
