"""What the solvers and the tuning rules ask of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints


class Model(ABC):
    """A loss of D/2, half the deviance, in a vector of parameters.

    The parameters are the coefficients, on the scale of the fit, followed by any nuisance
    parameters. A subclass sets the attributes below and defines the three abstract methods.

    Attributes
    ----------
    n, n_events : int
        The numbers of subjects and of events.
    scale : ndarray
        For each coefficient, what divides it to give it on the input scale.
    start : ndarray
        For each parameter, a finite first value. Those of the coefficients are 0.
    estimable : ndarray of bool
        For each parameter, whether the data say something about it. The rest stay at `start`.
    """

    #: Whether the Hessian is constant, so that one quadratic problem is the whole fit.
    quadratic: bool = False
    #: Whether too many coefficients can order the events perfectly, and so run to infinity.
    can_separate: bool = False
    #: Whether it defines `with_columns`, which makes a fit with many columns much quicker.
    can_drop_columns: ClassVar[bool] = False
    #: Whether the loss is known to be convex.
    _is_convex: ClassVar[bool] = False

    n: Any
    n_events: Any
    #: By how much unequal sampling weights inflate a variance, and so a difference of deviances.
    design_effect: float = 1.0
    scale: Floats
    start: Floats
    estimable: Bools

    @abstractmethod
    def loss(self, params: Floats) -> float: ...

    @abstractmethod
    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        """The loss, its gradient and its Hessian."""

    @abstractmethod
    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        """The model of the training rows, and that of the test rows in the same parameters."""

    @property
    def n_coef(self) -> int:
        return len(self.scale)

    @property
    def lower(self) -> Floats:
        """Lower bounds; only nuisance parameters may have finite ones."""
        return np.full(len(self.start), -np.inf)

    def with_columns(self, chosen: Ints) -> Self:
        """The same model in some of its coefficients, and all of its nuisance parameters."""
        raise TypeError(f"{type(self).__name__} sets can_drop_columns, and lacks with_columns")

    def split_copies(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        """`split` for rows that count subjects, from how many of each are in either part."""
        raise TypeError(f"{type(self).__name__} takes no counts of subjects")

    def covariances(self, groups: Ints) -> Floats:
        """Z′Z/n of each row of `groups`, which are sets of coefficients of one size.

        A model without a `design` gives its Hessian, which is as free of the columns' coding.
        """
        if (design := getattr(self, "design", None)) is not None:
            return design.covariances(groups)
        blocks = self.derivatives(self.start)[2][groups[:, :, None], groups[:, None, :]]
        return blocks / np.maximum(blocks.diagonal(0, 1, 2).mean(axis=1), 1e-300)[:, None, None]

    def score_residuals(self, params: Floats) -> Floats | None:
        """Each subject's part of the gradient. With these, standard errors are the sandwich."""
        return None

    def held_out(self, path: Floats) -> Floats:
        """The deviance that cross-validation adds up, for each row of parameters."""
        return np.array([2 * self.loss(params) for params in path])

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        """The loss and its gradient, where the Hessian is not needed."""
        return self.derivatives(params)[:2]

    def criterion(self, params: Floats) -> tuple[float, Floats]:
        """−2ℓ and its gradient, for MIC and BIC."""
        loss, gradient = self.gradient(params)
        return 2 * loss / self.design_effect, 2 * gradient / self.design_effect

    def criteria(self, path: Floats) -> Floats:
        """−2ℓ at each row of parameters."""
        return np.array([self.criterion(params)[0] for params in path])

    def _deviance_in_gcv(self, params: Floats) -> float:
        return 2 * self.loss(params)

    def dispersion(self, loss: float) -> float:
        """What divides a small change in the deviance to give the change in `criterion`."""
        return self.design_effect

    def saturated(self, path: Floats) -> Bools:
        """The rows of parameters that all but reproduce the data. A large search ends there."""
        return np.zeros(len(path), dtype=bool)

    @property
    def _centre(self) -> Floats:
        """What was taken from each column, where that is needed to pool several models."""
        return np.zeros(self.n_coef)

    def _moved(self, shift: Floats) -> Self:
        """With `shift` added to each row of z. A loss may ignore that."""
        return self

    def _mapped(self, function: Callable[[Any, Floats], "Model"], params: Floats) -> "Model":
        """`function(model, params)`. A model that is made of others applies it to each of those."""
        return function(self, params)

    def _pooled(self, function: Callable[[Any, Floats], Floats], path: Floats) -> Floats:
        """The same for a function that gives a gradient at each row of parameters."""
        return function(self, path)

    def _off_saddle(self, params: Floats, hessian: Floats) -> Floats | None:
        """A point to start again from, if a search has stuck at a saddle of the loss."""
        return None

    def runaway(self, params: Floats) -> str:
        """Why these parameters are on their way to infinity, if they are."""
        return ""
