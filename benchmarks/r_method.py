"""What a fit in R costs beyond its own work."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Line, timed

from bar_sim import RMethod
from bar_sim.scenarios import CoxScenario


def round_trip() -> Iterator[Line]:
    work, peer = "An R function that does nothing, 100 × 10", "starting Rscript"
    if not shutil.which("Rscript"):
        yield Line(work, peer)
        return
    sample = CoxScenario(100, 10, [1])(np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "nothing.R")).write_text("function(x, y, folds) x[1, ]\n")
        ours = timed(lambda: [RMethod(str(file)).fit(sample.X, sample.y) for _ in range(100)])[0]
        theirs = timed(lambda: subprocess.run(["Rscript", file], check=True, capture_output=True))[
            0
        ]
    yield Line(work, peer, ours / 100, theirs)
