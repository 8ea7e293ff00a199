"""Where a smooth model and a penalty meet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bar_sim import progress
from bar_sim._numeric import Bools, Floats, Ints
from bar_sim.errors import InputError
from bar_sim.penalties import BAR, MIC, Penalty, Separable, Unpenalised
from bar_sim.solvers import bar
from bar_sim.solvers.coordinate import descend
from bar_sim.solvers.jumps import minimise_with_jumps
from bar_sim.solvers.mic import minimise_mic
from bar_sim.solvers.newton import fit_unpenalised, minimise
from bar_sim.solvers.problem import Grid, Path, Point, Problem
from bar_sim.solvers.profile import Profile, profile_at
from bar_sim.solvers.separation import SEPARATED
from bar_sim.solvers.steps import BarStep, RidgeStep

NO_START = "in the fit that starts BAR"


class Solver:
    """Fits one problem. With a constant Hessian, a whole path is one call to a kernel."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._starts: dict[bytes, Any] = {}

    def path(self, penalty: Penalty, grid: Grid) -> Path:
        """The fit at each point of the grid. A penalty without a λ has one."""
        quadratic = self.problem.model.quadratic
        match penalty:
            case Separable() if quadratic:
                return self._descend(penalty, grid.lam)
            case Separable():
                return self._collect(self._newton_path(penalty, grid.lam), len(grid))
            case BAR() if quadratic:
                return self._reweight(penalty, self._start(self._ridge_coefs, grid.xi), grid.lam)
            case BAR():
                return self._collect(self._newton_limits(penalty, grid), len(grid))
            case MIC():
                return self._mic(penalty)
            case Unpenalised():
                return self.ridge(np.zeros(1))
        raise InputError(f"no solver takes {penalty.name}: derive a new penalty from Separable")

    def stages(self, penalty: Penalty, grid: Grid) -> Iterator[Path]:
        """The path in pieces of whole λ, so that a search can stop early. Here it is one piece."""
        yield self.path(penalty, grid)

    @property
    def is_large(self) -> bool:
        """Whether the small values of λ are dear enough for a search to leave out if it can."""
        return False

    def diagnose(self, penalty: Penalty, params: Floats, lam: float) -> str:
        """Why the chosen fit is no solution, by checks that are too dear for every point."""
        return ""

    def limit(self, penalty: BAR, lam: float, start: Floats) -> Path:
        """BAR's limit from these parameters."""
        problem = self.problem
        if problem.model.quadratic:
            return self._reweight(penalty, start[None, problem.penalised], np.array([lam]))
        step = BarStep(penalty, lam, start[problem.penalised], problem.model.n)
        point = minimise(problem, Point.at(problem, start), step)
        return Path(point.params[None], [point.failure])

    def ridge(self, xis: Floats) -> Path:
        """The minimiser of D + ξ Σ β_j² at each ξ."""
        if self.problem.model.quadratic:
            return self._complete(self._ridge_coefs(xis))
        return self._collect((self._ridge_point(xi) for xi in xis), len(xis))

    def pilot(self) -> Floats:
        """The unpenalised fit; where that is unstable, ridge with ξ = p.

        It takes two subjects a coefficient to be stable, and in a likelihood the usual ten events.
        """
        model, p = self.problem.model, len(self.problem.penalised)
        stable = model.n_events >= 10 * p if model.can_separate else model.n > 2 * p
        if stable and not (fit := self.ridge(np.zeros(1))).failures[0]:
            return fit.params[0]
        return self.ridge(np.array([float(p)])).params[0]

    def lambda_max(self, penalty: Separable | BAR) -> float:
        """The λ from which no coefficient would enter the empty model on its own."""
        gram, linear, *_ = self._profile
        return self._entry_lambda(penalty, linear, gram.diagonal())

    def _entry_lambda(self, penalty: Separable | BAR, pull: Floats, curvature: Floats) -> float:
        usable = curvature > 1e-9 * self.problem.model.n
        z, curvature = pull[usable] / curvature[usable], curvature[usable]
        if isinstance(penalty, BAR):
            return penalty.lambda_max(z, curvature)
        weights = self.problem.penalty_weights[usable]
        return penalty.lambda_max(z, curvature / self.problem.model.n, weights)

    @cached_property
    def _null(self) -> Point:
        """The fit with every penalised coefficient at 0."""
        if not self.problem.model.quadratic:
            return fit_unpenalised(self.problem, support=False)
        params = self.problem.initial()
        params[self.problem.penalised] = self.problem.model.start[self.problem.penalised]
        return Point.at(self.problem, params)

    @cached_property
    def _profile(self) -> Profile:
        return profile_at(self.problem, self._null)

    def _complete(self, coefs: Floats, converged: Bools | None = None) -> Path:
        """Add the free parameters of a quadratic model to rows of penalised coefficients."""
        problem, reduced = self.problem, self._profile
        params = np.zeros((len(coefs), len(problem.model.start)))
        params[:, problem.penalised] = coefs
        if problem.free.size:
            steps = reduced.shift - coefs @ reduced.coupling.T
            params[:, problem.free] = self._null.params[problem.free] + steps
        done = [True] * len(coefs) if converged is None else converged.tolist()
        return Path(params, ["" if ok else "the iteration limit was reached" for ok in done])

    def _ridge_coefs(self, xis: Floats) -> Floats:
        """One eigendecomposition serves every ξ. At ξ = 0 a singular fit has least norm."""
        values, vectors = np.linalg.eigh(self._profile.gram)
        spanned = values > 1e-12 * values.max(initial=0.0)
        values, vectors = values[spanned], vectors[:, spanned]
        return (self._profile.linear @ vectors / (values + xis[:, None])) @ vectors.T

    def _descend(self, penalty: Separable, lambdas: Floats) -> Path:
        gram, linear, *_ = self._profile
        n, weights = self.problem.model.n, self.problem.penalty_weights
        quadratic = gram / n, linear / n, np.zeros(len(linear))
        return self._complete(
            *descend(penalty.compiled, penalty.shape, *quadratic, lambdas, weights, 1000, 1.0)
        )

    def _reweight(self, penalty: BAR, starts: Floats, lambdas: Floats) -> Path:
        gram, linear, *_ = self._profile
        stopping = penalty.zero, penalty.tol, penalty.max_iter
        return self._complete(*bar.limits(gram, linear, starts, lambdas, *stopping))

    def _mic(self, penalty: MIC) -> Path:
        start = self.pilot() if self.problem.start is None else self.problem.initial()
        params, _, failure = minimise_mic(self.problem, penalty, start)
        if self.problem.kept.any() and self._null.failure == SEPARATED:
            failure = SEPARATED  # No other coefficient can make a kept one finite.
        return Path(params[None], [failure])

    def _ridge_point(self, xi: float) -> Point:
        if xi == 0:
            return fit_unpenalised(self.problem, support=True)
        return minimise(self.problem, Point.at(self.problem, self.problem.initial()), RidgeStep(xi))

    def _newton_path(self, penalty: Separable, lambdas: Floats) -> Iterator[Point]:
        """Warm starts. Two failures in a row end the path: a smaller λ would do no better.

        An infinite coefficient does not end it, since the others still have their solution.
        """
        problem, point, terms = self.problem, self._null, penalty.compiled
        for lam in progress.steps(lambdas):
            previous = point
            point = minimise_with_jumps(
                problem, point, penalty, terms, lam * problem.penalty_weights
            )
            yield point
            if not {point.failure, previous.failure} & {"", SEPARATED}:
                return

    def _newton_limits(self, penalty: BAR, grid: Grid) -> Iterator[Point]:
        """Always from the ridge fit: a warm start would reach another limit."""
        problem, starts = self.problem, [self._start(self._ridge_point, xi) for xi in grid.xi]
        for lam in progress.steps(grid.lam):
            for xi, start in zip(grid.xi, starts, strict=True):
                if failure := self._bad_start(start.failure, xi):
                    yield start._replace(failure=failure)
                    continue
                step = BarStep(penalty, lam, start.params[problem.penalised], problem.model.n)
                yield minimise(problem, start, step)

    def _start(self, ridge: Callable[[Any], Any], xi: Any) -> Any:
        """BAR's ridge start, which is kept because a search may ask for several paths."""
        key = np.asarray(xi).tobytes()
        if key not in self._starts:
            self._starts[key] = ridge(xi)
        return self._starts[key]

    @staticmethod
    def _bad_start(failure: str, xi: float) -> str:
        """Why BAR cannot start from a ridge fit that ended so, if it cannot."""
        # Under a ridge only a kept coefficient can be infinite, and it weights nothing.
        harmless = not failure or (xi > 0 and failure == SEPARATED)
        return "" if harmless else f"{NO_START}, {failure}"

    def _widened(self, path: Path, places: Ints) -> Path:
        """The path of a smaller problem, whose parameters stand at `places` in this one."""
        params = np.zeros((len(path.params), len(self.problem.model.start)))
        params[:, places] = path.params
        return Path(params, path.failures)

    def _collect(self, points: Iterator[Point], size: int) -> Path:
        params, failures = zip(*((point.params, point.failure) for point in points), strict=True)
        rest = Path.given_up(size - len(params), len(params[0]), failures[-1])
        return Path.joined([Path(np.array(params), list(failures)), rest])


class StagedSolver(Solver, ABC):
    """Gives the paths of separable penalties and of BAR a few λ at a time."""

    def path(self, penalty: Penalty, grid: Grid) -> Path:
        if isinstance(penalty, Separable | BAR):
            return Path.joined(list(self.stages(penalty, grid)))
        return super().path(penalty, grid)

    def stages(self, penalty: Penalty, grid: Grid) -> Iterator[Path]:
        if isinstance(penalty, Separable):
            return self._set_path(penalty, grid.lam)
        if isinstance(penalty, BAR):
            return self._limits(penalty, grid)
        return super().stages(penalty, grid)

    @abstractmethod
    def _set_path(self, penalty: Separable, lambdas: Floats) -> Iterator[Path]: ...

    @abstractmethod
    def _limits(self, penalty: BAR, grid: Grid) -> Iterator[Path]: ...
