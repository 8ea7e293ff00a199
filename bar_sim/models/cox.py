"""The partial likelihoods of Cox, and of Fine and Gray."""

import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bar_sim._core.losses import Local, PartialLikelihood
from bar_sim._core.risk_sets import RiskSets
from bar_sim._util.numeric import Bools, Floats, Ints
from bar_sim.data import CompetingRisks, FollowUp, RecurrentEvents
from bar_sim.data.kaplan_meier import RiskTable
from bar_sim.models.design import Design
from bar_sim.models.linear_predictor import PredictorModel, tidy_count

#: The most rows that are added so that Efron's rule sees counted events one by one.
_MOST_APART = 50_000


def row_order(time: Floats, event: Bools, stratum: Ints) -> Ints:
    """By stratum, then from the latest time to the earliest, with the events last among ties."""
    order = np.argsort(-time)
    if stratum.any() or (np.diff(time[order]) == 0).any():
        return np.lexsort((event, -time, stratum))
    return order


@dataclass(frozen=True)
class CoxRows:
    """What the likelihood needs of each row, in the order of `row_order`."""

    #: Where the row stands in the caller's data.
    origin: Ints
    time: Floats
    event: Bools
    stratum: Ints
    weight: Floats
    #: How many subjects it counts for, in n and in the scaling.
    share: Floats
    #: What multiplies its risk besides the weight: e to the power of any offset.
    multiplier: Floats
    entry: Floats | None = None
    #: For Fine and Gray: G(T−), and whether the row ends in a competing event.
    uncensored: Floats | None = None
    competing: Bools | None = None

    @classmethod
    def of(cls, y: FollowUp, offset: Floats | None = None, **more: Any) -> Self:
        weight = np.ones(len(y)) if y.weights is None else y.weights
        event = y.event & (weight > 0)
        offset = y.offset if offset is None else offset
        multiplier = np.ones(len(y)) if offset is None else np.exp(offset)
        given = y.time, event, y.stratum, weight, y.shares, multiplier, y.entry
        return cls(np.arange(len(y)), *given, **more).take(row_order(y.time, event, y.stratum))

    @classmethod
    def of_competing(cls, y: CompetingRisks) -> Self:
        """G is the Kaplan–Meier curve of censoring. Failures stay in its risk set at a tie."""
        weights = np.ones(len(y)) if y.weights is None else y.weights
        table = RiskTable(y.time, weights)
        before = table.survival(~y.event & ~y.competing)[table.place]
        plain = FollowUp(y.time, y.event).weighted(y.weights, y.weight_type, y.offset)
        return cls.of(plain, uncensored=before, competing=y.competing & (weights > 0))

    def take(self, rows: Ints) -> Self:
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if v is not None})

    def events_apart(self) -> Self:
        """A row for each of the events that a row counts, since Efron's rule takes them in turn.

        With very many events, a row takes several. Its ties are then so many that the steps of
        the rule are small all the same.
        """
        events = self.weight * self.event
        pieces = np.ceil(events * min(1, _MOST_APART / max(events.sum(), 1))).astype(int)
        copies = np.empty(len(self.origin))
        copies[self.origin] = self.weight
        rows = self.take(np.repeat(np.arange(len(events)), np.maximum(pieces, 1)))
        return rows.counting(copies)

    def counting(self, copies: Floats | Ints) -> Self:
        """With the `copies` of each of the caller's rows shared out among the rows made from it."""
        starts = np.flatnonzero(np.diff(self.origin, prepend=-1))
        sizes = np.diff(starts, append=len(self.origin))
        rank = np.arange(len(self.origin)) - np.repeat(starts, sizes)
        each, left_over = np.divmod(copies[self.origin], np.repeat(sizes, sizes))
        weight = each + 1.0 * (rank < left_over)
        share = self.share * weight / np.maximum(self.weight, 1)
        return replace(self, weight=weight, share=share, event=self.event & (weight > 0))


