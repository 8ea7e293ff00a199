"""The CPU time of a whole `bar-sim fit` on a small file, with and without its compiled code."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from shutil import which

from timing import Line

HERE = Path(__file__).parent
FILE = HERE.parent / "tests/reference/aft.csv"
OPTIONS = "--model cox --time time --event event --penalty bar,lasso"


def beside_r() -> Iterator[Line]:
    ours = [sys.executable, "-m", "bar_sim", "fit", FILE, *OPTIONS.split()]
    theirs = ["Rscript", HERE / "first_fit.R", FILE]
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (_cpu_seconds(ours, NUMBA_CACHE_DIR=cache) for _ in range(4))
    in_r = min(_cpu_seconds(theirs) for _ in range(3)) if which("Rscript") else None
    check = f"{cold:.0f} s with nothing compiled"
    yield Line("bar-sim fit, Cox BAR and lasso", "Rscript, cv.glmnet", min(warm), in_r, 1, check)


def _cpu_seconds(command: list[object], **environment: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    words = list(map(str, command))
    subprocess.run(words, env=os.environ | environment, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
