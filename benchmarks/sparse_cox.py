"""Cox BAR at one λ on a large sparse matrix, beside the same method in plain SciPy."""

import tracemalloc
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from timing import Line, timed

from bar_sim import CoxPH, RightCensored
from bar_sim._util.numeric import Floats


def simulate(n: int, p: int = 20_000) -> tuple[sparse.csc_array, RightCensored, Floats]:
    """Binary columns, 0.2% filled, with 60 effects of 0.7 to 1."""
    rng = np.random.default_rng(0)
    x = sparse.random_array(
        (n, p), density=0.002, format="csc", rng=rng, data_sampler=lambda size: np.ones(size)
    )
    coef = np.zeros(p)
    coef[:60] = rng.uniform(0.7, 1, 60) * rng.choice([-1, 1], 60)
    time, limit = rng.exponential(np.exp(-(x @ coef))), rng.exponential(2.0, n)
    return x, RightCensored(np.minimum(time, limit), time <= limit), coef


def plain_scipy(x: sparse.csc_array, y: RightCensored, lam: float) -> Floats:
    """Newton's method by preconditioned conjugate gradients, dropping dead columns.

    A product with the Hessian takes two cumulative sums. There are no ties.
    """
    order, n = np.argsort(-y.time), len(y)
    x, event = x.tocsr()[order].tocsc(), y.event[order] * 1.0
    share = np.diff(x.indptr) / n
    spread, alive = np.sqrt(share * (1 - share)), np.arange(x.shape[1])

    def ridge_fit(part: sparse.csc_array, coef: Floats, ridges: Floats) -> Floats:
        for _ in range(50):
            risk = np.exp(part @ coef)
            at_risk = np.cumsum(risk)
            expected = risk * np.cumsum((event / at_risk)[::-1])[::-1]

            def times(v: Floats, risk=risk, at_risk=at_risk, expected=expected) -> Floats:  # noqa: ANN001
                u = part @ v
                means = np.cumsum((event * np.cumsum(risk * u) / at_risk**2)[::-1])[::-1]
                return part.T @ (expected * u - risk * means) + ridges * v

            gradient = part.T @ (expected - event) + ridges * coef
            preconditioner = sparse.diags_array(1 / (part.T @ expected + ridges))
            hessian = LinearOperator((len(coef),) * 2, times, dtype=float)
            step = cg(hessian, -gradient, rtol=1e-2, M=preconditioner)[0]
            coef = coef + step / max(np.abs(step).max(), 1.0)
            if np.abs(step).max() < 1e-4:
                break
        return coef

    coef = ridge_fit(x, np.zeros(len(alive)), spread**2)
    for _ in range(500):
        keep = np.abs(coef) * spread[alive] >= 1e-6
        x, alive, before = x[:, keep], alive[keep], coef[keep]
        coef = ridge_fit(x, before, lam / before**2)
        if np.abs((coef - before) * spread[alive]).max() < 1e-7:
            break
    whole = np.zeros(len(spread))
    whole[alive] = coef
    return whole


def one_lambda() -> Iterator[Line]:
    x, y, truth = simulate(200_000)
    lam = np.log(len(y)) / 2
    ours, fit = timed(lambda: CoxPH(lam=lam).fit(x, y), repeats=3)
    theirs, coef = timed(lambda: plain_scipy(x, y, lam), repeats=2, warm=False)
    tracemalloc.start()
    CoxPH(lam=lam).fit(x, y)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    found, gap = np.array_equal(fit.coef_ != 0, truth != 0), np.abs(fit.coef_ - coef).max()
    check = f"{'the' if found else 'NOT the'} true set; same to {gap:.0e}; {peak:.0f} MB beside X"
    work = "Cox BAR at one λ, 200,000 x 20,000 sparse"
    yield Line(work, "plain SciPy", ours, theirs, 2, check, found and gap < 1e-4 and peak < 1800)
