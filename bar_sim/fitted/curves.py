"""A fit's survival curves as plain numbers, which is how a saved fit holds them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bar_sim._util.numeric import Bools, Floats, Ints, finite_exp
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.errors import check_choice
from bar_sim.fitted.arithmetic import few_nodes, less, number, numbers
from bar_sim.models.bernstein import Bernstein

_KINDS: dict[str, type["Curves"]] = {}


@dataclass(frozen=True)
class Curves:
    """S(t | x) = Σ_k chances[k]·exp(−H(t)·exp(η − offset)·multipliers[k]), with η = xβ.

    `kind` names the subclass, which says how `times` and `values` give the baseline H: "steps",
    "pieces", "bernstein", "accelerated" or "additive". With a `transformation` r above 0,
    (1 + r·h)^(−1/r) takes the place of exp(−h).
    """

    kind: str
    times: Floats
    values: Floats
    offset: float = 0.0
    multipliers: Floats | None = None
    chances: Floats | None = None
    strata: Ints | None = None
    transformation: float = 0.0

    def __init_subclass__(cls, kind: str) -> None:
        _KINDS[kind] = cls

    def __new__(cls, kind: str | None = None, *_: Any, **__: Any) -> Any:
        if kind is not None:
            check_choice("kind", kind, _KINDS)
        return super().__new__(_KINDS.get(str(kind), cls))

    @staticmethod
    def of_residuals(residuals: Floats, event: Bools) -> "Curves":
        """The Kaplan–Meier curve of an AFT model's residuals."""
        falls = (table := RiskTable(residuals)).count(event) > 0
        return Curves("accelerated", table.times[falls], table.survival(event)[1:][falls])

    @property
    def is_sound(self) -> bool:
        """Whether its sizes agree, and are within the limits of a saved fit."""
        return len(self.times) == len(self.values)

    @property
    def flat_after(self) -> float | None:
        """The time after which it predicts no further risk, if there is one."""
        return None

    def baseline(self, times: Floats, level: int) -> Floats:
        """H at these times, in the stratum at this place."""
        raise NotImplementedError

    def survival(self, eta: Floats, times: Floats, stratum: Ints | int = 0) -> Floats:
        """A row for each η, and a column for each time."""
        stratum, hazard = np.broadcast_to(stratum, eta.shape), np.empty((len(eta), len(times)))
        for level in np.unique(stratum):
            hazard[stratum == level] = self.baseline(times, level)
        hazard *= finite_exp(eta - self.offset)[:, None]
        if self.multipliers is None or self.chances is None:
            return self._free_of(hazard)
        parts = zip(self.multipliers, self.chances, strict=True)
        return sum((chance * self._free_of(hazard * one) for one, chance in parts), 0 * hazard)

    def mean_with(self, others: Sequence[Self]) -> Self:
        """The mean of several fits' curves, which have the same `times`."""
        every = [self, *others]
        offset = float(np.mean([one.offset for one in every]))
        values = np.mean([one._values_at(offset) for one in every], axis=0)
        if self.multipliers is None:
            return replace(self, values=values, offset=offset)
        mixture = np.mean(np.array([[one.multipliers, one.chances] for one in every]), axis=0)
        return replace(
            self, values=values, offset=offset, multipliers=mixture[0], chances=mixture[1]
        )

    def formula(
        self, name: str, symbol: str, times: Floats, strata: Any, intercept: float
    ) -> Iterator[str]:
        """The lines of an equation that turn the linear predictor `symbol` into `name`."""
        (m, w), r = few_nodes(self.multipliers, self.chances), self.transformation
        power = f"exp({less(symbol, self.offset)})"
        power = f"(m × {power})" if len(m) > 1 else power
        own = f"(1 + (S0(t)^(−{r:g}) − 1) × {power})^(−1 / {r:g})" if r else f"S0(t)^{power}"
        if len(m) == 1:
            yield name + own
        else:
            yield f"{name}the sum over the frailty of w × {own}"
            yield from (f"m = {numbers(m, 7)}", f"w = {numbers(w, 7)}")
        yield from self._baseline_lines(times, strata)

    def _baseline_lines(self, times: Floats, strata: Any) -> Iterator[str]:
        for place, stratum in enumerate(strata or [None]):
            pairs = zip(times, self._free_of(self.baseline(times, place)), strict=True)
            line = ", ".join(f"S0({t:g}) = {number(s)}" for t, s in pairs)
            yield line if stratum is None else f"In the stratum {stratum}: {line}"

    def _free_of(self, hazard: Floats) -> Floats:
        r = self.transformation
        return np.exp(-np.log1p(r * hazard) / r if r else -hazard)

    def _values_at(self, offset: float) -> Floats:
        """Those that give the same curves with another offset."""
        return self.values * np.exp(offset - self.offset)


class Steps(Curves, kind="steps"):
    """H jumps by `values` at `times`, each in one of the `strata`."""

    @property
    def is_sound(self) -> bool:
        return super().is_sound and (self.strata is None or len(self.strata) == len(self.times))

    @property
    def flat_after(self) -> float:
        return float(self.times.max())

    def baseline(self, times: Floats, level: int) -> Floats:
        own = slice(None) if self.strata is None else self.strata == level
        passed = np.searchsorted(self.times[own], times, "right")
        return np.append(0.0, np.cumsum(self.values[own]))[passed]


