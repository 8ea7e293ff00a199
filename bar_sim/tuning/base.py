"""What a tuning rule is, and what it is shown."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.errors import InputError
from bar_sim.penalties import Penalty
from bar_sim.solvers import Path, Problem


@dataclass(frozen=True)
class Fits:
    """Some points of the whole sample's path. Each array has one entry for each of them."""

    problem: Problem
    penalty: Penalty
    path: Path
    lambdas: Floats
    #: From rows of parameters to their deviance per subject on the rule's own data, if it has any.
    held_out: Callable[[Floats], Floats] | None = None

    @property
    def n(self) -> float:
        """The number of subjects."""
        return self.problem.model.n

    @property
    def sizes(self) -> Ints:
        """The number of non-zero coefficients."""
        return (self.path.params[:, : self.problem.model.n_coef] != 0).sum(axis=1)

    @property
    def deviances(self) -> Floats:
        """−2ℓ at the penalised estimate; for least squares, n·log(RSS/n)."""
        return self.problem.model.criteria(self.path.params)


@dataclass(frozen=True)
class Scores:
    """The score of each point of the grid. There are `stride` points for each λ."""

    #: A row for each fold, with its mean held-out deviance; for a criterion, one row.
    by_fold: Floats
    #: Each fold's share of the held-out subjects, of all the `n_draws` of the folds.
    shares: Floats
    stride: int = 1
    n_draws: int = 1

    @property
    def mean(self) -> Floats:
        return self.shares @ self.by_fold

    @property
    @np.errstate(invalid="ignore")
    def standard_errors(self) -> Floats:
        """Over the folds. More draws of them do not make it smaller."""
        n_folds = len(self.shares) / self.n_draws
        return np.sqrt(self.shares @ (self.by_fold - self.mean) ** 2 / max(n_folds - 1, 1))


@dataclass(frozen=True)
class TuningRule:
    """The base of the rules that choose λ. The least score wins, unless `choose` says otherwise.

    A criterion defines `scores`. A rule with `uses_folds` gets the held-out deviances instead.

    Examples
    --------
    >>> import numpy as np
    >>> from bar_sim import LinearModel
    >>> class HannanQuinn(TuningRule):
    ...     def scores(self, fits):
    ...         return fits.deviances + 2 * np.log(np.log(fits.n)) * fits.sizes
    >>> estimator = LinearModel("bar", tuning=HannanQuinn())
    """

    #: Whether the scores are the deviances of held-out folds.
    uses_folds: ClassVar[bool] = False
    #: How many of the folds are held out in turn. None is all.
    most_folds: ClassVar[int | None] = None
    #: Whether it is an information criterion, which a stepwise search follows only while it falls.
    is_criterion: ClassVar[bool] = True
    #: Whether it goes by the number of non-zero coefficients, which a ridge never changes.
    counts_coefficients: ClassVar[bool] = False
    #: A rise of the score after which a large search need not go on. By default there is none.
    clear_rise: ClassVar[float] = math.inf

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def data(self) -> tuple[Any, ...] | None:
        """The X, y, weights and offset on which it scores, if it has any of its own."""
        return None

    def scores(self, fits: Fits) -> Floats:
        """One score for each of these fits. The path may come in several pieces."""
        raise InputError(f"{type(self).__name__} must define scores(fits)")

    def choose(self, scores: Scores) -> int:
        """The position of the chosen point. Ties go to the smaller model."""
        return first_least(scores.mean)

    def finer_lambdas(self, lambdas: Floats, sizes: Ints) -> Floats | None:
        """A grid to try instead, if this one, with models of these sizes, is too coarse."""
        return None

    def remark(self, size: int, n_penalised: int, n_events: float) -> str:
        """A warning about a choice of this size, if one is due."""
        return ""


def first_least(scores: Floats) -> int:
    """The first score that only the solvers' tolerance separates from the least."""
    finite = scores[np.isfinite(scores)]
    if not finite.size:
        return 0
    first, least = float(finite[0]), float(finite[finite.argmin()])
    return int((scores <= least + (1e-7 * (first - least) + 1e-12 * abs(first))).argmax())
