"""What a solver is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim._util.renamed import also_named
from bar_sim.models.base import Model
from bar_sim.models.rotation import orthonormalised

TOL = 1e-7


@also_named(allowed="included", kept="unpenalised", free="unpenalised_places")
@dataclass(frozen=True)
class Problem:
    """A model, and the role of each of its coefficients.

    Those not `included` stay 0, and the `unpenalised` are never shrunk. `weights` multiply λ, and
    `start` replaces the model's own starting point. Coordinate descent visits the coefficients
    in rising `rank`, which by default is their own order. Those with one label in `groups` are
    in or out together.
    """

    model: Model
    included: Bools
    unpenalised: Bools
    weights: Floats | None = None
    start: Floats | None = None
    rank: Floats | None = None
    groups: Ints | None = None
    #: Whether `weights` already hold those of a pilot fit.
    is_adapted: bool = False
    #: The size of the step, on the scale of the fit, at which a search may end.
    tol: float = TOL
    #: How many other columns were candidates, before screening left them out.
    n_screened_out: int = 0
    #: By coefficient: 1 if it may not be negative, −1 if it may not be positive, and otherwise 0.
    signs: Floats | None = None

    @classmethod
    def of(cls, model: Model) -> Self:
        """Penalise every coefficient."""
        return cls(model, np.ones(model.n_coef, dtype=bool), np.zeros(model.n_coef, dtype=bool))

    @cached_property
    def penalised(self) -> Ints:
        """In the order in which they are visited, with each group's side by side."""
        is_estimated = self.model.estimable[: len(self.unpenalised)] & self.included
        found = (is_estimated & ~self.unpenalised).nonzero()[0]
        keys = [key[found] for key in (self.groups, self.rank) if key is not None]
        return found[np.lexsort(keys)] if keys else found

    @property
    def is_all_penalised(self) -> bool:
        """Whether `penalised` is every parameter, in their own order."""
        is_in_order = self.groups is None and self.rank is None
        return is_in_order and len(self.penalised) == len(self.model.start)

    @cached_property
    def moving(self) -> Ints:
        """All the parameters that are estimated."""
        both = np.append(self.penalised, self.unpenalised_places)
        return np.sort(both) if self.groups is None else both

    @cached_property
    def widths(self) -> Ints | None:
        """Along `penalised`: each group's width at its first place, and 0 at its others."""
        if self.groups is None:
            return None
        firsts = np.flatnonzero(np.diff(self.groups[self.penalised], prepend=-1))
        widths = np.zeros(len(self.penalised), dtype=np.int64)
        widths[firsts] = np.diff(firsts, append=len(widths))
        return widths

    @cached_property
    def blocks(self) -> list[slice]:
        """The places in `penalised` of each group, or of each single coefficient."""
        widths = np.ones(len(self.penalised), dtype=int) if self.widths is None else self.widths
        return [slice(j, j + width) for j, width in enumerate(widths.tolist()) if width]

    def sizes(self, values: Floats) -> Floats:
        """For values along `penalised`: each one's absolute value, or its group's norm."""
        return np.abs(values) if self.widths is None else np.sqrt(self._group_sums(values**2))

    def group_means(self, values: Floats) -> Floats:
        """For values along `penalised`: the mean of each one's group."""
        if self.widths is None:
            return values
        return self._group_sums(values) / self._group_sums(np.ones(len(values)))

    def _group_sums(self, values: Floats) -> Floats:
        if self.widths is None or not values.size:
            return values
        firsts = np.flatnonzero(self.widths)
        return np.repeat(np.add.reduceat(values, firsts), self.widths[firsts])

    def orthonormalised(self, rotates: bool = True) -> tuple[Self, Any]:
        """The problem that a solver takes, and the matrix T with β = Tγ, if it `rotates` groups."""
        if self.groups is None:
            return self, None
        model, rotation = (
            orthonormalised(self.model, self.groups) if rotates else (self.model, None)
        )
        rotated = replace(self, model=model, start=None)
        weights = np.ones(model.n_coef) if self.weights is None else self.weights.copy()
        weights[rotated.penalised] *= rotated.sizes(np.ones(len(rotated.penalised)))  # √d.
        return replace(rotated, weights=weights), rotation

    @cached_property
    def unpenalised_places(self) -> Ints:
        """The unpenalised coefficients and the nuisance parameters."""
        estimated = self.model.estimable.copy()
        estimated[: len(self.unpenalised)] &= self.included & self.unpenalised
        return estimated.nonzero()[0]

    @cached_property
    def lower(self) -> Floats:
        return np.asarray(self.model.lower, dtype=float)

    @cached_property
    def has_unpenalised(self) -> bool:
        """Whether some coefficient is estimated without a penalty."""
        return bool((self.unpenalised_places < self.model.n_coef).any())

    @cached_property
    def penalty_weights(self) -> Floats:
        return (
            np.ones(len(self.penalised)) if self.weights is None else self.weights[self.penalised]
        )

    @cached_property
    def penalised_signs(self) -> Floats | None:
        """Along `penalised`. None if none of those is constrained."""
        signs = None if self.signs is None else self.signs[self.penalised]
        return signs if signs is not None and signs.any() else None

    @cached_property
    def signs_by_parameter(self) -> Floats:
        signs = np.zeros(len(self.model.start))
        signs[: self.model.n_coef] = 0.0 if self.signs is None else self.signs
        return signs

    def initial(self, params: Floats | None = None) -> Floats:
        """A starting point in which only what is to be estimated leaves the model's own."""
        given = self.start if params is None else params
        initial = self.model.start.copy()
        if given is not None:
            for moving in (self.penalised, self.unpenalised_places):
                initial[moving] = given[moving]
        return initial

    def without_penalty(self, support: Bools | bool = True) -> Self:
        """The unpenalised problem in the unpenalised coefficients and those in `support`."""
        included = self.included & (self.unpenalised | support)
        return replace(self, included=included, unpenalised=included)

    def within(self, support: Bools) -> tuple[Self, Ints]:
        """The problem in `support` and the unpenalised coefficients, and its parameters' places.

        A model that can do so leaves the other columns out, so that its Hessian is small.
        """
        included = self.included & (self.unpenalised | support)
        if included.all() or not self.model.can_drop_columns:
            return replace(self, included=included), np.arange(len(self.model.start))
        chosen = np.flatnonzero(included)
        places = np.append(chosen, np.arange(len(included), len(self.model.start)))
        by_coefficient: dict[str, Any] = {
            name: None if (values := getattr(self, name)) is None else values[chosen]
            for name in ("included", "unpenalised", "weights", "rank", "groups", "signs")
        }
        start = None if self.start is None else self.start[places]
        model = self.model.with_columns(chosen)
        return replace(self, model=model, start=start, **by_coefficient), places

    def strongest_first(self) -> Self:
        """Ranked by the gradient, so that the columns' order does not choose a local minimum."""
        if self.rank is not None:
            return self
        rank, gradient = np.zeros(self.model.n_coef), self.model.gradient(self.model.start)[1]
        rank[self.penalised] = -self.sizes(gradient[self.penalised])
        return replace(self, rank=rank)

    def adapted_to(self, pilot: Floats, power: float = 1.0, keeps_signs: bool = False) -> Self:
        """Weight each coefficient by 1/|pilot| to this power; one whose pilot is 0 stays 0."""
        size, signs, own = np.zeros(len(self.unpenalised)), self.signs, self.penalised
        size[own] = self.sizes(pilot[own]) ** power
        if keeps_signs:
            signs = np.zeros(len(size)) if signs is None else signs.copy()
            size[own] *= signs[own] * pilot[own] >= 0
            signs[own] = np.sign(pilot[own])
        weights = (1 if self.weights is None else self.weights) / np.where(size > 0, size, 1.0)
        included = self.included & (self.unpenalised | (size > 0))
        return replace(self, included=included, weights=weights, signs=signs, is_adapted=True)


