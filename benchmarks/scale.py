"""`make bench-scale`: the runner's own cost, and time and memory on large inputs.

Unless it says otherwise, a measurement is a whole command in a fresh process.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
from timing import timed

from bar_sim import CoxPH
from bar_sim.cli import main
from bar_sim.documents.table import Row, Table
from bar_sim.io.open_data import lymphoma
from bar_sim.io.samples import fit_options, sample_frame
from bar_sim.scenarios import AFTScenario, CoxScenario, JointScenario, Sample, VisitScenario
from bar_sim.study.execution import build
from bar_sim.study.planning.config import requests

CHEAP = ["experiment=sun2022_table1", "model=1", "p=10", "only=LASSO", "+methods.LASSO.lam=0.3"]
# A study leaves out the checks of the data, so the plain loop that it is compared with must too.
CHEAP += ["+methods.LASSO.checks=false"]
FIRST_RELEASE = "9877208"
TENTHS = {"sun2022_table1": 100, "sun2022_table2": 100} | {
    f"du2021_table{k}": 10 for k in (1, 2, 3, 4)
}


def measure(*arguments: object) -> tuple[float, float, str]:
    """Seconds, the peak memory in MB of the largest process, and the last line printed."""
    # A child's peak starts at its parent's size, so a small process stands in between.
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, sys.executable, *map(str, arguments)]
    began = time.perf_counter()
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return time.perf_counter() - began, int(lines[-1]) / 1024, "".join(lines[-2:-1])


def side_by_side(*commands: list[str]) -> list[tuple[float, str]]:
    """CPU seconds and output. They share a core, so a machine's changes of speed hit all alike."""
    core = str(min(os.sched_getaffinity(0)))
    started = [
        subprocess.Popen(["taskset", "-c", core, sys.executable, *words], stdout=subprocess.PIPE)
        for words in commands
    ]
    found = []
    for process in started:
        printed, usage = process.stdout.read().decode(), os.wait4(process.pid, 0)[2]
        found.append((usage.ru_utime + usage.ru_stime, printed))
    return found


def row(work: str, seconds: float, megabytes: float, remark: str = "") -> Row:
    return Row([work, remark, f"{seconds:.3g} s", f"{megabytes:.0f} MB"])


def clocked_run(settings: list[str]) -> None:
    """The CPU seconds that drawing and fitting take in a plain loop, without the runner."""
    plan = requests([*CHEAP, *settings])[0].plan
    scenario, method = next(plan.fits())
    generate, make = build.generator(scenario), build.estimator_factory(method)
    began = time.process_time()
    for number in range(plan.replications):
        sample = generate(np.random.default_rng([plan.seed, number]))
        make().fit(sample.X, sample.y)
    print(time.process_time() - began)


def runner(scratch: Path) -> Iterator[Row]:
    def study(replications: int, jobs: int) -> tuple[float, float, str]:
        folder = f"output_dir={scratch}/{replications}-{jobs}"
        return measure(
            "-m", "bar_sim", "run", *CHEAP, f"replications={replications}", f"n_jobs={jobs}", folder
        )

    study(2, 1)
    one, two = study(100_000, 1), study(100_000, 2)
    whole, bare = side_by_side(
        [
            "-m",
            "bar_sim",
            "run",
            *CHEAP,
            "replications=100000",
            "n_jobs=1",
            f"output_dir={scratch}/0",
        ],
        [__file__, "--run", "replications=100000"],
    )
    parts = list((scratch / "100000-1/replicates").iterdir())
    share = f"runner's share {1 - float(bare[1]) / whole[0]:.1%}; {len(parts)} files"
    yield row("100,000 cheap replications, 1 worker", *one[:2], share)
    yield row("The same, 2 workers", *two[:2], f"{one[0] / two[0]:.2f} times as fast")