class Pieces(Curves, kind="pieces"):
    """H rises at the rates `values`. `times` are the cuts between them, and so are one fewer."""

    @property
    def is_sound(self) -> bool:
        return len(self.times) + 1 == len(self.values) <= 100

    def baseline(self, times: Floats, level: int) -> Floats:
        edges = np.concatenate([[0.0], self.times, [np.inf]])
        return np.clip(times[:, None] - edges[:-1], 0.0, np.diff(edges)) @ self.values


class Polynomial(Curves, kind="bernstein"):
    """H has the Bernstein increments `values` up to `times[0]`. The first accrues by `times[1]`."""

    @property
    def is_sound(self) -> bool:
        return len(self.times) in (1, 2) and 2 <= len(self.values) <= 51 and self.times.min() > 0

    def baseline(self, times: Floats, level: int) -> Floats:
        return Bernstein(len(self.values) - 1, *self.times.tolist()).cumulative(times) @ self.values


class Accelerated(Curves, kind="accelerated"):
    """There is no H. S is a step function of log t − η, with `values` from `times` on."""

    def survival(self, eta: Floats, times: Floats, stratum: Ints | int = 0) -> Floats:
        with np.errstate(divide="ignore"):
            return self._at(np.log(times) - eta[:, None])

    def mean_with(self, others: Sequence[Self]) -> Self:
        times = np.unique(np.concatenate([one.times for one in (self, *others)]))
        values = np.mean([one._at(times) for one in (self, *others)], axis=0)
        return replace(self, times=times, values=values)

    def formula(
        self, name: str, symbol: str, times: Floats, strata: Any, intercept: float
    ) -> Iterator[str]:
        """Of more than a thousand steps, only one in each thousandth of S is written."""
        kept = np.unique(np.ceil(self.values * 1000), return_index=True)[1]
        kept = np.sort(kept) if len(self.values) > 1000 else np.arange(len(self.values))
        yield f"{name}K(log(t) − η). K is 1 at first, and from each of these on it is as given:"
        steps = zip(self.times[kept] - intercept, self.values[kept], strict=True)
        yield ", ".join(f"{number(start, 6)}: {value:.4f}" for start, value in steps)

    def _at(self, residuals: Floats) -> Floats:
        return np.append(1.0, self.values)[np.searchsorted(self.times, residuals, "right")]


class Additive(Curves, kind="additive"):
    """H is the line through these points, and jumps where a time is repeated.

    The cumulative hazard is the largest H(s) + s·(η − offset) up to t, or up to the last time.
    """

    @property
    def is_sound(self) -> bool:
        return super().is_sound and len(self.times) >= 2 and bool((np.diff(self.times) >= 0).all())

    @property
    def flat_after(self) -> float:
        return float(self.times[-1])

    def baseline(self, times: Floats, level: int) -> Floats:
        last = np.searchsorted(self.times, times, "right") - 1
        following = np.minimum(last + 1, len(self.times) - 1)
        gaps = np.maximum(self.times[following] - self.times[last], 1e-300)
        share = np.minimum(times - self.times[last], gaps) / gaps
        return self.values[last] + share * (self.values[following] - self.values[last])

    def survival(self, eta: Floats, times: Floats, stratum: Ints | int = 0) -> Floats:
        corners = map(self._corners, times)
        hazards = [(h + np.outer(eta - self.offset, s)).max(axis=1, initial=0) for s, h in corners]
        return np.exp(-np.reshape(hazards, (len(times), len(eta))).T)

    def formula(
        self, name: str, symbol: str, times: Floats, strata: Any, intercept: float
    ) -> Iterator[str]:
        own = f"S0(s) × exp(−s × ({less(symbol, self.offset)}))"
        yield f"{name}the least value of {own}, over the s that are listed for t"
        for time in times:
            pairs = (f"S0({number(s)}) = {number(np.exp(-h))}" for s, h in self._corners(time).T)
            yield f"t = {time:g}: {', '.join(pairs)}"

    def _values_at(self, offset: float) -> Floats:
        return self.values + self.times * (offset - self.offset)

    def _corners(self, time: float) -> Floats:
        """The times and heights at which the largest cumulative hazard up to `time` can lie.

        They are the corners of H's concave majorant, which isotonic regression finds.
        """
        from sklearn.isotonic import isotonic_regression  # Few models need it.

        time = min(time, self.times[-1])
        is_top = np.append(np.diff(self.times) > 0, True) & (self.times < time)
        when = np.append(self.times[is_top], time)
        points = np.array([when, np.append(self.values[is_top], self.baseline(when[-1:], 0))])
        if len(when) < 3:
            return points
        gaps, rises = np.diff(points)
        slopes = isotonic_regression(rises / gaps, sample_weight=gaps, increasing=False)
        return points[:, np.concatenate([[True], np.diff(slopes) < 0, [True]])]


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
