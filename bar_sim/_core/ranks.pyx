"""Sums over all pairs of subjects, by their order, without visiting any pair."""

from bar_sim._core.arrays cimport Index, add, data, floats, indexes, matrix, row_of, table, zeros


def weight_below(ranks, weights, ends, asked):
    """Among the first ends[k] rows, the weight of ranks below asked[k], and half that of ties.

    `ends` rises, and the rows are added to a Fenwick tree as it does.
    """
    cdef Index n = len(ranks), added = 0, node
    cdef const Index[::1] rank = indexes(ranks, n), end = indexes(ends, n + 1)
    cdef const Index[::1] own = indexes(asked, n, len(ends))
    cdef const double[::1] weight = floats(weights, n)
    out = zeros(len(ends))
    cdef double[::1] tree = zeros(n + 1), level = zeros(n), below = out
    for k in range(end.shape[0]):
        while added < end[k]:
            level[rank[added]] += weight[added]
            node = rank[added] + 1
            while node <= n:
                tree[node] += weight[added]
                node += node & -node
            added += 1
        node, below[k] = own[k], level[own[k]] / 2
        while node > 0:
            below[k] += tree[node]
            node -= node & -node
    return out


def smoothed_gehan(residuals, events, columns, double h):
    """The sum over pairs, its gradient in the sorted residuals e, and its Hessian in e times z.

    A window [low, high) slides over the residuals within h of e[i]. Sums over it come from running
    sums.
    """
    cdef const double[::1] e = floats(residuals)
    cdef Index n = e.shape[0], low = 0, high = 0
    cdef const double[::1] event = floats(events, n)
    cdef const double[:, ::1] z = matrix(columns, n)
    cdef Index p = z.shape[1]
    cdef double[::1] sum_e, sum_e2, deaths, death_e
    sum_e, sum_e2, deaths, death_e = table(4, n + 1)
    for i in range(n):
        sum_e[i + 1], sum_e2[i + 1] = sum_e[i] + e[i], sum_e2[i] + e[i] * e[i]
        deaths[i + 1], death_e[i + 1] = deaths[i] + event[i], death_e[i] + event[i] * e[i]

    cdef double[::1] slopes = zeros(n), near_z = zeros(p), near_death_z = zeros(p)
    cdef double[:, ::1] curved = table(n, p)
    cdef double total = 0.0, near, near_deaths, near_e, edge, rounded, as_upper, as_lower, partners
    for i in range(n):
        while low < i and e[low] <= e[i] - h:
            add(data(near_z), -1.0, row_of(z, low), p)
            add(data(near_death_z), -event[low], row_of(z, low), p)
            low += 1
        while high < n and e[high] < e[i] + h:
            add(data(near_z), 1.0, row_of(z, high), p)
            add(data(near_death_z), event[high], row_of(z, high), p)
            high += 1
        near, near_deaths = high - low, deaths[high] - deaths[low]
        near_e, edge = sum_e[high] - sum_e[low], e[i] - h
        rounded = (sum_e2[high] - sum_e2[low] - 2 * edge * near_e + near * edge * edge) / (4 * h)
        total += event[i] * (rounded + sum_e[n] - sum_e[high] - (n - high) * e[i])
        as_upper = deaths[low] + (near_deaths * (e[i] + h) - death_e[high] + death_e[low]) / (2 * h)
        as_lower = n - high + (near_e - near * edge) / (2 * h)
        slopes[i] = as_upper - event[i] * as_lower
        for k in range(p):
            partners = event[i] * near_z[k] + near_death_z[k]
            curved[i, k] = ((event[i] * near + near_deaths) * z[i, k] - partners) * (0.5 / h)
    return total, slopes.base, curved.base


def expected_beyond(values, order, events):
    """Each event's own value, and for a censored residual the mean value of the larger ones.

    There is a row for each fit, and `order` sorts its residuals. The mean is under the Kaplan–Meier
    curve of the residuals, whose largest counts as an event.
    """
    cdef const double[:, ::1] value = matrix(values)
    cdef Index n = value.shape[1], i
    cdef const Index[::1] place = indexes(order, n, value.shape[0] * n)
    cdef const double[::1] event = floats(events, n)
    out = table(value.shape[0], n)
    cdef double[:, ::1] expected = out
    cdef double mean
    for row in range(value.shape[0]):
        mean = 0.0
        for k in range(n - 1, -1, -1):
            i = place[row * n + k]
            expected[row, i] = value[row, i] if event[i] or k == n - 1 else mean
            mean += (expected[row, i] - mean) / (n - k)
    return out
