"""The parametric simplex method for Gehan's loss with a weighted lasso, compiled.

It is the path of Cai, Huang and Tian (2009, Appendix C), kept as an ordering of the subjects and
never as a list of pairs. At a vertex the sorted residuals e = y − Xβ fall into clusters of equal
value, with as many ties as there are active coefficients. A pivot splits one cluster or frees one
coefficient, then moves until two neighbouring clusters meet or a coefficient returns to 0.

Row i < n of `inverse` is the change in β that lifts e_i by 1 above the rest of its cluster; row
n + j is the one that sets the inactive β_j to 1. Each leaves all other ties and zeros as they
are. The loss and the prices (λ times weight) are multiplied by n² throughout.
"""

from typing import NamedTuple

import numpy as np

from bar_sim._numeric import Bools, Floats, Ints, kernel, lean_kernel

_REFRESH = 200  # Pivots between two fresh inversions, which clear the rounding.


class Vertex(NamedTuple):
    x: Floats
    columns: Floats  # x transposed.
    y: Floats  # Perturbed, so that no vertex is degenerate and no pivot can cycle.
    exact_y: Floats
    event: Floats
    coef: Floats
    sign: Floats
    residual: Floats
    order: Ints  # Subjects by rising residual.
    tied: Bools  # Whether each place in the order is tied with the next.
    events_below: Floats  # At each place, and one past the last.
    slope: Floats  # ∂loss/∂e_i from the pairs outside i's cluster.
    score: Floats  # X′·slope.
    inverse: Floats


@kernel
def origin(x: Floats, y: Floats, exact_y: Floats, event: Floats) -> Vertex:
    """β = 0, which is optimal at prices of |score| and above."""
    n, p = x.shape
    vertex = Vertex(
        x, x.T.copy(), y, exact_y, event, np.zeros(p), np.zeros(p), y.copy(), np.argsort(y),
        np.zeros(n, np.bool_), np.zeros(n + 1), np.zeros(n), np.zeros(p), np.zeros((n + p, p)),
    )  # fmt: skip
    _refresh(vertex)
    return vertex


@kernel
def solution(v: Vertex, y: Floats) -> Floats:
    """The β at which the clusters' residuals y − Xβ are level."""
    coef = np.zeros(v.coef.size)
    for place in range(y.size):
        if v.tied[place] or v.tied[place - 1]:
            for j in range(coef.size):
                coef[j] -= v.inverse[v.order[place], j] * y[v.order[place]]
    for j in range(coef.size):
        if v.sign[j] == 0 or abs(coef[j]) < 1e-11:
            coef[j] = 0.0
    return coef


@kernel
def follow(
    v: Vertex, source: Floats, target: Floats, most_active: int, record: bool
) -> tuple[float, Floats]:
    """Stay optimal at the prices target + t·(source − target) as t falls from 1 to 0.

    Stop early once more than `most_active` priced coefficients are non-zero. Return the last t,
    or NaN on a breakdown, and if asked a row (t, β) for each breakpoint.
    """
    n, p = v.x.shape
    drift = source - target
    vectors, by_place, by_subject = np.empty((3, p)), np.empty((2, n)), np.empty(n)
    lifted, rank, live = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n + p, np.int64)
    rows, count = np.empty((64, p + 1)), 0
    t = 1.0
    for pivots in range(1, 20 * n * n + 1000 * p):
        t, first, last = _price(v, target, drift, t, vectors, by_place, rank, lifted)
        if first < 0:
            return 0.0, rows[:count]
        _release(v, first, last, lifted, vectors[2])
        if not _move(v, vectors[2], by_subject, live):
            break
        if pivots % _REFRESH == 0:
            _refresh(v)
        if record:
            if count == len(rows):
                rows = np.concatenate((rows, rows))
            rows[count, 0] = t
            rows[count, 1:] = solution(v, v.exact_y)
            count += 1
        active = 0
        for j in range(p):  # Among tied times, the perturbation alone moves β a little.
            active += drift[j] != 0 and abs(v.coef[j]) > 1e-5
        if active > most_active:
            return t, rows[:count]
    return np.nan, rows[:count]


