"""Responses that stand in for a right-censored log time, and have its mean."""

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints


def _risk_table(time: Floats, event: Bools) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """Distinct times, each subject's place among them, and those at risk, dying and censored."""
    times, place, leaving = np.unique(time, return_inverse=True, return_counts=True)
    deaths = np.bincount(place, weights=event).astype(float)
    return times, place, np.cumsum(leaving[::-1], dtype=float)[::-1], deaths, leaving - deaths


def _uncensored_before(at_risk: Floats, deaths: Floats, censored: Floats) -> Floats:
    """Kaplan–Meier's Ĝ just before each time. At a tie, deaths leave the risk set first."""
    return np.cumprod(np.append(1.0, 1 - censored[:-1] / (at_risk - deaths)[:-1]))


def leurgans(time: Floats, event: Bools) -> Floats:
    """Y*_i = t₁ + Σ_{t_k ≤ T_i} (t_k − t_{k−1})/Ĝ(t_{k−1}) (Leurgans 1987)."""
    times, place, *counts = _risk_table(time, event)
    stretched = np.diff(times, prepend=times[0]) / _uncensored_before(*counts)
    return (times[0] + np.cumsum(stretched))[place]


def koul(time: Floats, event: Bools) -> Floats:
    """Y*_i = δ_i·T_i/Ĝ(T_i−) (Koul, Susarla and Van Ryzin 1981)."""
    _, place, *counts = _risk_table(time, event)
    return event * time / _uncensored_before(*counts)[place]


def buckley_james(time: Floats, event: Bools, fitted: Floats) -> Floats:
    """Replace each censored time by its expectation under the residuals' Kaplan–Meier curve.

    The largest residual counts as a death, so that the curve ends at 0.
    """
    residuals, place, at_risk, deaths, _ = _risk_table(time - fitted, event)
    survival = np.cumprod(1 - deaths / at_risk)[:-1]
    area_beyond = np.cumsum((survival * np.diff(residuals))[::-1])[::-1]
    residual_life = np.append(area_beyond / survival, 0.0)
    return np.where(event, time, time + residual_life[place])