def files(scratch: Path) -> Iterator[Row]:
    def fit(sample: Sample) -> tuple[float, float]:
        """Reading and fitting, warm and in this process: start-up would swamp the smaller size."""
        sample_frame(sample).to_csv(scratch / "data.csv", index=False)
        command = ["fit", str(scratch / "data.csv"), *fit_options(sample).split()]
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            seconds, _ = timed(lambda: main(command), repeats=2)
            tracemalloc.start()
            main(command)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return seconds, peak / 2**20

    def draw(model: str, n: int) -> Sample:
        rng = np.random.default_rng(0)
        if model == "aft":
            return AFTScenario(n, 10, [1, -1])(rng)
        if model == "joint":
            return JointScenario(n, [1], [-1], [1, -0.5], [], d=10, max_events=None)(rng)
        sample = VisitScenario(n, 10, [1, -1])(rng)
        return Sample(sample.X, sample.y.intervals, sample.coef)

    for model in ("aft", "interval", "joint"):
        small, large = (np.array(fit(draw(model, n))) for n in (10_000, 100_000))
        growth = "{:.1f} times the time, {:.1f} times the memory".format(*large / small)
        yield row(f"fit --model {model}, 10,000 subjects", *small, "without start-up")
        yield row("The same, 100,000", *large, growth)

    genes, outcome = lymphoma()
    outcome.to_frame().join(genes).to_csv(scratch / "data.csv", index=False)
    options = ["--model", "aft", "--time", "time", "--event", "event", "--screen"]
    yield row(
        "DLBCL as a 240 x 7,401 CSV, with screening",
        *measure("-m", "bar_sim", "fit", scratch / "data.csv", *options)[:2],
    )


def cox(_: Path) -> Iterator[Row]:
    def fit(x: object, y: object, tuning: str = "auto") -> tuple[float, float, CoxPH]:
        seconds, fitted = timed(lambda: CoxPH(tuning=tuning).fit(x, y), repeats=1)
        tracemalloc.start()
        CoxPH(tuning=tuning).fit(x, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, peak / 2**20, fitted

    samples = [CoxScenario(n, 50, [1, -1])(np.random.default_rng(0)) for n in (10_000, 100_000)]
    small, large = (np.array(fit(sample.X, sample.y)[:2]) for sample in samples)
    growth = "{:.1f} times the time, {:.1f} times the memory".format(*large / small)
    yield row("Tuned Cox BAR, 10,000 x 50", *small)
    yield row("The same, 100,000 x 50", *large, growth)

    genes, outcome = lymphoma()
    for tuning in ("ebic", "cv"):
        seconds, megabytes, fitted = fit(genes, outcome, tuning)
        selected = ", ".join(genes.columns[fitted.coef_ != 0]) or "none"
        work = f"Cox BAR by {tuning.upper()} on all 7,399 DLBCL genes"
        yield row(work, seconds, megabytes, f"selects {selected}")


def gehan(_: Path) -> Iterator[Row]:
    program = (
        "import numpy, bar_sim, bar_sim.scenarios as s;"
        "d = s.AFTScenario({}, 20, [3, -2, 0, 0, 6])(numpy.random.default_rng(0));"
        "bar_sim.GehanAFT.exact_path(d.X, d.y)"
    )
    measure("-c", program.format(30))
    yield row("The whole Gehan path, n = 1,000, p = 20", *measure("-c", program.format(1000))[:2])


def studies(scratch: Path) -> Iterator[Row]:
    """The tables of Sun and Du at a tenth, beside the first release. Needs git's history."""
    (old := scratch / "release").mkdir()
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
    # `python -m` looks in the current folder first, and so do the workers that it starts.
    program = "import os, sys; os.chdir(sys.argv[1]); os.execv(sys.executable, sys.argv[2:])"

    def both(name: str, replications: int) -> list[float]:
        settings = ["run", f"experiment={name}", f"replications={replications}", "n_jobs=1"]
        commands = [
            [
                "-c",
                program,
                str(home),
                sys.executable,
                "-m",
                "bar_sim",
                *settings,
                f"output_dir={out}",
            ]
            for home in (old, Path.cwd())
            for out in [scratch / f"{home.name}-{name}-{replications}"]
        ]
        return [seconds for seconds, _ in side_by_side(*commands)]

    total = np.zeros(2)
    for name, tenth in TENTHS.items():
        if name.endswith("1") or name.startswith("sun"):
            both(name, 1)  # Warms up.
        before, now = both(name, tenth)
        total += before, now
        yield Row([name, f"{now / before:.2f} of {before:.0f} s", f"{now:.3g} s", ""])
    yield Row(
        ["All six", f"{total[1] / total[0]:.2f} of {total[0]:.0f} s", f"{total[1]:.3g} s", ""]
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        clocked_run(sys.argv[2:])
        sys.exit()
    parts = {part.__name__: part for part in (runner, files, cox, gehan, studies)}
    with tempfile.TemporaryDirectory() as folder:
        rows = [line for name in sys.argv[1:] or parts for line in parts[name](Path(folder))]
    print(Table("Time and memory", ["Work", "Remark", "Time", "Peak memory"], rows, 2).markdown())