class Point(NamedTuple):
    """Parameters with the loss and its derivatives there, and why they are no solution, if so."""

    params: Floats
    loss: float
    gradient: Floats
    hessian: Floats
    failure: str = ""

    @classmethod
    def at(cls, problem: Problem, params: Floats) -> "Point":
        return cls(params, *problem.model.derivatives(params))


@dataclass(frozen=True)
class Grid:
    """Tuning values, from the smallest model to the largest. `xi` is BAR's ξ, or a variant."""

    lam: Floats
    xi: Floats = field(default_factory=lambda: np.array([np.nan]))

    def __len__(self) -> int:
        return len(self.lam) * len(self.xi)

    def __getitem__(self, index: int) -> tuple[float, float]:
        """(λ, ξ), with ξ changing fastest."""
        row, column = divmod(index, len(self.xi))
        return float(self.lam[row]), float(self.xi[column])


@dataclass(frozen=True)
class Path:
    """One row of parameters for each point of a grid, and why it is no solution, if it is not.

    Rows are NaN past the point at which the solver gave up.
    """

    params: Floats
    failures: list[str]

    def __getitem__(self, rows: slice) -> "Path":
        return Path(self.params[rows], self.failures[rows])

    @classmethod
    def of(cls, points: Sequence[Point]) -> "Path":
        return cls(np.array([point.params for point in points]), [p.failure for p in points])

    @classmethod
    def joined(cls, pieces: Sequence["Path"]) -> "Path":
        if len(pieces) == 1:
            return pieces[0]
        failures = [failure for piece in pieces for failure in piece.failures]
        return cls(np.concatenate([piece.params for piece in pieces]), failures)

    @classmethod
    def given_up(cls, n_rows: int, width: int, cause: str) -> "Path":
        cause = f"there is no fit: already at a larger lambda, {cause}"
        return cls(np.full((n_rows, width), np.nan), [cause] * n_rows)
