"""Outcomes whose rows may have weights and an offset."""

import copy
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data.outcome import Outcome, numbers
from bar_sim.errors import InputError, check_choice, listed

WEIGHT_TYPES = ("auto", "counts", "sampling")


class Weighted(Outcome):
    """With `weight_type` "counts", a row of weight k is k subjects. With "sampling", it is one."""

    weights: Floats | None = None
    weight_type = "auto"
    #: Whether the weights count subjects only because they are whole, and nobody has said so.
    counts_by_default = False
    #: What is added to each row's linear predictor.
    offset: Floats | None = None

    def weighted(self, weights: Any = None, weight_type: str = "auto", offset: Any = None) -> Self:
        """A copy with these too. "auto" takes whole numbers for counts, unless it is settled."""
        if weights is not None and self.weights is not None:
            raise InputError("y has weights of its own: give them there or as sample_weight")
        other = copy.copy(self)
        other.counts_by_default &= weight_type == "auto"
        if offset is not None:
            other.offset = row_values("offset", offset, len(self))
        own = self.weights if weights is None else row_values("weight", weights, len(self))
        other._weigh(own, self.weight_type if weight_type == "auto" else weight_type)
        return other

    def _weigh(self, weights: Floats | None, weight_type: str) -> None:
        check_choice("weight_type", weight_type, WEIGHT_TYPES)
        self.weights, self.weight_type, self.copies = weights, weight_type, None
        if weights is None:
            return
        refuse_rows(~np.isfinite(weights), "the weight is missing or infinite")
        refuse_rows(weights < 0, "the weight is negative")
        is_count = self._is_count(weights)
        if weight_type == "counts":
            refuse_rows(
                ~is_count, "the weight is no count of subjects, whole and the same for one,"
            )
        if weight_type == "auto":
            self.weight_type = "counts" if is_count.all() else "sampling"
            self.counts_by_default = bool(is_count.all() and (weights > 1).any())
        if self.counts_subjects and (weights != 1).any():
            self.copies = weights.astype(np.int64)

    def _is_count(self, weights: Floats) -> Bools:
        return (weights % 1 == 0) & (weights <= 2**40)

    def _carried_to(self, taken: Self, rows: Ints) -> Self:
        """Give these rows' weights and offsets to the outcome that was made of them."""
        taken.offset = None if self.offset is None else self.offset[rows]
        taken._weigh(None if self.weights is None else self.weights[rows], self.weight_type)
        taken.counts_by_default = self.counts_by_default
        return taken

    def with_copies(self, copies: Ints) -> Self:
        other = copy.copy(self)
        other._weigh(copies * 1.0, "counts")
        return other

    def normalised(self) -> Self:
        """The same, with any sampling weights scaled to a mean of 1 over the subjects."""
        if self.weights is None or not (self.is_sampled and self.weights.any()):
            return self
        relative, other = self.weights / self.weights.max(), copy.copy(self)
        other.weights = relative / np.average(relative, weights=self._fractions * (relative > 0))
        return other

    @property
    def counts_subjects(self) -> bool:
        return self.weights is not None and self.weight_type == "counts"

    @property
    def is_sampled(self) -> bool:
        return self.weights is not None and self.weight_type == "sampling"

    @property
    def shares(self) -> Floats:
        """How many subjects each row counts for."""
        return self._fractions if self.weights is None else self.weights * self._fractions

    @property
    def _fractions(self) -> Floats:
        """Each row's part of its subject."""
        return np.ones(len(self))

    @property
    def n_subjects(self) -> int:
        return round(self.shares.sum()) if self.counts_subjects else super().n_subjects

    @property
    def design_effect(self) -> float:
        """Kish's: by how much unequal sampling weights inflate a variance."""
        if self.weights is None or not self.is_sampled:
            return 1.0
        mean = np.average(self.weights, weights=self._fractions * (self.weights > 0))
        return float(np.average(self.weights, weights=self.shares) / mean)

    @property
    def _about_weights(self) -> str:
        if self.counts_subjects:
            return f", weights that count {self.shares.sum():,.0f} subjects"
        return ", sampling weights" * self.is_sampled


def row_values(name: str, values: Any, n_rows: int) -> Floats:
    """One finite number for each row. A single one serves for all."""
    given = np.asarray(values)
    array = numbers(name, np.full(n_rows, given) if given.ndim == 0 else given)
    if len(array) != n_rows:
        raise InputError(f"there are {len(array)} values of the {name} for {n_rows} rows")
    refuse_rows(~np.isfinite(array), f"the {name} is missing or infinite")
    return array


def refuse_rows(bad: Any, problem: str) -> None:
    if bad.any():
        raise InputError(f"{problem} in row {listed(np.flatnonzero(bad) + 1)}")