@lean_kernel
def _price(
    v: Vertex,
    target: Floats,
    drift: Floats,
    now: float,
    vectors: Floats,
    by_place: Floats,
    rank: Ints,
    lifted: Ints,
) -> tuple[float, int, int]:
    """The largest t ≤ now below which an edge leads downhill, and that edge.

    The edge is (n + j, sign) for a coefficient, or a cluster's places (first, last) with the
    subjects to lift marked in `lifted`; it is (−1, 0) if the vertex is optimal down to t = 0.
    """
    n, p = v.x.shape
    inverse, order, tied, event, sign = v.inverse, v.order, v.tied, v.event, v.sign
    tol = 1e-11 * n * n
    for j in range(p):
        vectors[0, j], vectors[1, j] = target[j] * sign[j] - v.score[j], drift[j] * sign[j]
    best, edge = 0.0, (-1, 0)
    for j in range(p):
        if sign[j] == 0:
            fixed, varying, length = _rates(inverse, n + j, vectors)
            for way in (1, -1):
                cost, change = way * fixed + target[j], way * varying + drift[j]
                if cost + best * change < -tol * length:
                    best, edge = min(-cost / change, now) if change > 0 else now, (n + j, way)

    last = -1
    while last < n - 1:
        first = last = last + 1
        if not tied[first]:
            continue
        while tied[last]:
            last += 1
        longest = 0.0
        for place in range(first, last + 1):
            by_place[0, place], by_place[1, place], length = _rates(inverse, order[place], vectors)
            longest = max(longest, length)
        deaths = v.events_below[last + 1] - v.events_below[first]
        # The cheapest split is concave in t, so its root is reached by jumping to roots in turn.
        for _ in range(100):
            cost, change, n_events, n_censored = _cheapest_split(
                by_place, order, event, first, last, deaths, best, rank
            )
            if not cost + best * change < -tol * longest or (best == now and edge[0] >= 0):
                break
            best, edge = min(-cost / change, now) if change > 0 else now, (first, last)
            for k in range(first, last + 1):
                subject = order[rank[k]]
                lifted[subject] = (n_events if event[subject] else n_censored) > 0
                n_events -= event[subject] == 1
                n_censored -= event[subject] == 0
    return best, edge[0], edge[1]


@lean_kernel
def _rates(inverse: Floats, row: int, vectors: Floats) -> tuple[float, float, float]:
    """The objective's rate along a row of the inverse, as fixed + t·varying; and its length."""
    fixed = varying = length = 0.0
    for j in range(inverse.shape[1]):
        fixed += inverse[row, j] * vectors[0, j]
        varying += inverse[row, j] * vectors[1, j]
        length += abs(inverse[row, j])
    return fixed, varying, length


@lean_kernel
def _cheapest_split(
    rates: Floats,
    order: Ints,
    event: Floats,
    first: int,
    last: int,
    deaths: float,
    t: float,
    rank: Ints,
) -> tuple[float, float, int, int]:
    """Lifting a subset costs its rates, plus its size times the deaths that it leaves below.

    So the best subset is some of the cheapest deaths with some of the cheapest censored. Return
    its cost as fixed + t·varying, and those two counts; `rank` gets the places, cheapest first.
    """
    for place in range(first, last + 1):
        k, key = place, rates[0, place] + t * rates[1, place]
        while k > first and rates[0, rank[k - 1]] + t * rates[1, rank[k - 1]] > key:
            rank[k] = rank[k - 1]
            k -= 1
        rank[k] = place
    best = 0.0, 0.0, 0, 0
    fixed = varying = 0.0
    n_events = 0
    for k in range(first - 1, last + 1):
        if k >= first:
            if not event[order[rank[k]]]:
                continue
            fixed, varying = fixed + rates[0, rank[k]], varying + rates[1, rank[k]]
            n_events += 1
        below = deaths - n_events
        cost, change, n_censored = fixed + below * n_events, varying, 0
        for place in range(first, last + 1):
            if not event[order[place]] and rates[0, place] + t * rates[1, place] + below < 0:
                cost, change = cost + rates[0, place] + below, change + rates[1, place]
                n_censored += 1
        if cost + t * change < best[0] + t * best[1] and n_events + n_censored <= last - first:
            best = cost, change, n_events, n_censored
    return best


@lean_kernel
def _release(v: Vertex, first: int, last: int, lifted: Ints, direction: Floats) -> None:
    """Leave the vertex by the edge that `_price` chose, and put its direction in `direction`."""
    n, p = v.x.shape
    order, inverse = v.order, v.inverse
    if first >= n:
        v.sign[first - n] = last
        for j in range(p):
            direction[j], inverse[first, j] = last * inverse[first, j], 0.0
        return
    direction[:] = 0.0
    boundary = first
    for place in range(first, last + 1):
        subject = order[place]
        if lifted[subject]:
            for j in range(p):
                direction[j] += inverse[subject, j]
        else:
            order[place], order[boundary] = order[boundary], subject
            boundary += 1
    v.tied[boundary - 1] = False
    for place in (first, last):
        if not (v.tied[place] or v.tied[place - 1]):
            for j in range(p):
                inverse[order[place], j] = 0.0
    _recount(v, first, last)


