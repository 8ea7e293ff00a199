"""The path driver of the separable penalties, and the inner solvers that it can drive.

An inner solver holds the warm start, and for a large problem a working set of columns: those
that are, or would be, non-zero. The driver cuts the path into stages, and decides when to give up.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from bar_sim import progress
from bar_sim._numeric import Floats, Ints
from bar_sim.models.matrix import entries, weighted_squares
from bar_sim.penalties import Separable
from bar_sim.penalties.threshold import would_enter
from bar_sim.solvers import working_set, working_set_kernel
from bar_sim.solvers.base import RidgeSolver
from bar_sim.solvers.coordinate import descend
from bar_sim.solvers.jumps import minimise_with_jumps
from bar_sim.solvers.newton import DRIFTING
from bar_sim.solvers.problem import Path, Point
from bar_sim.solvers.separation import SEPARATED
from bar_sim.solvers.steps import block_widths

#: The most that a separable penalty may select in a large problem.
MAX_SELECTED = 5000
#: How many columns a working set may take in at once, or half its size if that is more.
_BATCH = 20


class InnerSolver(ABC):
    #: How many values of λ make a stage, after which a search may stop. None is all.
    stride: int | None = None
    #: Why the fit before the first λ is no solution, if it is not.
    failure = ""
    #: Whether it has no room for what a smaller λ would select.
    is_full = False

    def __init__(self, solver: RidgeSolver, penalty: Separable) -> None:
        self.solver, self.problem, self.penalty = solver, solver.problem, penalty

    @abstractmethod
    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        """Solve at the first of these, and at as many more as suits it."""


def follow(inner: InnerSolver, lambdas: Floats) -> Iterator[Path]:
    """Two failures in a row end the path: a smaller λ would do no better.

    An infinite coefficient does not end it, since the others still have their solution.
    """
    stride, width = inner.stride or len(lambdas), len(inner.problem.model.start)
    done, last, given_up = 0, inner.failure, False
    for end in (*range(stride, len(lambdas), stride), len(lambdas)):
        pieces = []
        while done < end and not given_up:
            pieces.append(piece := inner.advance(lambdas[done:end], end == len(lambdas)))
            given_up = inner.is_full or not {*[last, *piece.failures][-2:]} & {"", SEPARATED}
            done, last = done + len(piece.failures), piece.failures[-1]
            if done < end:
                progress.reached(done / len(lambdas))
        if done < end:
            pieces.append(Path.given_up(end - done, width, last))
        done = end
        yield Path.joined(pieces)


def inner_solver(solver: RidgeSolver, penalty: Separable) -> InnerSolver:
    if solver.compiled is not None:
        return CompiledWorkingSet(solver, penalty)
    if solver.problem.model.quadratic:
        return WholeGram(solver, penalty)
    return (NewtonWorkingSet if solver.is_large else Newton)(solver, penalty)


class WholeGram(InnerSolver):
    """With a constant Hessian, the whole path is one call to a kernel."""

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        problem, penalty, n = self.problem, self.penalty, self.problem.model.n
        gram, linear, *_ = self.solver.profile
        quadratic = gram / n, linear / n, np.zeros(len(linear))
        blocks = problem.penalty_weights, block_widths(problem, penalty)
        found = descend(penalty.compiled, penalty.shape, *quadratic, lambdas, *blocks, 1000, 1.0)
        return self.solver.completed(*found)


class Newton(InnerSolver):
    """Proximal Newton's method on all coefficients, for any smooth model."""

    def __init__(self, solver: RidgeSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        self._point, self.failure, self._terms = solver.null, solver.null.failure, penalty.compiled

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        lam = lambdas[0] * self.problem.penalty_weights
        self._point = minimise_with_jumps(self.problem, self._point, self.penalty, self._terms, lam)
        return Path.of([self._point])


class NewtonWorkingSet(InnerSolver):
    """The same on a copy of the model with few columns, for those that the kernels cannot take.

    The model must have `with_columns`, and a `gradient` that forms no Hessian.
    """

    stride = 1

    def __init__(self, solver: RidgeSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        self._params, self.failure = solver.origin.params[0].copy(), solver.origin.failures[0]
        self._inside = np.zeros(self.problem.model.n_coef, dtype=bool)
        self._inside[self._strongest_first()[0][:_BATCH]] = True

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        """Solve on the set, and admit columns until none would enter."""
        problem, penalty, params, inside = self.problem, self.penalty, self._params, self._inside
        terms, lam, n = penalty.compiled, lambdas[0], problem.model.n
        weights = np.ones(len(inside)) if problem.weights is None else problem.weights
        while True:
            smaller, places = problem.within(inside)
            start = Point.at(smaller, params[places])._replace(failure=self.failure)
            own = lam * smaller.penalty_weights
            point = minimise_with_jumps(smaller, start, penalty, terms, own)
            params[places], self.failure = point.params, point.failure
            if self.failure not in ("", SEPARATED):
                break
            # Whether a concave penalty lets a column jump in depends on the curvature along it.
            # The columns are standardised, so this is a low guess for all of them.
            typical = float(np.median(point.hessian.diagonal()[smaller.penalised])) / n
            columns, gradient = self._strongest_first()
            curvature, own = max(typical / 3, 1e-9), lam * weights[columns]
            entering = would_enter(terms, penalty.shape, gradient / n, curvature, own)
            if not (violators := columns[entering & ~inside[columns]]).size:
                break
            inside[violators[: max(_BATCH, inside.sum() // 2)]] = True
        return Path(params[None].copy(), [self.failure])

    def _strongest_first(self) -> tuple[Ints, Floats]:
        """The penalised columns, and the size of their gradients."""
        problem = self.problem
        gradient = np.abs(problem.model.gradient(self._params)[1][problem.penalised])
        order = np.argsort(-gradient / problem.penalty_weights)
        return problem.penalised[order], gradient[order]


class CompiledWorkingSet(InnerSolver):
    """For a model of Zβ: a Gram matrix on the working set, all within one kernel."""

    def __init__(self, solver: RidgeSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        model, problem = solver.compiled, self.problem
        assert model is not None
        matrix, widths = model.design.matrix, block_widths(problem, penalty)
        weights = np.zeros(len(model.start))
        weights[problem.penalised] = problem.penalty_weights
        self._widths = None
        if widths is not None:
            self._widths = np.ones(len(weights), dtype=np.int64)
            self._widths[problem.penalised] = widths
        lengths = np.abs(weighted_squares(matrix, np.arange(len(weights)), np.ones(matrix.n_rows)))
        convex = not penalty.has_local_minima
        self._task = working_set.PathTask(
            matrix, model.compiled, float(model.n), problem.moving, weights, lengths**0.5, convex
        )
        # Only single coefficients under a concave penalty stay about as few as the rows.
        most = min(3 * matrix.n_rows + 50, MAX_SELECTED) if widths is None else MAX_SELECTED
        self._capacity = min(len(problem.moving), len(problem.unpenalised_places) + most)
        self._state = working_set.begin(self._task, solver.origin.params[0], self._capacity)
        if solver.is_large or entries(matrix, problem.moving) >= 1e6:
            # A concave penalty saturates a wide model within a few λ, and is slow from there on.
            self.stride = 2 if penalty.is_concave and not penalty.linear else 5

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        # The last λ is the one that a fit at a given λ reports. The others are mostly compared.
        tols = np.full(len(lambdas), 1e-5)
        tols[-1] = 1e-8 if ends_path else 1e-5
        penalty, params = self.penalty, np.zeros((len(lambdas), len(self._task.weights)))
        solved, ending = working_set_kernel.follow(
            penalty.compiled,
            penalty.shape,
            self._task,
            self._state,
            self._widths,
            lambdas,
            tols,
            params,
        )
        causes = "", DRIFTING, f"more than {self._capacity:,} coefficients would be selected"
        self.is_full = ending == working_set_kernel.FULL
        return Path(params[:solved], [""] * (solved - 1) + [causes[ending]])
