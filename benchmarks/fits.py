"""Our side of each benchmark, by name, as a function that does the work once.

`checkout.py` runs them on other versions of the package too, so they use only released names.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cases import Case
from sparse_cox import simulate

import bar_sim
from bar_sim.penalties import BAR, ElasticNet
from bar_sim.scenarios import AFTScenario, CoxScenario, JointScenario, VisitScenario
from bar_sim.study.execution.replicate import Replicator
from bar_sim.study.planning.config import requests

Work = Callable[[], Any]
_WHOLE_PATH = {"n_lambdas": 100, "min_ratio": 0.01}
_WEAK = [0.7, -0.7, 0.5, 0.5]


def _on_samples(estimator: Any, scenario: Any, count: int = 3) -> Work:
    samples = [scenario(np.random.default_rng(seed)) for seed in range(count)]
    return lambda: [estimator.fit(sample.X, sample.y) for sample in samples]


def _aft(penalty: Any, p: int) -> Work:
    scenario = AFTScenario(100, p, [3, -2, 0, 0, 6], rho=0.1)
    return _on_samples(bar_sim.SyntheticAFT(penalty), scenario)


def _joint(n: int) -> Work:
    lambdas = [2, 2.5, 3, 3.5, 4]
    estimator = bar_sim.JointFrailty(lam=lambdas, xi=0, tuning="gcv", standardize=False)
    return _on_samples(estimator, JointScenario(n, [1], [-1], [1, -0.5], [], d=10))


def _many_intervals(penalty: str) -> Work:
    sample = VisitScenario(300, 200, _WEAK)(np.random.default_rng(0))
    return partial(bar_sim.IntervalCox(penalty, checks=False).fit, sample.X, sample.y.intervals)


def _many_ranks(penalty: str) -> Work:
    estimator = bar_sim.GehanAFT(penalty, smooth=True, checks=False)
    return _on_samples(estimator, AFTScenario(300, 200, _WEAK), 1)


def _gehan_path() -> Work:
    sample = AFTScenario(100, 10, [3, -2, 0, 0, 6], rho=0.1)(np.random.default_rng(0))
    return partial(bar_sim.GehanAFT.exact_path, sample.X, sample.y)


def _sparse() -> Work:
    x, y, _ = simulate(200_000)
    return partial(bar_sim.CoxPH(lam=np.log(len(y)) / 2).fit, x, y)


def _evaluate() -> Work:
    old, new = (CoxScenario(n, 5, [0.8, -0.5])(np.random.default_rng(0)) for n in (1000, 100_000))
    fit = bar_sim.CoxPH("none").fit(old.X, old.y)
    return partial(bar_sim.evaluate, fit, new.X, new.y, [0.3, 0.7, 1.5])


def _replication(experiment: str) -> Work:
    """One of each scenario of a study, with all its methods."""
    scenarios = [one for r in requests([f"experiment={experiment}"]) for one in r.plan.scenarios]
    replicators = [Replicator(scenario, seed=0) for scenario in scenarios]

    def work() -> None:
        for one in replicators:
            drawn = one.draw(0)
            for method in one.scenario.methods:
                one.fit(method, drawn)

    return work


def _case(family: str, n: int, p: int, penalty: Any, width: int = 1, **settings: Any) -> Work:
    case = Case(family, n, p, l1_ratio=getattr(penalty, "l1_ratio", 1.0), width=width)
    return partial(case.estimator(penalty, **settings).fit, case.x, case.y)


FITS: dict[str, Callable[[], Work]] = {
    **{f"aft-lasso-{p}": partial(_aft, "lasso", p) for p in (10, 80)},
    **{f"aft-{name}-80": partial(_aft, name, 80) for name in ("scad", "mcp")},
    **{f"aft-bar-{p}": partial(_aft, BAR(1e-4, 1e-5, 500), p) for p in (10, 80)},
    "cox-bar-150x20": lambda: _on_samples(bar_sim.CoxPH(), CoxScenario(150, 20, _WEAK, rho=0.5)),
    **{f"joint-{n}": partial(_joint, n) for n in (300, 3000)},
    "interval-50": lambda: _on_samples(
        bar_sim.IntervalCox("lasso"), VisitScenario(300, 50, [1] * 4, [1] * 4), 1
    ),
    "gehan-path": _gehan_path,
    **{f"interval-200-{one}": partial(_many_intervals, one) for one in ("lasso", "mcp", "bar")},
    **{f"gehan-200-{one}": partial(_many_ranks, one) for one in ("lasso", "mcp", "bar")},
    "sparse": _sparse,
    "evaluate": _evaluate,
    **{
        f"{paper}_table1": partial(_replication, f"{paper}_table1")
        for paper in ("sun2022", "du2021", "chan2024")
    },
}
for n, p, rule in ((300, 50, "cv"), (2000, 500, "cv"), (100_000, 50, "bic"), (200, 5000, "ebic")):
    FITS[f"cox-lasso-{n}x{p}"] = partial(_case, "cox", n, p, "lasso", tuning=rule, **_WHOLE_PATH)
for n, p in ((300, 50), (2000, 500)):
    FITS[f"cox-bar-{n}x{p}"] = partial(_case, "cox", n, p, "bar")
    FITS[f"cox-bar-cv-{n}x{p}"] = partial(_case, "cox", n, p, "bar", tuning="cv")
for n, p in ((1000, 1000), (200, 2000)):
    squares = partial(_case, "gaussian", n, p)
    for name, work in {
        "lasso": partial(squares, "lasso", tuning="ebic", **_WHOLE_PATH),
        "lasso-cv": partial(squares, "lasso", **_WHOLE_PATH),
        "lasso-default": partial(squares, "lasso"),
        "enet": partial(squares, ElasticNet(0.5), **_WHOLE_PATH),
        "groups": partial(squares, "lasso", 5, tuning="ebic", **_WHOLE_PATH),
        "logistic": partial(_case, "binomial", n, p, "lasso", **_WHOLE_PATH),
        "poisson": partial(_case, "poisson", n, p, "lasso", **_WHOLE_PATH),
        "bar": partial(squares, "bar"),
        "bar-cv": partial(squares, "bar", tuning="cv"),
    }.items():
        FITS[f"{name}-{n}x{p}"] = work