@lean_kernel
def _move(v: Vertex, direction: Floats, rise: Floats, live: Ints) -> bool:
    """Go along an edge to the next vertex. Return False if there is none."""
    n, p = v.x.shape
    x, order, tied, inverse, residual = v.x, v.order, v.tied, v.inverse, v.residual
    columns, coef, sign = v.columns, v.coef, v.sign
    rise[:] = 0.0
    noise, n_live = 0.0, 0
    for j in range(p):
        if sign[j] == 0:
            direction[j], live[n_live] = 0.0, n + j
            n_live += 1
            continue
        noise += 1e-9 * abs(direction[j])
        for i in range(n):
            rise[i] -= direction[j] * columns[j, i]

    length, hit = np.inf, -1
    for j in range(p):
        closing = -sign[j] * direction[j]
        if closing > noise and sign[j] * coef[j] < length * closing:
            length, hit = sign[j] * coef[j] / closing, n + j
    for place in range(n - 1):
        low, high = np.uint64(order[place]), np.uint64(order[place + 1])
        if tied[place]:
            live[n_live], live[n_live + 1] = low, high
            n_live += 1 if tied[place + 1] else 2
            continue
        closing, gap = rise[low] - rise[high], max(residual[high] - residual[low], 0.0)
        if gap < length * closing and closing > noise:
            length, hit = gap / closing, place
    if hit < 0:
        return False
    length = max(length, 0.0)
    for i in range(n):
        residual[i] += length * rise[i]
    for j in range(p):
        coef[j] += length * direction[j]

    # Scale the direction to open the new constraint by 1, and clear the other rows with it.
    lower, upper = (order[hit], order[hit + 1]) if hit < n else (hit, hit)
    opening = rise[upper] - rise[lower] if hit < n else direction[hit - n]
    for j in range(p):
        direction[j] /= opening
    for k in range(n_live):
        row, share = live[k], 0.0
        if hit < n:
            for j in range(p):
                share += (x[lower, j] - x[upper, j]) * inverse[row, j]
        else:
            share = inverse[row, hit - n]
        for j in range(p):
            inverse[row, j] -= share * direction[j]
    for j in range(p):
        inverse[upper, j] += direction[j]
    if hit >= n:
        sign[hit - n] = coef[hit - n] = 0.0
        return True
    for j in range(p):
        inverse[lower, j] -= direction[j]
    tied[hit] = True
    first = last = hit
    while tied[first - 1]:
        first -= 1
    while tied[last]:
        last += 1
    _recount(v, first, last)
    return True


@lean_kernel
def _recount(v: Vertex, first: int, last: int) -> None:
    """Bring the slopes and the score up to date for the whole clusters from `first` to `last`."""
    n, p = v.x.shape
    x, score, order, event, below = v.x, v.score, v.order, v.event, v.events_below
    start = first
    for end in range(first, last + 1):
        below[end + 1] = below[end] + event[order[end]]
        if v.tied[end]:
            continue
        for place in range(start, end + 1):
            i = order[place]
            change = below[start] - event[i] * (n - 1 - end) - v.slope[i]
            v.slope[i] += change
            for j in range(p):
                score[j] += change * x[i, j]
        start = end + 1


@kernel
def _refresh(v: Vertex) -> None:
    """Recompute everything from the order, the ties and the signs."""
    n, p = v.x.shape
    active, links = np.flatnonzero(v.sign), np.flatnonzero(v.tied)
    basis, outside = np.empty((links.size, active.size)), np.empty((links.size, p))
    for k in range(links.size):
        for j in range(p):
            outside[k, j] = v.x[v.order[links[k]], j] - v.x[v.order[links[k] + 1], j]
        for m in range(active.size):
            basis[k, m] = outside[k, active[m]]
    opening = np.linalg.inv(basis) if links.size else basis  # Column k opens link k by 1.
    v.inverse[:] = 0.0
    for j in range(p):
        v.inverse[n + j, j] = v.sign[j] == 0
    for k in range(links.size):
        for m in range(active.size):
            v.inverse[v.order[links[k] + 1], active[m]] += opening[m, k]
            v.inverse[v.order[links[k]], active[m]] -= opening[m, k]
            for j in range(p):
                if v.sign[j] == 0:
                    v.inverse[n + j, active[m]] -= opening[m, k] * outside[k, j]
    coef = solution(v, v.y)
    for j in range(p):
        v.coef[j], v.score[j] = coef[j], 0.0
    for i in range(n):
        v.residual[i], v.slope[i] = v.y[i], 0.0
        for j in range(p):
            v.residual[i] -= v.x[i, j] * coef[j]
    _recount(v, 0, n - 1)
