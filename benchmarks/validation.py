"""`evaluate` on many subjects, beside scikit-survival's measures."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from timing import Line, timed

from bar_sim import CoxPH, evaluate
from bar_sim.scenarios import CoxScenario

TIMES = [0.3, 0.7, 1.5]


def beside_scikit_survival() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    old, small, large = (CoxScenario(n, 5, [0.8, -0.5])(rng) for n in (1000, 10_000, 100_000))
    fit, work = CoxPH("none").fit(old.X, old.y), "evaluate, 100,000 subjects at three times"
    ours, result = timed(lambda: evaluate(fit, large.X, large.y, TIMES))
    tenth = timed(lambda: evaluate(fit, small.X, small.y, TIMES))[0]
    yield Line(work, "ten times 10,000", ours, 10 * tenth, target=10 / 15)
    if not find_spec("sksurv"):
        yield Line(work, "scikit-survival")
        return
    from sksurv import metrics

    y, risk = np.asarray(large.y), fit.predict(large.X)
    survival = fit.predict_survival(large.X, TIMES)

    def at_times() -> np.ndarray:
        area = metrics.cumulative_dynamic_auc(y, y, risk, TIMES)[0]
        return np.append(metrics.brier_score(y, y, survival, TIMES)[1], area)

    partly, theirs = timed(at_times, 1, warm=False)
    found = result.table.set_index("measure")["value"]
    gap = np.abs(np.append(found["brier"], found["auc"]) - theirs).max()
    peer = "scikit-survival, Brier score and AUC alone"
    yield Line(work, peer, ours, partly, check=f"gap {gap:.0e}", checked=gap < 1e-6)
    pairs, (c, *_) = timed(
        lambda: metrics.concordance_index_censored(y["event"], y["time"], risk), 1, warm=False
    )
    gap = abs(found["c_index"] - c)
    yield Line(
        work, "scikit-survival, with C", ours, partly + pairs, 1, f"gap {gap:.0e}", gap < 1e-6
    )
