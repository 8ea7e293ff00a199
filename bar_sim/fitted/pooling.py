"""Rubin's rules, which pool the estimates of several imputations."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc, stdtrit

from bar_sim._util.numeric import Z_95, Floats, Ints
from bar_sim.fitted.parts import Pooling, Refit


def pooled(refits: Sequence[Refit], places: Ints, complete_df: float) -> Refit:
    """NaN stands for a coefficient that some imputation has no estimate of."""
    m, size = len(refits), len(places)
    coefs, within = np.full((m, size), np.nan), np.full((m, size, size), np.nan)
    for k, one in enumerate(refits):
        own = places.searchsorted(one.places)
        coefs[k, own], within[k][np.ix_(own, own)] = one.coef, one.covariance
    deviations = coefs - coefs.mean(axis=0)
    between = (1 + 1 / m) * deviations.T @ deviations / max(m - 1, 1)
    total = within.mean(axis=0) + between
    pooling = Pooling(m, max(complete_df, 1.0), between)
    return Refit(places, coefs.mean(axis=0), np.sqrt(total.diagonal()), total, pooling)


@np.errstate(all="ignore")
def degrees_of_freedom(pooling: Pooling, between: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Barnard and Rubin's (1999) degrees of freedom, and the fraction of missing information."""
    share, complete = between / total, pooling.complete_df
    observed = (complete + 1) / (complete + 3) * complete * (1 - share)
    df = 1 / (share**2 / max(pooling.count - 1, 1) + 1 / observed)
    if complete > 1e300:  # Nothing was missing.
        df = np.where(np.isnan(share), np.nan, np.inf)
    return df, share + 2 * (1 - share) / (df + 3)


def t_quantile(df: Floats) -> Floats:
    """How many standard errors a 95% interval spans on either side."""
    return np.where(np.isinf(df), Z_95, stdtrit(df, 0.975))


def pooled_test(
    pooling: Pooling, sums: Floats, total: Floats, between: Floats
) -> tuple[float, float]:
    """χ² and p, by Li, Raghunathan and Rubin's (1991) F test that several sums are all 0."""
    k, within = len(sums), total - between
    if k == 1:
        df = degrees_of_freedom(pooling, between.diagonal(), total.diagonal())[0][0]
        return (chi2 := float(sums[0] ** 2 / total[0, 0])), float(fdtrc(1, df, chi2))
    rise, t = (
        max(np.trace(np.linalg.solve(within, between)) / k, 1e-6),
        k * max(pooling.count - 1, 1),
    )
    chi2 = float(sums @ np.linalg.solve(within, sums) / (1 + rise))
    df = (
        4 + (t - 4) * (1 + (1 - 2 / t) / rise) ** 2
        if t > 4
        else t * (1 + 1 / k) * (1 + 1 / rise) ** 2 / 2
    )
    return chi2, float(fdtrc(k, min(df, pooling.complete_df), chi2 / k))
