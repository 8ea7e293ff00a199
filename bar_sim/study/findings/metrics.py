"""The metrics, each a statistic of one number per replication, with its Monte Carlo error."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bar_sim._numeric import Floats, Ints
from bar_sim.study.planning.plan import Plan, Settings


@dataclass(frozen=True)
class Metric:
    """`statistic` is mean, median, sd, or size (the absolute value of the mean).

    `step` is the least by which a count or a share can change in one replication.
    """

    heading: str
    column: str
    statistic: str = "mean"
    digits: int = 3
    step: float | None = None

    def estimate(self, values: Floats) -> tuple[float, float]:
        """The statistic and its standard error, from the replications that have a value."""
        values = values[~np.isnan(values)]
        n = len(values)
        if n < (2 if self.statistic == "sd" else 1):
            return np.nan, np.nan
        value = float(self._of(values))
        if n == 1:
            return value, np.nan
        if self.statistic in ("mean", "size"):
            return value, float(values.std(ddof=1) / np.sqrt(n))
        return value, _bootstrap(lambda rows: self._of(values[rows]), n)

    def difference(self, first: Floats, second: Floats) -> tuple[float, float]:
        """The statistic of `first` less that of `second`, paired by replication."""
        if self.statistic == "mean" or len(first) < 2:
            return self.estimate(first - second)
        resampled = _bootstrap(
            lambda rows: self._of(first[rows]) - self._of(second[rows]), len(first)
        )
        return float(self._of(first) - self._of(second)), resampled

    def _of(self, values: Floats) -> Floats:
        """The statistic along the last axis."""
        match self.statistic:
            case "median":
                return np.median(values, axis=-1)
            case "sd":
                return values.std(ddof=1, axis=-1)
            case "size":
                return np.abs(values.mean(axis=-1))
        return values.mean(axis=-1)


def _bootstrap(statistic: Callable[[Ints], Floats], n: int) -> float:
    """The standard error from 400 samples; from 100 where n makes them dear and it tiny."""
    rng, resamples = np.random.default_rng(0), 400 if n <= 10_000 else 100
    batch = -(-100_000 // n)  # Samples at a time, so that memory stays small.
    sizes = [min(batch, resamples - done) for done in range(0, resamples, batch)]
    found = np.concatenate([statistic(rng.integers(n, size=(size, n))) for size in sizes])
    return float(found.std(ddof=1))


METRICS = {
    "mse": Metric("MSE", "squared_error"),
    "mse_sd": Metric("SD", "squared_error", "sd"),
    "mmse": Metric("MMSE", "weighted_error", "median"),
    "mmse_sd": Metric("SD", "weighted_error", "sd"),
    "mab": Metric("MAB", "absolute_error", digits=2),
    "mspe": Metric("MSPE", "cv_error", digits=2),
    "tp": Metric("TP", "tp", digits=2, step=1),
    "fp": Metric("FP", "fp", digits=2, step=1),
    "fn": Metric("FN", "fn", digits=2, step=1),
    "misc": Metric("MisC", "misc", digits=2, step=1),
    "sm": Metric("SM", "sm", digits=2, step=0.1),
    "tm": Metric("TM", "tm", step=1),
    "g": Metric("G", "g", step=0.1),
    "bias": Metric("Bias", "bias"),
    "interior": Metric("Inside grid", "interior", digits=2),
    "redraws": Metric("Redraws", "redraws", digits=2),
}
#: For a score, or a nuisance parameter such as gamma:
#: gamma_mean, gamma_sd, gamma_bias and gamma_abs_bias.
_OF_NUISANCE = {
    "_abs_bias": ("|Bias| {}", "{}_error", "size"),
    "_bias": ("Bias {}", "{}_error", "mean"),
    "_mean": ("Mean {}", "{}_estimate", "mean"),
    "_sd": ("SD {}", "{}_estimate", "sd"),
}


def metric(name: str) -> Metric | None:
    if name in METRICS:
        return METRICS[name]
    for suffix, (heading, column, statistic) in _OF_NUISANCE.items():
        if name.endswith(suffix):
            parameter = name.removesuffix(suffix)
            return Metric(heading.format(parameter), column.format(parameter), statistic)
    return None


def in_units(column: str) -> tuple[str, int]:
    """A table's column is a metric, or with `_percent` a hundred times one."""
    return column.removesuffix("_percent"), 100 if column.endswith("_percent") else 1


def with_derived(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that follow from the stored ones."""
    misc = rows["fp"] + rows["fn"]
    estimates, truths, scores = (
        _as_columns(rows[name]) for name in ("nuisance", "true_nuisance", "scores")
    )
    errors = (estimates - truths).dropna(axis=1, how="all").add_suffix("_error")
    return rows.assign(misc=misc, tm=((misc == 0) * 1.0).where(misc.notna())).join(
        [estimates.add_suffix("_estimate"), errors, scores.add_suffix("_estimate")]
    )


def _as_columns(maps: pd.Series) -> pd.DataFrame:
    records = list(map(dict, maps))
    return pd.DataFrame(records if any(records) else None, index=maps.index)


def subject(name: str) -> str | None:
    """The parameter or score that a metric is about: gamma, of gamma_sd."""
    suffix = next((s for s in _OF_NUISANCE if name.endswith(s) and name not in METRICS), None)
    return name.removesuffix(suffix) if suffix else None


def asked_for(plan: Plan) -> list[str]:
    """The metrics of a plan's tables and claims."""
    columns = (in_units(str(c))[0] for table in tables_of(plan).values() for c in table["columns"])
    return list(dict.fromkeys([*columns, *(str(claim["metric"]) for claim in plan.claims)]))


def tables_of(plan: Plan) -> dict[str, Settings]:
    """A plan without tables gets one."""
    scores = dict.fromkeys(name for _, method in plan.fits() for name in method.scores)
    usual = ["mse", "mmse", "mab", "tp", "fp", "sm", "tm_percent"]
    return plan.tables or {"table1": {"columns": [*usual, *(f"{name}_mean" for name in scores)]}}


def available(columns: Iterable[str]) -> list[str]:
    """The names of all metrics of rows that have these columns."""
    parameters = sorted(c.removesuffix("_estimate") for c in columns if c.endswith("_estimate"))
    return [*METRICS, *(name + suffix for name in parameters for suffix in reversed(_OF_NUISANCE))]
