"""However a study is run, cut short or grown, its summary has the same bytes."""

import errno
import os
import signal

import psutil
import pytest

from tests.study.common import (
    LOOPBACK,
    SLOW,
    SMALL,
    local_cluster,
    n_parts,
    rows,
    start,
    wait_until,
)

pytestmark = pytest.mark.slow


@pytest.fixture
def run(cli, warm_pool):
    def run(*settings):
        outcome = cli("run", SMALL, "n_jobs=1 output_dir=out", *settings)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out"


def summary(folder):
    return (folder / "summary.csv").read_bytes()


def survivors(session):
    def in_session(process):
        try:
            return os.getsid(process.pid) == session and process.status() != psutil.STATUS_ZOMBIE
        except (OSError, psutil.Error):
            return False

    return list(filter(in_session, psutil.process_iter()))


def test_two_workers(run, folder, expected):
    run("n_jobs=2")
    assert summary(folder) == expected


def test_three_shards_in_any_order(run, folder, expected):
    sizes, order = [], (2, 0, 1)
    for shard in order:
        outcome = run(f"shard={shard} shards=3")
        sizes.append(len(rows(folder)) - sum(sizes))
        for face in (
            outcome.out,
            (folder / "table1.md").read_text(),
            (folder / "table1.tex").read_text(),
        ):
            assert ("INCOMPLETE" in face) == (shard != order[-1])
    assert summary(folder) == expected and max(sizes) - min(sizes) <= 4


def test_a_dask_cluster(run, folder, expected):
    with local_cluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        run(f"n_jobs=auto scheduler={cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks >= 40
    assert summary(folder) == expected


def test_a_launcher_of_hydras(cli, tmp_path, expected):
    outcome = cli("run", SMALL, "n_jobs=1 shards=2 hydra/launcher=submitit_local output_dir=it's")
    assert "Submitting 2 of 2 shards" in outcome.err and outcome.code == 0, outcome.err
    assert summary(tmp_path / "it's") == expected


def test_growth_computes_only_what_is_new(run, folder, expected):
    assert "10 of 10 fits" in run("replications=10 model=1 only=BAR").err
    assert "30 of 40 fits" in run("replications=10 model=1").err
    assert "40 of 80 fits" in run("replications=10").err
    assert "80 of 160 fits" in run().err
    assert "0 of 160 fits" in run().err
    assert summary(folder) == expected and len(rows(folder)) == 160


def test_killed_twice_and_then_interrupted(run, folder, expected):
    kill, interrupt = (os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)
    for n_jobs, (send, how) in [(2, kill), (1, kill), (2, interrupt)]:
        target = n_parts(folder) + 4
        with start("run", SMALL, SLOW, f"n_jobs={n_jobs} output_dir={folder}") as process:
            wait_until(lambda target=target: n_parts(folder) >= target)
            send(process.pid, how)
            process.wait()
            wait_until(lambda process=process: not survivors(process.pid), seconds=15)
            message = process.stderr.read()
    assert process.returncode == 130 and "interrupted" in message and "Traceback" not in message
    assert n_parts(folder) < 40
    run(SLOW)
    assert summary(folder) == expected and len(rows(folder)) == 160


def test_two_processes_on_one_folder(folder, expected):
    command = "run", SMALL, SLOW, f"n_jobs=1 output_dir={folder}"
    with start(*command) as first, start(*command) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert len(rows(folder)) > 160 and summary(folder) == expected


def test_a_full_disk(cli, folder, expected, monkeypatch):
    def replace(*paths, move=os.replace):
        if n_parts(folder) >= 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        move(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        outcome = cli("run", SMALL, "n_jobs=1 output_dir=out")
    assert outcome.code == 1 and "No space left" in outcome.err
    assert not list(folder.rglob("*.tmp"))
    assert (
        "140 of 160 fits" in cli("run", SMALL, "output_dir=out").err and summary(folder) == expected
    )


def test_damage_is_named_and_recomputed(run, folder, expected):
    run()
    cut, flipped, *_ = sorted(folder.glob("replicates/*.parquet"))
    cut.write_bytes(cut.read_bytes()[:100])
    flipped.write_bytes(flipped.read_bytes().replace(b"ok", b"no", 1))
    (folder / "manifest.json").write_text("{")
    message = run().err
    assert all(
        name in message for name in (cut.name, flipped.name, "manifest.json", "8 of 160 fits")
    )
    assert summary(folder) == expected
