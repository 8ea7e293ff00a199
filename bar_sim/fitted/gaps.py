"""What a fitted model knows of missing covariates: what was imputed, and how to fill new rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bar_sim._util.numeric import Floats
from bar_sim.data.frames import as_pandas
from bar_sim.fitted.coding import Coded, Coding
from bar_sim.fitted.parts import LEVELS

#: How many columns that are not in the model may help to fill those that are.
_MOST_HELPERS = 100


@dataclass(frozen=True)
class Missing:
    """One variable's count of gaps, and the law of its `observed` and its `imputed` values.

    For a factor that is each level's share. For a number it is the mean, the SD and the quantiles.
    """

    count: int
    observed: Floats
    imputed: Floats

    @classmethod
    def of(cls, column: pd.Series, completed: Sequence[pd.Series]) -> Self:
        gaps = column.isna().to_numpy()
        imputed = pd.concat([one[gaps] for one in completed])
        observed = column[~gaps] if not gaps.all() else imputed
        return cls(int(gaps.sum()), _law(observed), _law(imputed))


def _law(values: pd.Series) -> Floats:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.value_counts(normalize=True, sort=False).to_numpy()
    return np.array([values.mean(), values.std(ddof=0), *values.quantile(LEVELS)])


@dataclass(frozen=True)
class Gaps:
    """`means` and `covariance` are those of some `columns` of the fit, in the completed data."""

    n_imputations: int
    n_incomplete: int
    missing: dict[str, Missing]
    columns: list[str]
    means: Floats
    covariance: Floats

    @classmethod
    def of(cls, data: Coded, completed: Sequence[Coded], used: Sequence[str]) -> Self:
        assert data.frame is not None
        frames, gaps = [pd.DataFrame(one.frame) for one in completed], data.frame.isna()
        missing = {
            str(name): Missing.of(data.frame[name], [one[name] for one in frames])
            for name in gaps.columns[gaps.any()]
        }
        x, own = np.vstack([one.matrix for one in completed]), data.coding.places(used)
        means, spreads = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-300)
        z = (x - means) / spreads
        strengths = np.abs(z[:, own].T @ z).max(axis=0, initial=0)
        most = min(_MOST_HELPERS, len(gaps) // 5) * bool(used)
        helpers = np.setdiff1d(np.arange(x.shape[1]), own)
        kept = np.union1d(own, helpers[np.argsort(-strengths[helpers])[:most]])
        # A slight ridge, since a regression on many columns of few rows would predict badly.
        correlation = (
            z[:, kept].T @ z[:, kept] / len(z) + np.eye(len(kept)) * len(kept) / len(gaps) / 4
        )
        covariance = correlation * spreads[kept] * spreads[kept, None]
        names = [data.coding.names[j] for j in kept]
        return cls(
            len(completed), int(gaps.any(axis=1).sum()), missing, names, means[kept], covariance
        )

    def filled(self, coding: Coding, X: Any, wanted: Sequence[str]) -> Floats:
        """Some `columns` of X. A gap gets its linear prediction from the rest of its own row."""
        if not np.isnan(x := coding.columns(X, wanted)).any():
            return x
        if isinstance(frame := as_pandas(X), pd.DataFrame) and coding.are_named:
            absent = coding.needed(self.columns).levels.keys() - set(map(str, frame))
            X = frame.assign(**dict.fromkeys(absent, np.nan))
        units = np.sqrt(np.maximum(self.covariance.diagonal(), 1e-300))
        z = (coding.columns(X, self.columns) - self.means) / units
        correlation = self.covariance / units / units[:, None] + 1e-9 * np.eye(len(units))
        patterns, pattern_of = np.unique(np.isnan(z), axis=0, return_inverse=True)
        for k, gap in enumerate(patterns):
            rows, between = np.flatnonzero(pattern_of == k), correlation[~gap]
            slopes = np.linalg.solve(between[:, ~gap], between[:, gap])
            z[np.ix_(rows, gap)] = z[np.ix_(rows, ~gap)] @ slopes
        predicted = (self.means + z * units)[:, pd.Index(self.columns).get_indexer(wanted)]
        return np.where(np.isnan(x), predicted, x)
