"""`make bench-scale`: the runner's own cost, and time and memory on large inputs.

Each measurement is a whole command in a fresh process, with the kernels already compiled.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bar_sim.io.open_data import lymphoma
from bar_sim.io.samples import fit_options, sample_frame
from bar_sim.report.table import Row, Table
from bar_sim.scenarios import AFTScenario, JointScenario, Sample, VisitScenario
from bar_sim.study.config import requests
from bar_sim.study.replicate import Replicator

CHEAP = ["experiment=sun2022_table1", "model=1", "p=10", "only=LASSO", "+methods.LASSO.lam=0.3"]


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def row(work: str, seconds: float, megabytes: float, remark: str = "") -> Row:
    return Row([work, remark, f"{seconds:.1f} s", f"{megabytes:.0f} MB"])


def bare_loop(replications: int) -> None:
    """The same draws and fits with no runner: nothing is scored, stored or summarised."""
    from threadpoolctl import threadpool_limits

    scenario = requests(CHEAP)[0].plan.scenarios[0]
    replicator = Replicator(scenario, seed=1)
    with threadpool_limits(1):
        for replication in range(replications):
            replicator.estimate(scenario.methods[0], *replicator.draw(replication))


def runner(scratch: Path) -> Iterator[Row]:
    def study(name: str, *settings: str) -> tuple[float, float]:
        return measure("-m", "bar_sim", "run", *CHEAP, *settings, f"output_dir={scratch / name}")

    study("warm", "replications=2")
    one, two = (study(f"jobs{jobs}", "replications=100000", f"n_jobs={jobs}") for jobs in (1, 2))
    parts = list((scratch / "jobs1/replicates").iterdir())
    bare = measure(__file__, "--bare")
    yield row("100,000 replications, a bare loop", *bare)
    share = f"runner's share {1 - bare[0] / one[0]:.1%}; {len(parts)} files"
    yield row("The same by bar-sim run, 1 worker", *one, share)
    yield row("The same, 2 workers", *two, f"{one[0] / two[0]:.2f} times as fast")


def files(scratch: Path) -> Iterator[Row]:
    def fit(sample: Sample) -> tuple[float, float]:
        sample_frame(sample).to_csv(scratch / "data.csv", index=False)
        return measure("-m", "bar_sim", "fit", scratch / "data.csv", *fit_options(sample).split())

    def draw(model: str, n: int) -> Sample:
        rng = np.random.default_rng(0)
        if model == "aft":
            return AFTScenario(n, 10, [1, -1])(rng)
        if model == "joint":
            return JointScenario(n, [1], [-1], [1, -0.5], [], d=10, max_events=None)(rng)
        sample = VisitScenario(n, 10, [1, -1])(rng)
        return Sample(sample.X, sample.y.intervals, sample.coef)

    for model in ("aft", "interval", "joint"):
        fit(draw(model, 200))
        base, small, large = (np.array(fit(draw(model, n))) for n in (200, 10_000, 100_000))
        growth = (large - base) / (small - base)
        yield row(f"fit --model {model}, 200 subjects", *base, "start-up")
        yield row("10,000 subjects", *small)
        yield row(
            "100,000 subjects",
            *large,
            f"above start-up, {growth[0]:.1f} times the time and {growth[1]:.1f} the memory",
        )

    genes, outcome = lymphoma()
    outcome.to_frame().join(genes).to_csv(scratch / "data.csv", index=False)
    options = ["--model", "aft", "--time", "time", "--event", "event", "--screen"]
    yield row(
        "DLBCL as a 240 x 7,401 CSV, with screening",
        *measure("-m", "bar_sim", "fit", scratch / "data.csv", *options),
    )


def gehan(_: Path) -> Iterator[Row]:
    program = (
        "import numpy, bar_sim, bar_sim.scenarios as s;"
        "d = s.AFTScenario({}, 20, [3, -2, 0, 0, 6])(numpy.random.default_rng(0));"
        "bar_sim.GehanAFT.exact_path(d.X, d.y)"
    )
    measure("-c", program.format(30))
    yield row("The whole Gehan path, n = 1,000, p = 20", *measure("-c", program.format(1000)))


if __name__ == "__main__":
    if sys.argv[1:] == ["--bare"]:
        bare_loop(100_000)
        sys.exit()
    parts = {part.__name__: part for part in (runner, files, gehan)}
    with tempfile.TemporaryDirectory() as folder:
        rows = [line for name in sys.argv[1:] or parts for line in parts[name](Path(folder))]
    print(Table("Whole commands", ["Work", "Remark", "Time", "Peak memory"], rows, 2).markdown())
