"""`bar-sim compile`: a small fit of each kind, so that no later one waits for the compiler."""

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from bar_sim import estimators, scenarios
from bar_sim._kernel_cache import is_writable
from bar_sim.cli.console import notify
from bar_sim.errors import InputError
from bar_sim.models.regression import SMALL
from bar_sim.penalties import BY_NAME


def main(arguments: Namespace) -> int:
    if not is_writable():
        raise InputError("there is nowhere to keep the compiled code: set NUMBA_CACHE_DIR")
    began = time.monotonic()
    with warnings.catch_warnings(action="ignore"):
        for kind, x, y in _samples():
            notify(f"{kind.__name__}, {'sparse' if sparse.issparse(x) else x.shape[1]} columns")
            for settings in _settings(kind, x.shape[1]):
                fit = kind(n_lambdas=4, **settings).fit(x, y)
                fit.summary(), fit.score(x, y)
    notify(f"Compiled in {time.monotonic() - began:.0f} seconds")
    return 0


def _samples() -> Iterator[tuple[Any, Any, Any]]:
    """Each model with few columns; and those that then have other kernels, with many or sparse."""
    rng, signal = np.random.default_rng(0), [1.0, -1.0]
    for kind, scenario in (
        (estimators.CoxPH, scenarios.CoxScenario),
        (estimators.LinearModel, scenarios.LinearScenario),
        (estimators.LogisticModel, scenarios.LogisticScenario),
        (estimators.FineGray, scenarios.FineGrayScenario),
        (estimators.SyntheticAFT, scenarios.AFTScenario),
        (estimators.GehanAFT, scenarios.AFTScenario),
        (estimators.IntervalCox, scenarios.VisitScenario),
    ):
        for p in (4, SMALL + 40):
            sample = scenario(2 * SMALL, p, signal)(rng)
            yield kind, sample.X, sample.y
        if kind._takes_any_size:
            yield kind, sparse.csr_array(sample.X * (sample.X > 1)), sample.y
    yield estimators.PoissonModel, sample.X[:, :4], rng.poisson(np.exp(sample.X[:, 0]))
    sample = scenarios.JointScenario(100, signal, [], signal, [], d=4, groups=[4])(rng)
    yield estimators.JointFrailty, sample.X, sample.y


def _settings(kind: Any, p: int) -> Iterator[dict[str, Any]]:
    usual = {"tuning": "cv", "min_ratio": 0.1}
    if p > SMALL:
        smooth = {"smooth": True} if kind is estimators.GehanAFT else {}
        yield from (usual | smooth | {"penalty": name} for name in ("bar", "lasso", "enet"))
        if kind is estimators.GehanAFT:
            yield usual | {"screen": 5}
    else:
        names = [name for name in BY_NAME if not (name == "mic" and kind is estimators.GehanAFT)]
        yield from ({"penalty": name, "tuning": "cv"} for name in names)
    if kind._takes_any_size or p <= SMALL:
        pairs = np.arange(p) // 2
        yield from (usual | {"penalty": name, "groups": pairs} for name in ("bar", "lasso"))
