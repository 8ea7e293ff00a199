"""Whether a cross-validated choice rests on one row, or on one draw of the folds."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.models.base import Model
from bar_sim.solvers import Grid
from bar_sim.tuning.base import Scores, first_least
from bar_sim.tuning.folds import Folds, held_out_counts, splits
from bar_sim.tuning.influence import decisive_row, overruled
from bar_sim.tuning.tuned import Tuned


class FoldFit(NamedTuple):
    """The path on a fold's training rows, and the model of any of its held-out rows."""

    path: Floats
    model_of: Callable[[Ints], Model]


def swayed_by(
    tuned: Tuned, scores: Scores, folds: Folds, refit: Callable[[Grid, Ints, Ints], FoldFit]
) -> tuple[int, int] | None:
    """The row that alone decides the choice, and the point that would win without it.

    `folds` is the first draw of the folds. `refit` takes a grid, and training and test rows.
    """
    if getattr(folds, "ndim", 1) == 2:  # A row then counts subjects in several folds.
        return None
    if len(counts := held_out_counts(folds)) > len(scores.shares):
        return None
    by_fold = scores.by_fold[: len(counts)] * counts[:, None]
    found = overruled(by_fold, first_least(scores.mean), tuned.path, tuned.problem.model)
    if not (found and _far_off(tuned, _distant(tuned))[found[0]]):
        return None
    (point, fold), (train, test) = found, list(splits(folds))[found[1]]
    fit = refit(Grid(tuned.lambdas[: point + 1], np.array([tuned.xi])), train, test)
    params = fit.path[[tuned.best, point]]

    def excess(rows: Ints) -> float:
        held_out = fit.model_of(rows)
        return float(np.diff(held_out.held_out(params))[0] * len(rows) / max(held_out.n, 1e-300))

    others = np.delete(by_fold[:, point] - by_fold[:, tuned.best], fold).sum()
    row = decisive_row(test, excess, others)
    return None if row is None else (row, point)


def other_choice(tuned: Tuned, by_fold: Floats, on_other_folds: Iterable[Tuned]) -> int | None:
    """A far-off point that other folds choose. They are tried only if one scores nearly as well."""
    if not np.count_nonzero(
        (by_fold < by_fold[:, tuned.best, None]) & (distant := _distant(tuned))
    ):
        return None
    far = _far_off(tuned, distant)
    worse = by_fold[:, far] - by_fold[:, [tuned.best]]
    close = worse.mean(axis=0) < 3 * worse.std(axis=0, ddof=1) / np.sqrt(len(worse))
    if not (close & (worse.min(axis=0) < 0)).any():
        return None
    for other in on_other_folds:
        place = int(np.argmin(np.abs(tuned.lambdas - other.lambdas[other.best])))
        if far[place]:
            return place
    return None


def _distant(tuned: Tuned) -> Bools:
    """The points of the path whose coefficients are far from the chosen ones."""
    coefs = tuned.path[:, : tuned.problem.model.n_coef]
    lengths, best = np.vecdot(coefs, coefs), tuned.best
    squares = lengths + lengths[best] - 2 * coefs @ coefs[best]
    return (squares > 0.6 * np.maximum(lengths, lengths[best])) & np.isfinite(tuned.scores)


def _far_off(tuned: Tuned, distant: Bools) -> Bools:
    """Those of them whose model would tell another story than the chosen one."""
    model, p = tuned.problem.model, len(tuned.problem.penalised)
    best, sizes, far = tuned.best, tuned.sizes, distant.copy()
    # It always matters if most columns would be lost. Any other change does if the two fits
    # differ by an amount that noise in p columns (at most 20) seldom gives.
    most = sizes[best] - sizes >= max(4, 0.6 * p)
    deviances = model.criteria(tuned.path[np.append(np.flatnonzero(far), best)])
    clear = np.abs(deviances[:-1] - deviances[-1]) > chdtri(np.clip(p, 1, 20), 0.05)
    far[far] = most[far] | clear
    return far
