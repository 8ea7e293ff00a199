"""The parametric simplex method for Gehan's loss with a weighted lasso.

It is the path of Cai, Huang and Tian (2009, Appendix C), kept as an ordering of the subjects and
never as a list of pairs. At a vertex the sorted residuals e = y − Xβ fall into clusters of equal
value, with as many ties as there are active coefficients. A pivot splits one cluster or frees one
coefficient, then moves until two neighbouring clusters meet or a coefficient returns to 0.

Row i < n of `inverse` is the change in β that lifts e_i by 1 above the rest of its cluster; row
n + j is the one that sets the inactive β_j to 1. Each leaves all other ties and zeros as they
are. The loss and the prices (λ times weight) are multiplied by n² throughout.
"""

from libc.math cimport INFINITY, NAN, fabs

from bar_sim._core.arrays cimport (
    Index,
    combine_rows,
    data,
    fill,
    floats,
    index_zeros,
    matrix,
    row_of,
    short_add,
    short_dot,
    stop_if_interrupted,
    table,
    wide_double,
    wide_void,
    zeros,
)

import numpy as np

cdef enum:
    # Pivots between two fresh inversions, which clear the rounding.
    REFRESH = 200


cdef struct Rate:
    # Of the objective along an edge, as fixed + t·varying.
    double fixed
    double varying


cdef struct Split:
    Rate rate
    Index n_events
    Index n_censored


