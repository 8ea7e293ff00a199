import subprocess
import sys
import time

import pandas as pd

from tests.helpers import ROOT

#: 160 fits. One method uses the global random generators, and one aborts its process just once.
SMALL = (
    "experiment=sun2022_table1 p=10 only=[BAR,LASSO,Guess,Fatal] replications=20 "
    "+methods.Guess._target_=tests.study.plugins.Guess "
    "+methods.Fatal._target_=tests.study.plugins.Fatal"
)
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
#: The same study with fits slow enough to interrupt. They give the same numbers.
SLOW = "estimator._target_=tests.study.plugins.Slow"


def rows(folder):
    return pd.read_parquet(folder / "replicates")


def start(*arguments, cwd=ROOT):
    """`bar-sim` in a process group of its own. From the root, it can import the plug-ins."""
    words = [word for argument in arguments for word in argument.split()]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-m", "bar_sim", *words], cwd=cwd, start_new_session=True, **pipes
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def n_parts(folder):
    return len(list(folder.glob("replicates/*.parquet")))


def local_cluster(*arguments, **settings):
    from distributed import LocalCluster  # The quick tests are collected without Dask.

    return LocalCluster(*arguments, **settings)
