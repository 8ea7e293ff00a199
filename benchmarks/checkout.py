"""Time this checkout beside another, to see what a change costs. Name its folder, then any fits.

Each side has a process of its own. They take turns, since a machine's speed drifts.
"""

import os
import subprocess
import sys
import time
import warnings
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

from fits import FITS

#: A fit is timed in at least so many rounds, and for at least so many seconds.
_ROUNDS, _SECONDS = 5, 6.0


class Side:
    def __init__(self, checkout: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            text=True,
        )

    def seconds(self, name: str) -> float:
        print(name, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


def serve() -> None:
    warnings.simplefilter("ignore")
    prepared = cache(lambda name: FITS[name]())
    for name in sys.stdin:
        work, began = prepared(name.strip()), time.perf_counter()
        work()
        print(time.perf_counter() - began, flush=True)


def compare(other: Path, patterns: list[str]) -> None:
    sides = Side(Path(__file__).parents[1]), Side(other)
    for name in (one for one in FITS if any(fnmatch(one, pattern) for pattern in patterns)):
        rounds = [[side.seconds(name) for side in sides]]  # This one warms them.
        while len(rounds) <= _ROUNDS or sum(map(sum, rounds[1:])) < _SECONDS:
            rounds.append([side.seconds(name) for side in sides])
        ours, theirs = map(min, zip(*rounds[1:], strict=True))
        times = f"{1000 * ours:9.1f} ms{1000 * theirs:9.1f} ms"
        print(f"{name:26}{times}{ours / theirs:7.2f}", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif len(sys.argv) > 1 and Path(sys.argv[1], "bar_sim").is_dir():
        compare(Path(sys.argv[1]), sys.argv[2:] or ["*"])
    else:
        sys.exit(f"name the folder of another checkout, and any of {', '.join(FITS)}")
