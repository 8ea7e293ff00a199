"""The sparse-group lasso beside skglm's, on the same grid."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from cases import Case
from timing import Line, timed

from bar_sim._util.numeric import Floats
from bar_sim.penalties import SparseGroupLasso

WIDTH = 5


def beside_skglm() -> Iterator[Line]:
    """skglm is tightened until its objective is within 1e-8 of ours at every λ."""
    for share in (0.95, 0.5):
        case, work = Case("gaussian", 200, 2000, False), f"Sparse-group lasso path, α = {share}"
        if not find_spec("skglm"):
            yield Line(work, "skglm")
            continue
        grid = {"n_lambdas": 100, "min_ratio": 0.01, "tuning": "ebic"}
        seconds, fit = case.ours(SparseGroupLasso(share), groups=np.arange(case.p) // WIDTH, **grid)
        ours = _objectives(case, share, fit.coef_path_, fit.lambdas_)
        _skglm(case, share, fit.lambdas_[:5], 1e-4)  # It compiles.
        for tol in (1e-4, 1e-5, 1e-6, 1e-7):
            theirs, path = _skglm(case, share, fit.lambdas_, tol)
            if (excess := _objectives(case, share, path, fit.lambdas_) / ours - 1).max() < 1e-8:
                break
        check = f"its objective is from {excess.min():.0e} to {excess.max():.0e} above ours"
        yield Line(
            f"{work}, {case.size}", "skglm", seconds, theirs, 1.5, check, excess.min() > -1e-8
        )


def _objectives(case: Case, share: float, path: Floats, lambdas: Floats) -> Floats:
    groups = np.linalg.norm(path.reshape(len(path), -1, WIDTH), axis=2).sum(axis=1)
    penalty = share * np.abs(path).sum(axis=1) + (1 - share) * np.sqrt(WIDTH) * groups
    return ((case.y - case.y.mean() - path @ case.x.T) ** 2).mean(axis=1) / 2 + lambdas * penalty


def _skglm(case: Case, share: float, lambdas: Floats, tol: float) -> tuple[float, Floats]:
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD
    from skglm.utils.data import grp_converter

    members, starts = grp_converter(WIDTH, case.p)
    weights = np.full(case.p // WIDTH, (1 - share) * np.sqrt(WIDTH)), np.full(case.p, share)
    x, y = np.asfortranarray(case.x), case.y - case.y.mean()
    solver = GroupBCD(tol=tol, ws_strategy="fixpoint", max_epochs=10_000)

    def path() -> Floats:
        rows = [np.zeros(case.p)]
        for lam in lambdas:
            loss, penalty = (
                QuadraticGroup(starts, members),
                WeightedL1GroupL2(lam, *weights, starts, members),
            )
            rows.append(solver.solve(x, y, loss, penalty, rows[-1].copy(), x @ rows[-1])[0])
        return np.array(rows[1:])

    with warnings.catch_warnings(action="ignore"):
        return timed(path, 1, warm=False)
