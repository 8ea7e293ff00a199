"""A model whose groups of columns are orthonormal, so that their coding does not matter."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.models.base import Model
from bar_sim.models.matrix import block_matrix


def orthonormalised(model: Model, groups: Ints) -> tuple[Model, Any]:
    """The model in γ, and the matrix T with β = Tγ. `groups` labels each coefficient.

    Where a group's columns are dependent, the surplus γ are not estimable.
    """
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    bases = []
    for size in np.unique(sizes[sizes > 1]).tolist():
        members = order[starts[sizes == size, None] + np.arange(size)]
        values, vectors = np.linalg.eigh(model.covariances(members))
        spanned = values > 1e-10 * values[:, -1:]
        vectors *= model.estimable[members][:, :, None]
        bases.append((members, vectors / np.sqrt(np.where(spanned, values, np.inf))[:, None, :]))
    rotation = block_matrix(bases, len(model.start))
    own = getattr(model, "rotated", None)
    return own(bases) if own else Rotated(model, bases, rotation), rotation


class Rotated(Model):
    """Any model, by the chain rule."""

    def __init__(self, model: Model, bases: Sequence[tuple[Ints, Floats]], rotation: Any) -> None:
        self._model, self._rotation = model, rotation.toarray()
        self.quadratic, self.can_separate = model.quadratic, model.can_separate
        self.n, self.n_events, self.design_effect = model.n, model.n_events, model.design_effect
        self.scale, self.start, self.estimable = model.scale, model.start, model.estimable.copy()
        for groups, basis in bases:
            self.estimable[groups] = basis.any(axis=1)

    @property
    def lower(self) -> Floats:
        return self._model.lower

    def loss(self, params: Floats) -> float:
        return self._model.loss(self._rotation @ params)

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        loss, gradient = self._model.gradient(self._rotation @ params)
        return loss, gradient @ self._rotation

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        loss, gradient, hessian = self._model.derivatives(self._rotation @ params)
        return loss, gradient @ self._rotation, self._rotation.T @ hessian @ self._rotation

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        raise TypeError("split the model before it is rotated: each fold has its own basis")

    def criteria(self, path: Floats) -> Floats:
        return self._model.criteria(path @ self._rotation.T)

    def dispersion(self, loss: float) -> float:
        return self._model.dispersion(loss)

    def _mapped(self, function: Callable[[Any, Floats], Model], params: Floats) -> Self:
        other = copy.copy(self)
        other._model = self._model._mapped(function, self._rotation @ params)
        return other

    def _pooled(self, function: Callable[[Any, Floats], Floats], path: Floats) -> Floats:
        return self._model._pooled(function, path @ self._rotation.T) @ self._rotation

    def _off_saddle(self, params: Floats, hessian: Floats) -> Floats | None:
        return self._model._off_saddle(params, hessian)  # Nuisance parameters are not rotated.

    def runaway(self, params: Floats) -> str:
        return self._model.runaway(self._rotation @ params)
