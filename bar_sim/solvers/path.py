"""The path driver of the separable penalties, and the inner solvers that it can drive.

An inner solver holds the warm start, and for a large problem a working set of columns: those
that are, or would be, non-zero. The driver cuts the path into stages, and decides when to give up.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from bar_sim._core import quadratic
from bar_sim._core.candidates import Candidates
from bar_sim._core.working_set import FULL, SOLVED, UNSOLVED, WorkingSet
from bar_sim._util import progress
from bar_sim._util.numeric import Floats, Ints
from bar_sim.penalties import Separable
from bar_sim.solvers.base import BaseSolver
from bar_sim.solvers.jumps import JumpingMinimiser, block_widths
from bar_sim.solvers.newton import DRIFTING
from bar_sim.solvers.problem import Path, Point
from bar_sim.solvers.separation import SEPARATED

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

    def __init__(self, solver: BaseSolver, penalty: Separable) -> None:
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


def inner_solver(solver: BaseSolver, penalty: Separable) -> InnerSolver:
    if solver.predictor_model is not None:
        return CompiledWorkingSet(solver, penalty)
    if solver.problem.model.quadratic:
        return WholeGram(solver, penalty)
    return (NewtonWorkingSet if solver.is_large and solver.problem.groups is None else NewtonPath)(
        solver, penalty
    )


class WholeGram(InnerSolver):
    """With a constant Hessian, the whole path is one call to the core."""

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        problem, penalty, n = self.problem, self.penalty, self.problem.model.n
        gram, linear, *_ = self.solver.profile
        blocks = problem.penalty_weights, block_widths(problem, penalty)
        found = quadratic.path(
            penalty.compiled,
            gram / n,
            linear / n,
            lambdas,
            *blocks,
            problem.tol / 1000,
            problem.penalised_signs,
        )
        return self.solver.completed(*found)


class NewtonPath(InnerSolver):
    """Proximal Newton's method on all coefficients, for any smooth model."""

    def __init__(self, solver: BaseSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        self._point, self.failure = solver.null, solver.null.failure
        self._minimise = JumpingMinimiser(self.problem, penalty)

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        self._point = self._minimise(self._point, lambdas[0])
        return Path.of([self._point])


class NewtonWorkingSet(InnerSolver):
    """The same on a copy of the model with few columns, for those that the core cannot evaluate.

    The model must have `with_columns`, and a `gradient` that forms no Hessian.
    """

    stride = 1

    def __init__(self, solver: BaseSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        self._params, self.failure = solver.origin.params[0].copy(), solver.origin.failures[0]
        self._inside = np.zeros(self.problem.model.n_coef, dtype=bool)
        self._inside[self._strongest_first()[0][:_BATCH]] = True

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        """Solve on the set, and admit columns until none would enter."""
        problem, penalty, params, inside = self.problem, self.penalty, self._params, self._inside
        lam, n = lambdas[0], problem.model.n
        weights = np.ones(len(inside)) if problem.weights is None else problem.weights
        while True:
            smaller, places = problem.within(inside)
            start = Point.at(smaller, params[places])._replace(failure=self.failure)
            point = JumpingMinimiser(smaller, penalty)(start, lam)
            params[places], self.failure = point.params, point.failure
            if self.failure not in ("", SEPARATED):
                break
            # Whether a concave penalty lets a column jump in depends on the curvature along it.
            # The columns are standardised, so this is a low guess for all of them.
            typical = float(np.median(point.hessian.diagonal()[smaller.penalised])) / n
            columns, gradient = self._strongest_first()
            curvature, own = max(typical / 3, 1e-9), lam * weights[columns]
            entering = penalty.compiled.thresholds(gradient / n / curvature, curvature, own) != 0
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
    """For a model of Zβ: a Gram matrix on the working set, all within the core."""

    def __init__(self, solver: BaseSolver, penalty: Separable) -> None:
        super().__init__(solver, penalty)
        model, problem = solver.predictor_model, self.problem
        assert model is not None
        matrix, widths, moving = model.design.matrix, block_widths(problem, penalty), problem.moving
        weights, by_column = np.zeros(len(model.start)), np.ones(len(model.start), dtype=np.int64)
        weights[problem.penalised] = problem.penalty_weights
        by_column[problem.penalised] = 1 if widths is None else widths
        candidates = Candidates(
            model.new_predictor(),
            penalty.compiled,
            model.n,
            moving,
            weights[moving],
            by_column[moving],
            None
            if problem.penalised_signs is None
            else (problem.signs_by_parameter * (weights > 0))[moving],
        )
        # Only single coefficients under a concave penalty stay about as few as the rows.
        most = min(3 * matrix.n_rows + 50, MAX_SELECTED) if widths is None else MAX_SELECTED
        self._capacity = min(len(problem.moving), len(problem.unpenalised_places) + most)
        self._set = WorkingSet(
            candidates,
            solver.origin.params[0],
            self._capacity,
            by_blocks=widths is not None,
            is_convex=not penalty.has_local_minima,
        )
        if solver.is_large or matrix.entries(moving) >= 1e6:
            # A concave penalty saturates a wide model within a few λ, and is slow from there on.
            self.stride = 2 if penalty.is_concave and not penalty.linear else 5

    def advance(self, lambdas: Floats, ends_path: bool) -> Path:
        # The last λ is the one that a fit at a given λ reports. The others are mostly compared.
        tols = np.full(len(lambdas), 100 * self.problem.tol)
        if ends_path:
            tols[-1] = min(max(self.problem.tol / 10, 1e-9), 1e-6)
        params, ending = self._set.follow(lambdas, tols)
        too_many = f"more than {self._capacity:,} coefficients would be selected"
        causes = {SOLVED: "", UNSOLVED: DRIFTING, FULL: too_many}
        self.is_full = ending == FULL
        return Path(params, [""] * (len(params) - 1) + [causes[ending]])
