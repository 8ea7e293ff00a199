"""The best fits that are one move from a set of coefficients, on a quadratic β′Gβ − 2v′β."""

import numpy as np

from bar_sim._util.numeric import Bools, Floats


@np.errstate(all="ignore")  # A move that divides by 0 has no finite gain, and is left out.
def neighbours(gram: Floats, linear: Floats, inside: Bools, most: int) -> Floats:
    """Rows of coefficients: up to `most` each of the best drops, additions and swaps.

    Each row minimises the quadratic over its own set. One inverse, of the present set's block,
    gives them all. An addition that the set nearly spans is left out.
    """
    ins, outs = np.flatnonzero(inside), np.flatnonzero(~inside)
    inverse = np.linalg.pinv(gram[np.ix_(ins, ins)], hermitian=True)
    coef, variance = inverse @ linear[ins], inverse.diagonal()
    cross = gram[np.ix_(ins, outs)]
    slopes = inverse @ cross  # Of each outside column, regressed on the inside ones.
    gradient = linear[outs] - coef @ cross
    room = gram.diagonal()[outs] - np.einsum("ij,ij->j", cross, slopes)
    least_variance = 1e-9 * np.abs(gram.diagonal()[outs])

    # Row i of these is after dropping the i-th inside coefficient; the last row drops none.
    costs = np.append(coef**2 / variance, 0.0)
    gradients = np.vstack([gradient + (coef / variance)[:, None] * slopes, gradient])
    residual_variances = np.vstack([room + slopes**2 / variance[:, None], room])
    changes = np.where(
        residual_variances > least_variance,
        costs[:, None] - gradients**2 / residual_variances,
        np.inf,
    )

    def fit(dropped: int, added: int | None) -> Floats:
        row, rest = np.zeros(len(linear)), coef
        if added is not None:
            row[outs[added]] = gradients[dropped, added] / residual_variances[dropped, added]
            rest = coef - slopes[:, added] * row[outs[added]]
        if dropped < len(ins):
            rest = rest - inverse[dropped] * rest[dropped] / variance[dropped]
            rest[dropped] = 0.0
        row[ins] = rest
        return row

    def least(values: Floats) -> list[int]:
        return [k for k in np.argsort(values, axis=None)[:most] if np.isfinite(values.flat[k])]

    rows = [
        *(fit(i, None) for i in least(costs[:-1])),
        *(fit(len(ins), j) for j in least(changes[-1])),
        *(fit(*divmod(k, len(outs))) for k in least(changes[:-1])),
    ]
    return np.reshape(rows, (len(rows), len(linear)))
