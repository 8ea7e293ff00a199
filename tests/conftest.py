import json
import signal
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from bar_sim import RecurrentEvents, RightCensored, Visits
from bar_sim.cli import main
from bar_sim.study.execution.workers import Pool
from tests.helpers import REFERENCE, Outcome

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def children_hear_signals():
    """nohup and `&` make a process ignore these. Its children inherit that, but not a handler."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session")
def aft():
    rows = pd.read_csv(REFERENCE / "aft.csv")
    return rows.filter(like="x"), RightCensored(rows.time, rows.event)


@pytest.fixture(scope="session")
def casek():
    rows = pd.read_csv(REFERENCE / "casek.csv")
    visits = Visits.from_rows(rows.id, rows.visit, rows.occurred, rows.follow_up)
    return rows.groupby("id", sort=False).first().filter(like="z"), visits


@pytest.fixture(scope="session")
def joint():
    rows = pd.read_csv(REFERENCE / "joint.csv")
    history = RecurrentEvents.from_rows(rows.id, rows.start, rows.stop, rows.event, rows.death)
    return rows.groupby("id", sort=False).first().filter(like="z"), history


@pytest.fixture(scope="session")
def joint_reference():
    return json.loads((REFERENCE / "joint_fits.json").read_text())


@pytest.fixture
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def lasting_pool():
    with Pool() as pool:
        yield pool


@pytest.fixture
def warm_pool(lasting_pool, monkeypatch):
    """One set of sandboxes for the tests whose code stays: each takes a second to start."""
    for command in ("run", "check"):
        monkeypatch.setattr(f"bar_sim.cli.{command}.Pool", lambda: nullcontext(lasting_pool))


@pytest.fixture
def cli(capsys, in_empty_folder):
    """Run `bar-sim` in this process, in an empty folder."""

    def run(*arguments):
        words = [
            word for a in arguments for word in ([str(a)] if isinstance(a, Path) else a.split())
        ]
        try:
            code = main(words)
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run
