"""The statistics that sum up a measure over the replications, and their Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bar_sim._util.numeric import Floats, Ints


@dataclass(frozen=True)
class Statistic:
    """`of` works along the last axis. Without a formula for its `error`, that is bootstrapped."""

    of: Callable[[Floats], Floats]
    error: Callable[[Floats], float] | None = None
    least: int = 1

    @property
    def is_sd(self) -> bool:
        return self.of is _sd

    @np.errstate(invalid="ignore", over="ignore")
    def estimate(self, values: Floats) -> tuple[float, float]:
        """The statistic and its standard error, from the replications that have a value."""
        values = values[~np.isnan(values)]
        if len(values) < self.least:
            return np.nan, np.nan
        value = float(self.of(values))
        if len(values) == 1:
            return value, np.nan
        if self.error:
            return value, float(self.error(values))
        return value, _bootstrap(lambda rows: self.of(values[rows]), len(values))

    @np.errstate(invalid="ignore", over="ignore")
    def difference(self, first: Floats, second: Floats) -> tuple[float, float]:
        """The statistic of `first` less that of `second`, paired by replication."""
        if self.of is _mean:
            return STATISTICS["mean"].estimate(first - second)
        error = _bootstrap(lambda rows: self.of(first[rows]) - self.of(second[rows]), len(first))
        return float(self.of(first) - self.of(second)), error


def _bootstrap(statistic: Callable[[Ints], Floats], n: int) -> float:
    """The standard error from 400 samples; from 100 where n makes them slow and it tiny."""
    rng, resamples = np.random.default_rng(0), 400 if n <= 10_000 else 100
    batch = -(-100_000 // n)  # Samples at a time, so that memory stays small.
    sizes = [min(batch, resamples - done) for done in range(0, resamples, batch)]
    found = np.concatenate([statistic(rng.integers(n, size=(size, n))) for size in sizes])
    return float(found.std(ddof=1))


def _mean(values: Floats) -> Floats:
    return values.mean(axis=-1)


def _sd(values: Floats) -> Floats:
    return values.std(ddof=1, axis=-1)


def _error_of_mean(values: Floats) -> float:
    return float(_sd(values) / np.sqrt(len(values)))


def _robust_sd(values: Floats) -> Floats:
    return np.median(np.abs(values - np.median(values, axis=-1, keepdims=True)), axis=-1) / 0.6745


def _root_mean_square(values: Floats) -> Floats:
    return np.sqrt(_mean(values**2))


STATISTICS = {
    "mean": Statistic(_mean, _error_of_mean),
    "median": Statistic(lambda values: np.median(values, axis=-1)),
    "sd": Statistic(_sd, least=2),
    "mad": Statistic(_robust_sd, least=2),
    "absolute_mean": Statistic(lambda values: np.abs(_mean(values)), _error_of_mean),
    # These three have the Monte Carlo errors of Table 6 in Morris, White and Crowther (2019).
    "share": Statistic(_mean, lambda values: float(values.std() / np.sqrt(len(values)))),
    "normal_sd": Statistic(_sd, lambda v: float(_sd(v) / np.sqrt(2 * (len(v) - 1))), least=2),
    "rms": Statistic(
        _root_mean_square, lambda v: _error_of_mean(v**2) / float(2 * _root_mean_square(v) or 1)
    ),
}
#: Those that may follow any measure's name, as in mse_median, with the word for a heading.
SUFFIXES = {"mean": "Mean", "median": "Median", "sd": "SD", "mad": "Robust SD", "rms": "RMS"}
