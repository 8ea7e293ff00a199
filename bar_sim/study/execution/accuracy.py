"""How close each replication's estimate is to the truth."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats

OF_ESTIMATES = ("squared_error", "weighted_error", "absolute_error", "bias")
SCORES = (*OF_ESTIMATES, "tp", "fp", "fn", "sm", "g")
#: A group is selected if any of its coefficients is, and a signal if any is one.
GROUP_COUNTS = ("group_tp", "group_fp", "group_fn", "group_tn")


class Truth(NamedTuple):
    """A sample without its data, which a block of replications could not hold."""

    coef: Floats
    covariance: Floats | None
    nuisance: Mapping[str, float]
    groups: Sequence[int] | None
    redraws: int

    @classmethod
    def of(cls, sample: Any) -> Self:
        nuisance = dict(sample.nuisance)
        if getattr(sample.y, "_longest", None) is not None:  # It is of times.
            seen = sample.y.event | getattr(sample.y, "competing", False)
            nuisance.setdefault("censored", 1 - float(seen.mean()))
        return cls(sample.coef, sample.covariance, nuisance, sample.groups, sample.redraws)


def score(coefs: Floats, samples: Sequence[Truth]) -> dict[str, Floats]:
    """Each of SCORES for rows of estimates, against the truth of the matching samples."""
    truth = np.array([sample.coef for sample in samples], dtype=float)
    errors, selected, signal = coefs - truth, coefs != 0, truth != 0
    tp = (selected & signal).sum(axis=1)
    sizes = np.sqrt(selected.sum(axis=1) * signal.sum(axis=1))
    counts = {}
    if any(sample.groups is not None for sample in samples):
        by_row = list(map(_group_counts, selected, signal, samples))
        counts = dict(zip(GROUP_COUNTS, np.transpose(by_row), strict=True))
    return counts | {
        "squared_error": (errors**2).sum(axis=1),
        "weighted_error": np.array(list(map(_weighted, errors, samples))),
        "absolute_error": np.abs(errors).sum(axis=1),
        "bias": (errors * np.sign(truth)).sum(axis=1) / np.maximum(signal.sum(axis=1), 1),
        "tp": tp,
        "fp": (selected & ~signal).sum(axis=1),
        "fn": (~selected & signal).sum(axis=1),
        "sm": tp / np.maximum(sizes, 1),
        "g": np.array(list(map(_grouping, selected != signal, samples))),
    }


def _weighted(error: Floats, sample: Truth) -> float:
    return float(error @ (error if sample.covariance is None else sample.covariance @ error))


def _grouping(wrong: Bools, sample: Truth) -> float:
    """The share of coefficients whose whole group is rightly selected or rightly left out."""
    if sample.groups is None:
        return np.nan
    groups = np.asarray(sample.groups)
    return 1 - np.isin(groups, groups[wrong]).mean()


def _group_counts(selected: Bools, signal: Bools, sample: Truth) -> list[float]:
    if sample.groups is None:
        return [np.nan] * 4
    groups = np.unique(sample.groups, return_inverse=True)[1]
    chosen, true = np.bincount(groups, selected) > 0, np.bincount(groups, signal) > 0
    return [
        float(np.sum(a & b))
        for a, b in ((chosen, true), (chosen, ~true), (~chosen, true), (~chosen, ~true))
    ]
