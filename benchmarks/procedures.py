"""Imputation beside R's mice; and what Buckley–James and stability selection cost."""

import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from shutil import which

import numpy as np
import pandas as pd
from timing import Line, timed

from bar_sim import BuckleyJamesAFT, CoxPH, StabilitySelection, SyntheticAFT
from bar_sim.imputation.chained import ROUNDS, impute
from bar_sim.imputation.outcome import predictors_of
from bar_sim.scenarios import AFTScenario, CoxScenario

_MICE = (
    "d <- read.csv(commandArgs(TRUE)); loadNamespace('mice') -> loaded; "
    f"cat(system.time(mice::mice(d, m = 10, maxit = {ROUNDS}, printFlag = FALSE))[[3]])"
)


def imputation() -> Iterator[Line]:
    sample = CoxScenario(1000, 30, [1, -1])(rng := np.random.default_rng(0))
    x, outcome = np.where(rng.random((1000, 30)) < 0.1, np.nan, sample.X), predictors_of(sample.y)
    seconds = timed(lambda: impute(x, np.zeros(30, int), outcome, None, None, 10, 0), 3)[0]
    theirs = None
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(np.hstack([x, outcome])).to_csv(file := Path(folder, "rows.csv"), index=False)
        if which("Rscript"):
            result = subprocess.run(
                ["Rscript", "-e", _MICE, file], capture_output=True, check=False
            )
            theirs = None if result.returncode else float(result.stdout)
    check = f"a tenth missing; {ROUNDS} rounds each"
    yield Line("Ten imputations, 1,000 x 30", "mice", seconds, theirs, 5, check)


def buckley_james() -> Iterator[Line]:
    samples = [AFTScenario(100, 10, [3, -2, 0, 0, 6])(np.random.default_rng(k)) for k in range(20)]
    ours, synthetic = (
        timed(lambda kind=kind: [kind(checks=False).fit(one.X, one.y) for one in samples])[0] / 20
        for kind in (BuckleyJamesAFT, SyntheticAFT)
    )
    yield Line("Tuned Buckley–James BAR, 100 x 10", "SyntheticAFT", ours, synthetic, 0.1)


def stability() -> Iterator[Line]:
    sample = CoxScenario(240, 7399, [1, 0, -1])(np.random.default_rng(0))
    with warnings.catch_warnings(action="ignore"):
        ours, lasso = (
            timed(lambda one=one: one.fit(sample.X, sample.y), 1, warm=False)[0]
            for one in (StabilitySelection(CoxPH("lasso")), CoxPH("lasso", checks=False))
        )
    yield Line("Stability selection, Cox lasso, 240 x 7,399", "one tuned lasso", ours, lasso, 0.01)
