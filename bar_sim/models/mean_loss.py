"""The mean of several models' losses, in one set of parameters. Each is of one imputation."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Floats, Ints
from bar_sim.models.base import Model


class MeanLoss(Model):
    """The columns have the centre and the scale of all the imputations together.

    Each model has its own. Its column is `shifts + z`, times `ratios`, on the common scale. So its
    parameters are the common ones times `ratios`, which are 1 for the nuisance parameters.
    """

    def __init__(
        self, models: Sequence[Model], shifts: Floats, ratios: Floats, scale: Floats
    ) -> None:
        self._unmoved, self._shifts, self.ratios, self.scale = models, shifts, ratios, scale
        self.models = [one._moved(shift) for one, shift in zip(models, shifts, strict=True)]
        first = models[0]
        self.n, self.n_events, self.start = first.n, first.n_events, first.start
        self.quadratic, self.can_separate = first.quadratic, first.can_separate
        self.estimable = np.any([one.estimable for one in models], axis=0)
        vars(self).update(can_drop_columns=first.can_drop_columns, _is_convex=first._is_convex)

    @classmethod
    def of(cls, models: Sequence[Model], shifts: Any = 0.0, units: Any = 1.0) -> Self:
        """Each model's input is `shifts + x`, times `units`, on the common input's scale."""
        size, n_others = models[0].n_coef, len(models[0].start) - models[0].n_coef
        centres = units * (shifts + np.array([one._centre for one in models]))
        scales = units * np.array([one.scale for one in models])
        varies, centres = (
            np.array([one.estimable[:size] for one in models]),
            centres - centres.mean(axis=0),
        )
        spread = np.sqrt(np.mean(varies * scales**2 + centres**2, axis=0))
        scale = np.where(varies.any(axis=0), spread, 1.0)
        ratios = np.hstack([scales / scale, np.ones((len(models), n_others))])
        return cls(models, centres / scales * varies.any(axis=0), ratios, scale)

    @property
    def design_effect(self) -> float:
        return self.models[0].design_effect

    @design_effect.setter
    def design_effect(self, value: float) -> None:
        for one in (*self.models, *self._unmoved):
            one.design_effect = value

    @property
    def lower(self) -> Floats:
        return self.models[0].lower

    def loss(self, params: Floats) -> float:
        return float(np.mean([one.loss(own) for one, own in self._each(params)]))

    def gradient(self, params: Floats) -> tuple[float, Floats]:
        return self._mean([one.gradient(own) for one, own in self._each(params)])

    def criterion(self, params: Floats) -> tuple[float, Floats]:
        return self._mean([one.criterion(own) for one, own in self._each(params)])

    def derivatives(self, params: Floats) -> tuple[float, Floats, Floats]:
        found = [one.derivatives(own) for one, own in self._each(params)]
        hessian = sum(own[2] * r * r[:, None] for own, r in zip(found, self.ratios, strict=True))
        return *self._mean(found), np.asarray(hessian) / len(found)

    def held_out(self, path: Floats) -> Floats:
        return np.mean([one.held_out(own) for one, own in self._each(path)], axis=0)

    def criteria(self, path: Floats) -> Floats:
        return np.mean([one.criteria(own) for one, own in self._each(path)], axis=0)

    def _deviance_in_gcv(self, params: Floats) -> float:
        return float(np.mean([one._deviance_in_gcv(own) for one, own in self._each(params)]))

    def saturated(self, path: Floats) -> Any:
        return self.models[0].saturated(path * self.ratios[0])

    def dispersion(self, loss: float) -> float:
        return self.models[0].dispersion(loss)

    def runaway(self, params: Floats) -> str:
        return self.models[0].runaway(params * self.ratios[0])

    def covariances(self, groups: Ints) -> Floats:
        ratios, shifts = self.ratios[:, groups, None], self._shifts[:, groups, None]
        own = np.array([one.covariances(groups) for one in self._unmoved])
        return np.mean((own + shifts * shifts.mT) * ratios * ratios.mT, axis=0)

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        return self._of_parts([one.split(train, test) for one in self._unmoved])

    def split_copies(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        return self._of_parts([one.split_copies(train, test) for one in self._unmoved])

    def _of_parts(self, parts: Sequence[tuple[Model, Model]]) -> tuple[Self, Self]:
        trainings, tests = zip(*parts, strict=True)
        training = self.of(trainings, self._shifts, self.ratios[:, : self.n_coef])
        return training, type(self)(tests, training._shifts, training.ratios, training.scale)

    def with_columns(self, chosen: Ints) -> Self:
        places = np.append(chosen, np.arange(self.n_coef, len(self.start)))
        models = [one.with_columns(chosen) for one in self._unmoved]
        return type(self)(
            models, self._shifts[:, chosen], self.ratios[:, places], self.scale[chosen]
        )

    def _mapped(self, function: Callable[[Any, Floats], Model], params: Floats) -> Self:
        other = copy.copy(self)
        other.models = [function(one, own) for one, own in self._each(params)]
        other.n = other.models[0].n
        return other

    def _pooled(self, function: Callable[[Any, Floats], Floats], path: Floats) -> Floats:
        found = np.array([function(one, own) for one, own in self._each(path)])
        return np.mean(found * self.ratios[:, None], axis=0)

    def _off_saddle(self, params: Floats, hessian: Floats) -> Floats | None:
        return self.models[0]._off_saddle(params, hessian)  # It moves only nuisance parameters.

    def _each(self, params: Floats) -> Iterator[tuple[Model, Floats]]:
        return ((one, params * ratio) for one, ratio in zip(self.models, self.ratios, strict=True))

    def _mean(self, found: Sequence[tuple[Any, ...]]) -> tuple[float, Floats]:
        gradients = np.array([own[1] for own in found]) * self.ratios
        return float(np.mean([own[0] for own in found])), gradients.mean(axis=0)
