"""A separable penalty on a quadratic loss whose whole Gram matrix is at hand."""

from libc.math cimport fabs

from bar_sim._core.arrays cimport (
    block_widths,
    copy,
    data,
    dot,
    floats,
    matrix,
    row_of,
    table,
    zeros,
)
from bar_sim._core.block_descent cimport BlockDescent
from bar_sim._core.coordinate_descent cimport CoordinateDescent

import numpy as np


cdef Descent new_descent(Penalty penalty, Index capacity, bint by_blocks):
    if by_blocks:
        return BlockDescent(penalty, capacity, capacity)
    return CoordinateDescent(penalty, capacity, capacity)


def path(Penalty penalty not None, gram, linear, lambdas, weights, widths, double tol, signs=None):
    """The solution at each λ in turn, each from the one before, and which of them converged."""
    cdef const double[::1] v = floats(linear), grid = floats(lambdas)
    cdef Index p = v.shape[0]
    cdef const double[::1] weight = floats(weights, p)
    cdef Descent descent = new_descent(penalty, p, widths is not None)
    descent.size, descent.widths = p, block_widths(widths, p)
    descent.gram.base[:] = matrix(gram, p, p)
    if signs is not None:
        descent.signs = floats(signs, p).copy()
    cdef double largest = 0.0
    for j in range(p):
        descent.residual[j], largest = v[j], max(largest, fabs(v[j]))
    coefs, converged = table(grid.shape[0], p), np.zeros(grid.shape[0], bool)
    cdef double[:, ::1] rows = coefs
    cdef unsigned char[::1] done = converged.view(np.uint8)
    for step in range(grid.shape[0]):
        for j in range(p):
            descent.lam[j] = grid[step] * weight[j]
        done[step] = descent.settle(tol * largest, 1000, 1.0)
        copy(row_of(rows, step), data(descent.coef), p)
    return coefs, converged


def each(Penalty penalty not None, gram, linears, starts, lambdas, weights, widths, double tol):
    """The same for several responses, each with its row of `linears`, its start and its λ."""
    cdef const double[::1] grid = floats(lambdas), weight = floats(weights)
    cdef Index p = weight.shape[0], n_fits = grid.shape[0]
    cdef const double[:, ::1] v = matrix(linears, n_fits, p), start = matrix(starts, n_fits, p)
    cdef Descent descent = new_descent(penalty, p, widths is not None)
    descent.size, descent.widths = p, block_widths(widths, p)
    descent.gram.base[:] = matrix(gram, p, p)
    tol *= np.abs(linears).max(initial=0.0)
    coefs, converged = table(n_fits, p), np.zeros(n_fits, bool)
    cdef double[:, ::1] rows = coefs
    cdef unsigned char[::1] done = converged.view(np.uint8)
    for row in range(n_fits):
        for j in range(p):
            descent.lam[j] = grid[row] * weight[j]
        descent.start_from(row_of(start, row), row_of(v, row))
        done[row] = descent.settle(tol, 1000, 1.0)
        copy(row_of(rows, row), data(descent.coef), p)
    return coefs, converged


def jumps(Penalty penalty not None, gram, linear, coef, lam, double n):
    """Each coefficient's best value on its own, and the gain if that takes it to or from 0."""
    cdef Index p = len(coef)
    cdef const double[:, ::1] whole = matrix(gram, p, p)
    cdef const double[::1] v = floats(linear, p), now = floats(coef, p), own = floats(lam, p)
    targets, gains = np.array(now), zeros(p)
    cdef double[::1] target = targets, gain = gains
    cdef double curvature, z, found
    for j in range(p):
        curvature = whole[j, j] / n
        if curvature > 1e-9:
            z = now[j] + (v[j] - dot(row_of(whole, j), data(now), p)) / whole[j, j]
            target[j] = penalty.threshold(z, curvature, own[j])
            if (target[j] == 0.0) != (now[j] == 0.0):
                found = curvature * ((now[j] - z) ** 2 - (target[j] - z) ** 2) / 2
                found += penalty.at(fabs(now[j]), own[j]).value
                found -= penalty.at(fabs(target[j]), own[j]).value
                gain[j] = found if found > 1e-12 else 0.0
    return targets, gains