cdef class Vertex:
    """It starts at β = 0, which is optimal at prices of |score| and above.

    `y` is perturbed, so that no vertex is degenerate and no pivot can cycle.
    """

    cdef Index n, p
    cdef const double[:, ::1] x, columns
    cdef const double[::1] y, exact_y, event
    cdef double[::1] coef, sign, residual
    #: Subjects by rising residual, and whether each place in that order is tied with the next.
    cdef Index[::1] order, tied
    #: At each place, and one past the last.
    cdef double[::1] events_below
    #: ∂loss/∂e_i from the pairs outside i's cluster, and X′ times that.
    cdef double[::1] slope, _score
    cdef double[:, ::1] inverse
    #: The edge to leave by: (n + j, sign) for a coefficient, or a cluster's first and last place.
    cdef Index first, last
    cdef Index[::1] is_lifted
    #: Along that edge: the change in β, and in each residual.
    cdef double[::1] direction, rise
    #: The objective's gradient in β, and its rate in lifting the subject at each place.
    cdef double[::1] fixed, varying, fixed_by_place, varying_by_place
    cdef Index[::1] _cheapest_first, _live

    def __cinit__(self, x, y, exact_y, event):
        self.x = matrix(x)
        cdef Index n = self.x.shape[0], p = self.x.shape[1]
        self.n, self.p, self.columns = n, p, matrix(self.x.base.T)
        self.y, self.exact_y, self.event = floats(y, n), floats(exact_y, n), floats(event, n)
        self.coef, self.sign, self._score, self.direction, self.fixed, self.varying = table(6, p)
        self.residual, self.slope, self.rise = table(3, n)
        self.fixed_by_place, self.varying_by_place = table(2, n)
        self.order, self.tied, self.events_below = np.argsort(y), index_zeros(n), zeros(n + 1)
        self.is_lifted, self._cheapest_first = index_zeros(n), index_zeros(n)
        self.inverse, self._live = table(n + p, p), index_zeros(n + p + 1)
        self.refresh()

    @property
    def score(self):
        return np.array(self._score)

    def solution(self):
        """The β at which the clusters' exact residuals are level."""
        coef = zeros(self.p)
        self.level(self.exact_y, data(coef))
        return coef

    def follow(self, source, target, Index most_active, bint record):
        """Stay optimal at the prices target + t·(source − target) as t falls from 1 to 0.

        Stop early once more than `most_active` priced coefficients are non-zero. Return the last t,
        or NaN on a breakdown, and if asked a row (t, β) for each breakpoint.
        """
        cdef const double[::1] goal = floats(target, self.p)
        cdef const double[::1] drift = floats(source, self.p) - goal.base
        cdef double t = 1.0
        cdef Index n_active, pivots, n_rows = 0
        cdef double[:, ::1] rows = table(16 * record, 1 + self.p)
        for pivots in range(1, 20 * self.n * self.n + 1000 * self.p + 2):
            stop_if_interrupted()
            t = self.choose_edge(data(goal), data(drift), t)
            if self.first < 0:
                return 0.0, rows.base[:n_rows]
            self.release()
            if not self.move():
                break
            if pivots % REFRESH == 0:
                self.refresh()
            if record:
                if n_rows == rows.shape[0]:
                    rows = np.vstack([rows.base, rows.base])
                rows[n_rows, 0] = t
                self.level(self.exact_y, row_of(rows, n_rows) + 1)
                n_rows += 1
            n_active = 0
            for j in range(self.p):  # Among tied times, the perturbation alone moves β a little.
                n_active += drift[j] != 0 and fabs(self.coef[j]) > 1e-5
            if n_active > most_active:
                return t, rows.base[:n_rows]
        return NAN, rows.base[:n_rows]

    cdef inline bint is_in_cluster(self, Index place) noexcept:
        return self.tied[place] or (place > 0 and self.tied[place - 1])

    cdef wide_void level(self, const double[::1] y, double* coef) noexcept:
        fill(coef, 0.0, self.p)
        for place in range(self.n):
            if self.is_in_cluster(place):
                i = self.order[place]
                short_add(coef, -y[i], row_of(self.inverse, i), self.p)
        for j in range(self.p):
            if self.sign[j] == 0 or fabs(coef[j]) < 1e-11:
                coef[j] = 0.0

    cdef wide_double choose_edge(
        self, const double* target, const double* drift, double now
    ) noexcept:
        """The largest t ≤ now below which an edge leads downhill. If none, `first` is -1."""
        cdef double tol = 1e-11 * self.n * self.n, best = 0.0, length, cost, change, longest
        cdef Index first, last = -1, way
        cdef Rate rate
        cdef Split split
        self.first = -1
        for j in range(self.p):
            self.fixed[j] = target[j] * self.sign[j] - self._score[j]
            self.varying[j] = drift[j] * self.sign[j]
        for j in range(self.p):
            if self.sign[j] == 0:
                length = self.rate_along(self.n + j, &rate)
                for way in range(1, -2, -2):
                    cost, change = way * rate.fixed + target[j], way * rate.varying + drift[j]
                    if cost + best * change < -tol * length:
                        best = min(-cost / change, now) if change > 0 else now
                        self.first, self.last = self.n + j, way

        while last < self.n - 1:
            first = last = last + 1
            if not self.tied[first]:
                continue
            while self.tied[last]:
                last += 1
            longest = 0.0
            for place in range(first, last + 1):
                longest = max(longest, self.rate_along(self.order[place], &rate))
                self.fixed_by_place[place], self.varying_by_place[place] = rate.fixed, rate.varying
            # The cheapest split is concave in t, so jumps from root to root reach its own.
            for _ in range(100):
                split = self.cheapest_split(first, last, best)
                cost, change = split.rate.fixed, split.rate.varying
                if not cost + best * change < -tol * longest or (best == now and self.first >= 0):
                    break
                best = min(-cost / change, now) if change > 0 else now
                self.first, self.last = first, last
                for k in range(first, last + 1):
                    i = self.order[self._cheapest_first[k]]
                    self.is_lifted[i] = (split.n_events if self.event[i] else split.n_censored) > 0
                    split.n_events -= self.event[i] == 1
                    split.n_censored -= self.event[i] == 0
        return best

    cdef inline double rate_along(self, Index row, Rate* rate) noexcept:
        """Along a row of the inverse. Return the row's length."""
        cdef double fixed = 0.0, varying = 0.0, length = 0.0
        for j in range(self.p):
            fixed += self.inverse[row, j] * self.fixed[j]
            varying += self.inverse[row, j] * self.varying[j]
            length += fabs(self.inverse[row, j])
        rate.fixed, rate.varying = fixed, varying
        return length

    cdef inline double rate_of(self, Index place, double t) noexcept:
        return self.fixed_by_place[place] + t * self.varying_by_place[place]

    cdef Split cheapest_split(self, Index first, Index last, double t) noexcept:
        """Lifting a subset costs its rates, plus its size times the deaths that it leaves below.

        So the best subset is some of the cheapest deaths with some of the cheapest censored.
        """
        cdef Index k, place
        for place in range(first, last + 1):
            k = place
            while k > first and self.rate_of(self._cheapest_first[k - 1], t) > self.rate_of(
                place, t
            ):
                self._cheapest_first[k] = self._cheapest_first[k - 1]
                k -= 1
            self._cheapest_first[k] = place
        cdef Split best = Split(Rate(0.0, 0.0), 0, 0), deaths = best, split
        cdef double below
        for k in range(first - 1, last + 1):
            if k >= first:
                place = self._cheapest_first[k]
                if not self.event[self.order[place]]:
                    continue
                deaths.rate.fixed += self.fixed_by_place[place]
                deaths.rate.varying += self.varying_by_place[place]
                deaths.n_events += 1
            below = self.events_below[last + 1] - self.events_below[first] - deaths.n_events
            split = deaths
            split.rate.fixed += below * deaths.n_events
            for place in range(first, last + 1):
                if not self.event[self.order[place]] and self.rate_of(place, t) + below < 0:
                    split.rate.fixed += self.fixed_by_place[place] + below
                    split.rate.varying += self.varying_by_place[place]
                    split.n_censored += 1
            if split.n_events + split.n_censored <= last - first and (
                split.rate.fixed + t * split.rate.varying < best.rate.fixed + t * best.rate.varying
            ):
                best = split
        return best

    cdef void release(self) noexcept:
        """Leave the vertex by the chosen edge, and set its `direction`."""
        cdef Index first = self.first, last = self.last, boundary = first
        fill(data(self.direction), 0.0, self.p)
        if first >= self.n:
            self.sign[first - self.n] = last
            short_add(data(self.direction), last, row_of(self.inverse, first), self.p)
            fill(row_of(self.inverse, first), 0.0, self.p)
            return
        for place in range(first, last + 1):
            i = self.order[place]
            if self.is_lifted[i]:
                short_add(data(self.direction), 1.0, row_of(self.inverse, i), self.p)
            else:
                self.order[place], self.order[boundary] = self.order[boundary], i
                boundary += 1
        self.tied[max(boundary - 1, first)] = False
        if not self.is_in_cluster(first):
            fill(row_of(self.inverse, self.order[first]), 0.0, self.p)
        if not self.is_in_cluster(last):
            fill(row_of(self.inverse, self.order[last]), 0.0, self.p)
        self.recount(first, last)

    cdef bint move(self) noexcept:
        """Go along the edge to the next vertex. Return False if there is none."""
        cdef Index n = self.n, hit = -1, n_live = 0, low, high
        cdef double noise = 0.0, length = INFINITY, closing, gap
        for j in range(self.p):
            if self.sign[j] == 0:
                self.direction[j], self._live[n_live], n_live = 0.0, n + j, n_live + 1
            noise += 1e-9 * fabs(self.direction[j])
        combine_rows(self.columns, NULL, data(self.direction), self.p, data(self.rise), n)
        for i in range(n):
            self.rise[i] = -self.rise[i]
        for j in range(self.p):
            closing = -self.sign[j] * self.direction[j]
            if closing > noise and self.sign[j] * self.coef[j] < length * closing:
                length, hit = self.sign[j] * self.coef[j] / closing, n + j
        for place in range(n - 1):
            low, high = self.order[place], self.order[place + 1]
            if self.tied[place]:
                self._live[n_live], self._live[n_live + 1] = low, high
                n_live += 1 if self.tied[place + 1] else 2
                continue
            closing = self.rise[low] - self.rise[high]
            gap = max(self.residual[high] - self.residual[low], 0.0)
            if gap < length * closing and closing > noise:
                length, hit = gap / closing, place
        if hit < 0:
            return False
        short_add(data(self.residual), max(length, 0.0), data(self.rise), n)
        short_add(data(self.coef), max(length, 0.0), data(self.direction), self.p)
        self.arrive(hit, n_live)
        return True

    cdef wide_void arrive(self, Index hit, Index n_live) noexcept:
        """Scale the direction to open the new constraint by 1, and clear the other rows with it."""
        cdef Index n = self.n, p = self.p, lower = hit, upper = hit, first = hit, last = hit
        cdef double* direction = data(self.direction)
        cdef double opening, share
        if hit < n:
            lower, upper = self.order[hit], self.order[hit + 1]
        opening = self.rise[upper] - self.rise[lower] if hit < n else direction[hit - n]
        for j in range(p):
            direction[j] /= opening
        for k in range(n_live):
            row, share = self._live[k], 0.0
            if hit < n:
                for j in range(p):
                    share += (self.x[lower, j] - self.x[upper, j]) * self.inverse[row, j]
            else:
                share = self.inverse[row, hit - n]
            short_add(row_of(self.inverse, row), -share, direction, p)
        short_add(row_of(self.inverse, upper), 1.0, direction, p)
        if hit >= n:
            self.sign[hit - n] = self.coef[hit - n] = 0.0
            return
        short_add(row_of(self.inverse, lower), -1.0, direction, p)
        self.tied[hit] = True
        while first > 0 and self.tied[first - 1]:
            first -= 1
        while self.tied[last]:
            last += 1
        self.recount(first, last)

    cdef void recount(self, Index first, Index last) noexcept:
        """Bring the slopes and the score up to date for the whole clusters between these places."""
        cdef Index start = first
        cdef double change
        for end in range(first, last + 1):
            self.events_below[end + 1] = self.events_below[end] + self.event[self.order[end]]
            if self.tied[end]:
                continue
            for place in range(start, end + 1):
                i = self.order[place]
                change = (
                    self.events_below[start] - self.event[i] * (self.n - 1 - end) - self.slope[i]
                )
                self.slope[i] += change
                short_add(data(self._score), change, row_of(self.x, i), self.p)
            start = end + 1

    cdef int refresh(self) except -1:
        """Recompute everything from the order, the ties and the signs."""
        x, order, links = self.x.base, self.order.base, self.tied.base.nonzero()[0]
        cdef const Index[::1] active = np.flatnonzero(self.sign), link = links
        gaps = x[order[links]] - x[order[links + 1]]
        # Column k opens link k by 1.
        cdef const double[:, ::1] opening = matrix(np.linalg.inv(gaps[:, active.base]))
        cdef const double[:, ::1] through = matrix(opening.base @ gaps)
        self.inverse[:] = 0.0
        for k in range(link.shape[0]):
            for m in range(active.shape[0]):
                self.inverse[self.order[link[k] + 1], active[m]] += opening[m, k]
                self.inverse[self.order[link[k]], active[m]] -= opening[m, k]
        for j in range(self.p):
            if self.sign[j] == 0:
                self.inverse[self.n + j, j] = 1.0
                for m in range(active.shape[0]):
                    self.inverse[self.n + j, active[m]] = -through[m, j]
        self.level(self.y, data(self.coef))
        self._score[:] = 0.0
        for i in range(self.n):
            self.residual[i] = self.y[i] - short_dot(row_of(self.x, i), data(self.coef), self.p)
            self.slope[i] = 0.0
        self.recount(0, self.n - 1)
        return 0
