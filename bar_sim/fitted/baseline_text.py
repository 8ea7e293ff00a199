"""The part of a model's equation that turns its linear predictor into risks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import eigh

from bar_sim._util.numeric import Floats
from bar_sim.errors import InputError
from bar_sim.fitted.curves import Curves, expected_recurrences

if TYPE_CHECKING:
    from bar_sim.fitted.model import FittedModel


def number(value: float, digits: int = 9) -> str:
    return f"{value:z.{digits}g}".replace("-", "−")


def baseline_lines(model: FittedModel, times: Floats | None) -> Iterator[str]:
    if (curves := model.curves) is None:
        raise InputError("this fit holds no curves")
    if curves.kind == "accelerated":
        yield from _residuals(curves, model.intercept)
        return
    if times is None:
        end = model.follow_up or curves.times.max(initial=1.0)
        times = np.unique([float(f"{end * share:.1g}") for share in (0.1, 0.25, 0.5)])
    symbol = f"η_{model.family.outcomes[-1]}".removesuffix("_")
    centred = f"{symbol} {'+' if curves.offset < 0 else '−'} {number(abs(curves.offset))}"
    name = "incidence(t) = 1 − " if "incidence" in model.family.kinds else "survival(t) = "
    if curves.kind == "additive":
        yield f"{name}S0(t) × exp(−t × ({centred}))"
        yield "If that is above 1, or above its value at an earlier time, take the least of those."
    elif len((mixture := _few_nodes(curves))[0]) == 1:
        yield f"{name}S0(t)^exp({centred})"
    else:
        yield f"{name}the sum over the frailty of w × S0(t)^(m × exp({centred}))"
        yield f"m = {_listed(mixture[0], 7)}"
        yield f"w = {_listed(mixture[1], 7)}"
    for place, stratum in enumerate(model.strata or [None]):
        survival = np.exp(-curves.baseline(times, place))
        values = (f"S0({t:g}) = {number(s)}" for t, s in zip(times, survival, strict=True))
        yield f"In the stratum {stratum}: " * (stratum is not None) + ", ".join(values)
    if model.recurrences:
        yield from _recurrences(model.recurrences, curves, times)


def _residuals(curves: Curves, intercept: float) -> Iterator[str]:
    """Steps are left out where there are more than a thousand."""
    kept = np.unique(np.ceil(curves.values * 1000), return_index=True)[1]
    kept = np.sort(kept) if len(curves.values) > 1000 else np.arange(len(curves.values))
    yield "survival(t) = K(log(t) − η). K is 1 at first, and from each of these on it is as given:"
    steps = zip(curves.times[kept] - intercept, curves.values[kept], strict=True)
    yield ", ".join(f"{number(start, 6)}: {value:.4f}" for start, value in steps)


def _recurrences(recurrent: Curves, death: Curves, times: Floats) -> Iterator[str]:
    grid = round(death.offset) + np.arange(-5, 5.1, 0.25)
    eta = np.column_stack([np.full(len(grid), recurrent.offset), grid])
    counts = expected_recurrences(recurrent, death, eta, times)
    centre = f"{'+' if recurrent.offset < 0 else '−'} {number(abs(recurrent.offset))}"
    yield f"recurrences(t) = M(t) × exp(η_recurrence {centre}). Interpolate log M in η_death:"
    yield f"η_death = {_listed(grid, 6)}"
    for time, own in zip(times, counts.T, strict=True):
        yield f"M({time:g}) = {_listed(own, 4)}"


def _few_nodes(curves: Curves) -> tuple[Floats, Floats]:
    """Gauss's rule for the frailty, with as few nodes as give every survival to 0.0001."""
    if curves.multipliers is None or curves.chances is None or np.ptp(curves.multipliers) < 1e-9:
        return np.ones(1), np.ones(1)
    logs, root = np.log(curves.multipliers.clip(1e-30)), np.sqrt(curves.chances)
    hazards, basis = np.geomspace(1e-3, 1e3, 25)[:, None], root[:, None]
    exact = np.exp(-hazards * curves.multipliers) @ curves.chances
    for _ in range(len(np.unique(logs)) - 1):
        basis = np.linalg.qr(np.column_stack([basis, logs * basis[:, -1]]))[0]
        nodes, vectors = eigh(basis.T * logs @ basis)
        if np.abs(np.exp(-hazards * np.exp(nodes)) @ vectors[0] ** 2 - exact).max() < 1e-4:
            break
    matters = vectors[0] ** 2 > 1e-7
    return np.exp(nodes[matters]), vectors[0, matters] ** 2


def _listed(values: Floats, digits: int) -> str:
    return ", ".join(number(value, digits) for value in values)