class Cox(PredictorModel):
    """−ℓ. `n` counts subjects, and `n_events` events, each by its weight."""

    can_separate = True

    def __init__(self, design: Design, rows: CoxRows, efron: bool) -> None:
        self.rows, self.efron = rows, efron
        self.n = tidy_count(rows.share.sum())
        self.n_events = tidy_count(rows.weight[rows.event].sum())
        at_risk = rows.time, rows.event, rows.stratum, rows.weight, rows.entry
        self.sets = RiskSets(*at_risk, efron, rows.uncensored, rows.competing)
        weights = rows.weight * rows.event, rows.weight * rows.multiplier
        events = rows.event & (rows.multiplier > 0)
        least = float(rows.weight[events] @ np.log(rows.multiplier[events]))
        self.core_loss = PartialLikelihood(self.sets, *weights, least)
        super().__init__(design)
        self._less: Cox | None = None

    @classmethod
    def of(cls, x: Any, rows: CoxRows, efron: bool = False) -> Self:
        return cls(Design.of(x, rows=rows.origin, weights=rows.share), rows, efron)

    @classmethod
    def of_recurrences(cls, x: Floats, history: RecurrentEvents) -> Self:
        """Andersen and Gill's model, with Breslow's ties.

        Covariates are fixed, so a recurrence is a row of its own that is never at risk.
        """
        owner = np.append(np.arange(len(x)), np.repeat(np.arange(len(x)), history.counts))
        is_event = np.arange(len(owner)) >= len(x)
        rows = CoxRows.of(FollowUp(np.append(history.follow_up, history.times), is_event))
        subjects = ~is_event[rows.origin] * 1.0
        rows = replace(rows, origin=owner[rows.origin], share=subjects, multiplier=subjects)
        return cls.of(x, rows)

    @property
    def origin(self) -> Ints:
        return self.rows.origin

    @property
    def has_comparisons(self) -> bool:
        """Whether some event has another row at risk. If not, the likelihood is constant."""
        return bool((self.sets.gathered(np.ones(len(self.rows.time))) > 1).any())

    def split(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        """The held-out likelihood is that of all rows less that of the training rows.

        The test rows alone would have small risk sets (Verweij and van Houwelingen 1993).
        """
        chosen = np.zeros(len(self.rows.origin), dtype=bool)
        if len(train) + len(test) <= self.rows.origin.max():  # Some rows are in neither part.
            both = np.union1d(train, test)
            places = np.flatnonzero(np.isin(self.rows.origin, both))
            rows = self.rows.take(places)
            rows = replace(rows, origin=np.searchsorted(both, rows.origin))
            smaller = type(self)(self.design.part(places, rows.share), rows, self.efron)
            return smaller.split(np.searchsorted(both, train), np.searchsorted(both, test))
        chosen[train] = True
        places = np.flatnonzero(chosen[self.rows.origin])
        rows = self.rows.take(places)
        rows = replace(rows, origin=(np.cumsum(chosen) - 1)[rows.origin])
        return self._against(places, rows)

    def split_copies(self, train: Ints, test: Ints) -> tuple[Self, Self]:
        """The same, from how many of each row's subjects are in either part."""
        rows = self.rows.counting(train)
        places = np.flatnonzero(rows.weight)
        return self._against(places, rows.take(places))

    def _against(self, places: Ints, rows: CoxRows) -> tuple[Self, Self]:
        training = type(self)(self.design.part(places, rows.share), rows, self.efron)
        held_out = copy.copy(self)
        held_out._less, held_out.n = training, self.n - training.n
        return training, held_out

    def on(self, x: Any, rows: CoxRows) -> Self:
        """The likelihood of other rows, in the same parameters."""
        return type(self)(self.design.on(x[rows.origin]), rows, self.efron)

    def held_out(self, path: Floats) -> Floats:
        if self._less is None:
            return super().held_out(path)
        # A partial likelihood ignores the centring, so only the training part's scale is undone.
        return 2 * (self.losses(path / self._less.scale) - self._less.losses(path))

    def _risk_set_means(self, local: Local, j: int) -> tuple[Floats, Floats]:
        """Column j, and its mean over each term's risk set."""
        z = self.design.matrix.taken(np.array([j]))[0]
        return z, self.sets.gathered(local.risk * z) * local.hazard / self.sets.term_weight

    def schoenfeld(self, local: Local, j: int) -> Floats:
        """For each event, its covariate j less the mean of those at risk."""
        z, means = self._risk_set_means(local, j)
        return z[self.rows.event] - means

    def residuals(self, local: Local, j: int) -> Floats:
        """Each row's part of the score for coefficient j. Their squares give the sandwich."""
        sets, (z, means) = self.sets, self._risk_set_means(local, j)
        residuals = local.risk * sets.scattered(local.hazard * means) - local.diagonal * z
        own = means.copy()
        for first, end in sets.ties:
            own[first:end] = means[first:end].mean()
        residuals[sets.event_row] += self.rows.weight[sets.event_row] * (z[sets.event_row] - own)
        return (
            residuals + self._through_censoring(local, z, means)
            if sets.lingering.size
            else residuals
        )

    def _through_censoring(self, local: Local, z: Floats, means: Floats) -> Floats:
        """What each row adds to the score through the estimate of G (Fine and Gray 1999)."""
        rows, sets = self.rows, self.sets
        place = np.unique(rows.time, return_inverse=True)[1]
        leaving = np.bincount(place, rows.weight)

        def by_time(values: Floats, where: Ints = place) -> Floats:
            return np.bincount(where, values, len(leaving)) * 1.0

        def before(values: Floats) -> Floats:
            return np.append(0.0, np.cumsum(by_time(values))[:-1])

        def from_on(values: Floats) -> Floats:
            return np.cumsum(by_time(values, place[rows.event])[::-1])[::-1]

        # q(u) pairs the competing events before u with the events of the cause from u on.
        lingering, hazard = sets.lingering * local.risk, sets.uncensored * local.hazard
        q = before(lingering * z) * from_on(hazard) - before(lingering) * from_on(hazard * means)
        censored = ~rows.event & (sets.lingering == 0)
        at_risk = np.maximum(np.cumsum(leaving[::-1])[::-1], 1e-150)
        expected = np.cumsum(q * by_time(censored * rows.weight) / at_risk**2)
        return rows.weight * (censored * (q / at_risk)[place] - expected[place])
