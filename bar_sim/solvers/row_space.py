"""A ridge problem with more columns than rows, as one with a column for each row at most.

Its solution is a combination of the rows, so the principal components of the penalised columns
lose nothing (Hastie and Tibshirani 2004). Scaled alike, they also make conjugate gradients quick.
"""

from collections.abc import Iterator

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.models.linear_predictor import PredictorModel
from bar_sim.solvers.problem import Problem

_AT_A_TIME = 2000


class RowSpace:
    """`problem` is in the components and then the unpenalised columns, and has these `weights`."""

    def __init__(self, whole: Problem, model: PredictorModel, weights: Floats) -> None:
        self._whole, self._matrix = whole, model.design.matrix
        self._units, n_rows = 1 / np.sqrt(weights[whole.penalised]), self._matrix.n_rows
        values, vectors = np.linalg.eigh(sum(z.T @ z for z in self._scaled_columns()))
        spanned = values > 1e-12 * values.max()
        components = np.sqrt(n_rows) * vectors[:, spanned].T
        self._to_rows = components / values[spanned, None]

        own = whole.unpenalised_places[whole.unpenalised_places < model.n_coef]
        smaller = model.with_other_columns(np.vstack([components, self._matrix.taken(own)]))
        unpenalised = np.arange(smaller.n_coef) >= len(components)
        self.problem = Problem(smaller, np.ones_like(unpenalised), unpenalised, tol=whole.tol)
        self.weights = np.append(n_rows / values[spanned], np.ones(len(own)))

    def widened(self, path: Floats) -> Floats:
        """Rows of its parameters, as those of the whole problem."""
        whole, rank = self._whole, len(self._to_rows)
        params = np.zeros((len(path), len(whole.model.start)))
        by_row = path[:, :rank] @ self._to_rows
        scaled = np.hstack([by_row @ z.T for z in self._scaled_columns()])
        params[:, whole.penalised] = scaled * self._units
        params[:, whole.unpenalised_places] = path[:, rank:]
        return params

    def _scaled_columns(self) -> Iterator[Floats]:
        """In parts, since they may be sparse. On this scale, all have the same penalty."""
        for first in range(0, len(self._units), _AT_A_TIME):
            part = slice(first, first + _AT_A_TIME)
            yield self._matrix.taken(self._whole.penalised[part]) * self._units[part, None]
