"""The rows of a run's CSV files, from the stored fits of one method in one scenario."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bar_sim._util.numeric import Floats
from bar_sim.study.findings.metrics import USUAL, built_in, metric, of_parameters
from bar_sim.study.findings.replicates import NotApplicableError, Replicates

SELECTION = ["coefficient", "signal", "frequency"]
FAILURES = ["status", "cause", "count", "first_replication"]
REMARKS = ["kind", "text", "count"]
SPREAD = ["metric", "q05", "q25", "q50", "q75", "q95"]
ZIP_PLOT = ["estimand", "centile", "lower", "upper"]


def estimates(good: Replicates, asked: Sequence[str]) -> Iterator[tuple[str, float, float]]:
    """Each metric that applies, with its value and Monte Carlo error. `mse` is always first."""
    for name in dict.fromkeys([*USUAL, *of_parameters(good.estimates), *asked]):
        values = values_of(good, name)
        if name == "mse" or not np.isnan(values).all():
            yield name, *metric(name).estimate(values)


def values_of(good: Replicates, name: str) -> Floats:
    try:
        return good.of_metric(name)
    except NotApplicableError:
        return np.full(len(good), np.nan)


def spread(good: Replicates, names: Iterable[str]) -> Iterator[list[Any]]:
    """Quantiles of the one number for each replication that a metric sums up."""
    for name in names:
        values = values_of(good, name)
        if np.isfinite(values).any():
            shares = 0.05, 0.25, 0.5, 0.75, 0.95
            yield [name, *np.quantile(values[np.isfinite(values)], shares)]


def selection(good: Replicates) -> Iterator[list[Any]]:
    """Coefficients count from 1. One that is never selected and never a signal has no row."""
    if (known := np.array([own is not None for own in good.column("selected")], dtype=bool)).any():
        selected, signals = (
            Counter(np.concatenate(good.column(name)[known].tolist()).tolist())
            for name in ("selected", "signals")
        )
        for j in sorted(selected | signals):
            yield [j + 1, int(j in signals), selected[j] / known.sum()]


def failures(bad: Replicates) -> Iterator[list[Any]]:
    kinds = list(zip(bad.column("status"), bad.column("cause"), strict=True))
    for kind, count in sorted(Counter(kinds).items()):
        yield [*kind, count, bad.column("replication")[kinds.index(kind)]]


def remarks(good: Replicates, bad: Replicates, asked: Iterable[str]) -> Iterator[list[Any]]:
    """Notes on the good fits: how searches ended, warnings, retries, and missing metrics."""
    for kind, column in (("ending", "ending"), ("warning", "warnings")):
        for text, count in sorted(Counter(good.column(column)).items()):
            if text:
                yield [kind, text, count]
    for rows, text in ((good, "succeeded when retried"), (bad, "failed again when retried")):
        if retried := (rows.column("attempt") > 1).sum():
            yield ["retry", text, retried]
    for name in asked if len(good) else ():
        ours = built_in(metric(name).measure)
        try:
            count, reason = np.isnan(good.of_metric(name)).sum(), ours and ours.undefined
        except NotApplicableError as error:
            count, reason = len(good), str(error)
        if count:
            yield ["metric", f"{name}: {reason or 'it has no value'}", count]


def zip_plot(good: Replicates, estimands: Iterable[str]) -> Iterator[list[Any]]:
    """Up to 100 intervals less the truth, evenly spaced in their ranking by distance from it."""
    for name in estimands:
        ends = [values_of(good, f"{name}_{end}") for end in ("lower", "upper")]
        lower, upper = np.compress(
            ~np.isnan(ends[0] + ends[1]), ends - values_of(good, f"true_{name}"), 1
        )
        with np.errstate(all="ignore"):
            order = np.argsort(
                np.nan_to_num(np.abs(upper + lower) / (upper - lower)), kind="stable"
            )
        count = min(len(order), 100)
        for centile in (np.arange(count) + 0.5) / count:
            row = order[int(centile * len(order))]
            yield [name, 100 * centile, lower[row], upper[row]]
