"""Responses that stand in for a right-censored log time, and have its mean."""

import numpy as np

from bar_sim._util.numeric import Bools, Floats
from bar_sim.data.kaplan_meier import RiskTable


def leurgans(time: Floats, event: Bools) -> Floats:
    """Y*_i = t₁ + Σ_{t_k ≤ T_i} (t_k − t_{k−1})/Ĝ(t_{k−1}) (Leurgans 1987).

    Ĝ is Kaplan and Meier's curve of censoring. At a tie, deaths leave the risk set first.
    """
    table = RiskTable(time)
    times, uncensored = table.times, table.survival(~event, first=event)
    stretched = np.concatenate([[0.0], (times[1:] - times[:-1]) / uncensored[1:-1]])
    return (times[0] + stretched.cumsum())[table.place]


def leurgans_influence(time: Floats, event: Bools, z: Floats) -> Floats:
    """Each subject's influence on Z′Y* through Ĝ: the derivative in that subject's weight."""
    table = RiskTable(time)
    stretched = np.diff(table.times) / table.survival(~event, first=event)[1:-1]
    beyond = z[np.argsort(-time)].cumsum(axis=0)[table.at_risk[1:].astype(int) - 1]
    later = (stretched[:, None] * beyond)[::-1].cumsum(axis=0)[::-1]
    return table.through_censoring(~event, np.vstack([later, np.zeros(z.shape[1])]))


def koul(time: Floats, event: Bools) -> Floats:
    """Y*_i = δ_i·T_i/Ĝ(T_i−) (Koul, Susarla and Van Ryzin 1981)."""
    table = RiskTable(time)
    return event * time / table.survival(~event, first=event)[table.place]


def koul_influence(time: Floats, event: Bools, z: Floats) -> Floats:
    return weights_influence(time, event, z * koul(time, event)[:, None])


def stute_weights(time: Floats, event: Bools) -> Floats:
    """δ_i/Ĝ(T_i−), n times the subject's part of the survival curve's jump (Stute 1993)."""
    table = RiskTable(time)
    return event / table.survival(~event, first=event)[table.place]


def weights_influence(time: Floats, event: Bools, terms: Floats) -> Floats:
    """Each subject's influence through Ĝ on the sum of some rows that hold those weights."""
    table = RiskTable(time)
    later = terms[np.argsort(-time)].cumsum(axis=0)[table.at_risk[1:].astype(int) - 1]
    return table.through_censoring(~event, np.vstack([later, np.zeros(terms.shape[1])]))


def buckley_james(time: Floats, event: Bools, fitted: Floats) -> Floats:
    """Replace each censored time by its expectation under the residuals' Kaplan–Meier curve.

    The largest residual counts as a death, so that the curve ends at 0.
    """
    table = RiskTable(time - fitted)
    survival = table.survival(event)[1:-1]
    area_beyond = np.cumsum((survival * np.diff(table.times))[::-1])[::-1]
    residual_life = np.append(area_beyond / survival, 0.0)
    return np.where(event, time, time + residual_life[table.place])


#: By name: a response, and each subject's influence on its products with some columns.
RESPONSES = {"leurgans": (leurgans, leurgans_influence), "koul": (koul, koul_influence)}
