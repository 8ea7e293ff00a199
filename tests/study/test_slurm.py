import subprocess
from signal import SIGHUP

import pytest

from tests.study.common import SLOW, SMALL, n_parts, start, wait_until

pytestmark = pytest.mark.slurm
SLURM = "cluster=slurm slurm.cpus=1 slurm.memory_gb=1 slurm.minutes=5 slurm.partition=main"


def queue(state="RUNNING,PENDING,COMPLETING"):
    command = ["squeue", "--noheader", "--array", "--format=%i", f"--states={state}"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def finish(*command):
    with start(*command) as process:
        message = process.communicate(timeout=240)[1]
    return process.returncode, message


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("PAUSE", "0.15")
    return "run", SMALL, SLOW, SLURM, f"output_dir={tmp_path}"


def test_cancelled_shards_are_named_and_resubmitted(tmp_path, command, expected):
    with start(*command, "shards=3") as process:
        wait_until(lambda: n_parts(tmp_path) >= 3 or process.poll() is not None)
        subprocess.run(["scancel", queue("PENDING")[0], queue("RUNNING")[0]], check=True)
        message = process.communicate(timeout=180)[1]
    assert process.returncode == 1 and message.count("did not finish") == 2, message
    assert "INCOMPLETE" in (tmp_path / "table1.md").read_text()

    code, message = finish(*command, "shards=3")
    assert code == 0 and "Submitting 2 of 3 shards" in message
    assert (tmp_path / "summary.csv").read_bytes() == expected


def test_submit_and_leave_with_more_shards_than_an_array_holds(tmp_path, command, expected):
    """The test cluster's MaxArraySize is 4."""
    code, message = finish(*command, "shards=6 slurm.wait=false")
    assert code == 0 and "Submitting 6 of 6" in message and "you may log out" in message
    assert len({job.split("_")[0] for job in queue()}) == 2
    with start(*command, "shards=6") as process:
        assert "still in Slurm's queue" in process.stderr.readline()
        process.send_signal(SIGHUP)
        assert "Submitting" not in process.stderr.read()
    assert queue()
    wait_until(lambda: not queue())
    code, message = finish(*command, "shards=6 slurm.wait=false")
    assert code == 0 and "Submitting" not in message
    assert (tmp_path / "summary.csv").read_bytes() == expected


def test_a_job_that_is_pre_empted_or_near_its_limit_is_requeued(tmp_path, command, expected):
    """Slurm sends SIGTERM for the first, and for the second the SIGUSR1 that we ask for."""
    with start(*command, "shards=2") as process:
        wait_until(lambda: n_parts(tmp_path) >= 4 or process.poll() is not None)
        for job, signal in zip(queue("RUNNING"), ("TERM", "USR1"), strict=True):
            subprocess.run(["scancel", "--batch", f"--signal={signal}", job], check=True)
        message = process.communicate(timeout=240)[1]
    assert process.returncode == 0, message
    logs = "".join(path.read_text() for path in tmp_path.glob("jobs/*/*.log"))
    assert "Stopped by SIGTERM" in logs and "Stopped by SIGUSR1" in logs
    assert (tmp_path / "summary.csv").read_bytes() == expected
