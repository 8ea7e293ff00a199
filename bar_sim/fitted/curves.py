"""A fit's survival curves as plain numbers, which is how a saved fit holds them."""

from dataclasses import dataclass

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints, finite_exp
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.models.bernstein import Bernstein


@dataclass(frozen=True)
class Curves:
    """S(t | x) = Σ_k chances[k]·exp(−H(t)·exp(η − offset)·multipliers[k]), with η = xβ.

    `kind` says how `times` and `values` give the baseline H:

    steps
        Jumps of `values` at `times`, each in one of the `strata`.
    pieces
        The rates `values` between the cuts `times`.
    bernstein
        The increments `values` of a polynomial up to `times[0]`. The first has accrued by any
        `times[1]`.
    accelerated
        There is no H. S is the step function with `values` from `times` on, of log t − η.
    additive
        H is the line through these points, which jumps where a time is repeated. The cumulative
        hazard is the largest of H(s) + s·(η − offset) up to t, or up to the last time.
    """

    kind: str
    times: Floats
    values: Floats
    offset: float = 0.0
    multipliers: Floats | None = None
    chances: Floats | None = None
    strata: Ints | None = None

    @classmethod
    def of_residuals(cls, residuals: Floats, event: Bools) -> "Curves":
        """The Kaplan–Meier curve of an AFT model's residuals."""
        falls = (table := RiskTable(residuals)).count(event) > 0
        return cls("accelerated", table.times[falls], table.survival(event)[1:][falls])

    def survival(self, eta: Floats, times: Floats, stratum: Ints | int = 0) -> Floats:
        """A row for each η, and a column for each time."""
        if self.kind == "additive":
            hazards = [self._largest_until(time, eta - self.offset) for time in times]
            return np.exp(-np.reshape(hazards, (len(times), len(eta))).T)
        if self.kind == "accelerated":
            with np.errstate(divide="ignore"):
                reached = np.searchsorted(self.times, np.log(times) - eta[:, None], "right")
            return np.append(1.0, self.values)[reached]
        stratum, hazard = np.broadcast_to(stratum, eta.shape), np.empty((len(eta), len(times)))
        for level in np.unique(stratum):
            hazard[stratum == level] = self.baseline(times, level)
        hazard *= finite_exp(eta - self.offset)[:, None]
        if self.multipliers is None or self.chances is None:
            return np.exp(-hazard)
        parts = zip(self.multipliers, self.chances, strict=True)
        return sum((chance * np.exp(-hazard * factor) for factor, chance in parts), 0 * hazard)

    def _largest_until(self, time: float, eta: Floats) -> Floats:
        """It lies at a corner of the least concave function above H, which is found by pooling."""
        from sklearn.isotonic import isotonic_regression  # Few models need it.

        time = min(time, self.times[-1])
        is_top = np.append(np.diff(self.times) > 0, True) & (self.times < time)
        when = np.append(self.times[is_top], time)
        heights = np.append(self.values[is_top], self.baseline(when[-1:], 0))
        best = np.zeros(len(eta), dtype=int)
        if len(when) > 1:
            slopes = np.diff(heights) / np.diff(when)
            falls = isotonic_regression(-slopes, sample_weight=np.diff(when))
            best = np.searchsorted(falls, eta)
        return np.maximum(heights[best] + when[best] * eta, 0.0)

    def baseline(self, times: Floats, level: int) -> Floats:
        """H at these times, in the stratum at this place."""
        if self.kind == "additive":
            last = np.searchsorted(self.times, times, "right") - 1
            following = np.minimum(last + 1, len(self.times) - 1)
            share = (times - self.times[last]) / np.maximum(
                self.times[following] - self.times[last], 1e-300
            )
            return self.values[last] + share.clip(0, 1) * (
                self.values[following] - self.values[last]
            )
        if self.kind == "bernstein":
            polynomial = Bernstein(len(self.values) - 1, *self.times.tolist())
            return polynomial.cumulative(times) @ self.values
        if self.kind == "pieces":
            edges = np.concatenate([[0.0], self.times, [np.inf]])
            return np.clip(times[:, None] - edges[:-1], 0.0, np.diff(edges)) @ self.values
        own = slice(None) if self.strata is None else self.strata == level
        return np.append(0.0, np.cumsum(self.values[own]))[
            np.searchsorted(self.times[own], times, "right")
        ]


def expected_recurrences(recurrent: Curves, death: Curves, eta: Floats, times: Floats) -> Floats:
    """The mean count by each time, which death stops. `eta` has a column for each hazard."""
    # Both hazards are constant between these edges, so each integral has a closed form.
    edges = np.unique(np.concatenate([[0.0], times, recurrent.times, death.times]))
    gained, lost = np.diff(recurrent.baseline(edges, 0)), death.baseline(edges, 0)
    rate, risk = finite_exp(eta - [recurrent.offset, death.offset]).T
    expected = np.zeros((len(eta), len(edges)))
    mixture = np.array([death.chances, recurrent.multipliers, death.multipliers], dtype=float)
    for chance, on_rate, on_risk in mixture.T:
        hazard = (risk * on_risk)[:, None] * lost
        step = np.maximum(np.diff(hazard), 1e-300)
        alive = np.exp(-hazard[:, :-1]) * -np.expm1(-step) / step
        expected[:, 1:] += chance * on_rate * np.cumsum(gained * alive, axis=1)
    return rate[:, None] * expected[:, np.searchsorted(edges, times)]
