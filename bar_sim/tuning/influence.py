"""A choice of λ that rests on the held-out loss of one subject."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri

from bar_sim._util.numeric import Floats, Ints
from bar_sim.models.base import Model


def overruled(by_fold: Floats, best: int, path: Floats, model: Model) -> tuple[int, int] | None:
    """A point of the path that fits far better, and the one fold that speaks against it."""
    with np.errstate(invalid="ignore"):
        worse = by_fold - by_fold[:, [best]]
    points = best + ((worse[:, best:] < 0).sum(axis=0) >= max(len(worse) - 1, 2)).nonzero()[0]
    if not points.size or not (points := points[path[points, : model.n_coef].any(axis=1)]).size:
        return None
    others = np.sort(worse[:, points], axis=0)[:-1].sum(axis=0)
    point = int(points[np.argmin(others)])
    chosen, other = model.criteria(path[[best, point]])
    if chosen - other > chdtri(np.count_nonzero(path[point, : model.n_coef]), 1e-6):
        return point, int(np.argmax(worse[:, point]))
    return None


def decisive_row(test: Ints, excess: Callable[[Ints], float], others: float) -> int | None:
    """The row without which the better fit would win clearly, if there is one.

    `excess` is by how much that fit's deviance is the larger in some of the fold's rows, and
    `others` is the same in all the other folds.
    """
    suspects = test
    while len(suspects) > 1:
        suspects = max(np.array_split(suspects, 2), key=excess)
    if len(test) < 2:
        return None
    rest, own = others + excess(np.setdiff1d(test, suspects)), excess(suspects)
    return int(suspects[0]) if rest < others / 2 < 0 and own > -rest else None
