"""The rows of a run's CSV files, from the stored fits of one method in one scenario."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from bar_sim.study.findings.metrics import available, metric

SELECTION = ["coefficient", "signal", "frequency"]
FAILURES = ["status", "cause", "count", "first_replication"]
REMARKS = ["kind", "text", "count"]
SPREAD = ["metric", "q05", "q25", "q50", "q75", "q95"]


def estimates(good: pd.DataFrame) -> Iterator[tuple[str, float, float]]:
    """Each metric that applies, with its value and Monte Carlo error. `mse` is always first."""
    for name in available(good.columns):
        values = _values(good, name)
        if name == "mse" or not np.isnan(values).all():
            definition = metric(name)
            assert definition is not None
            yield name, *definition.estimate(values)


def spread(good: pd.DataFrame, names: Iterable[str]) -> Iterator[list[Any]]:
    """Quantiles of the one number for each replication that a metric sums up."""
    for name in names:
        values = _values(good, name)
        if np.isfinite(values).any():
            shares = 0.05, 0.25, 0.5, 0.75, 0.95
            yield [name, *np.quantile(values[np.isfinite(values)], shares)]


def selection(good: pd.DataFrame) -> Iterator[list[Any]]:
    """Coefficients count from 1. One that is never selected and never a signal has no row."""
    rows = good[good["selected"].notna()]
    if not rows.empty:
        selected, signals = (
            Counter(np.concatenate(list(rows[c])).tolist()) for c in ("selected", "signals")
        )
        for j in sorted(selected | signals):
            yield [j + 1, int(j in signals), selected[j] / len(rows)]


def failures(bad: pd.DataFrame) -> Iterator[list[Any]]:
    for (status, cause), alike in bad.groupby(["status", "cause"]):
        yield [status, cause, len(alike), alike["replication"].min()]


def remarks(good: pd.DataFrame, bad: pd.DataFrame) -> Iterator[list[Any]]:
    """How the searches of the good fits ended, what those warned of, and what was retried."""
    for kind, column in (("ending", "ending"), ("warning", "warnings")):
        for text, count in sorted(good[column].value_counts().items()):
            if text:
                yield [kind, text, count]
    for rows, text in ((good, "succeeded when retried"), (bad, "failed again when retried")):
        if retried := (rows["attempt"] > 1).sum():
            yield ["retry", text, retried]


def _values(good: pd.DataFrame, name: str) -> Any:
    definition = metric(name)
    known = definition is not None and definition.column in good
    return good[definition.column].to_numpy(dtype=float) if definition and known else np.empty(0)
