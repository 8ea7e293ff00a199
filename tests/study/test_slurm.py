import subprocess

import pytest

from tests.study.common import SLOW, SMALL, n_parts, start, wait_until

pytestmark = pytest.mark.slurm


def queue(state):
    command = ["squeue", "--noheader", "--array", "--format=%i", f"--states={state}"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


@pytest.mark.parametrize("state", ["RUNNING", "PENDING"])
def test_a_cancelled_array_task_is_resubmitted(tmp_path, expected, monkeypatch, state):
    monkeypatch.setenv("PAUSE", "0.1")
    slurm = (
        "cluster=slurm shards=3 slurm.cpus=1 slurm.memory_gb=1 slurm.minutes=5 slurm.partition=main"
    )
    command = "run", SMALL, SLOW, slurm, f"output_dir={tmp_path}"
    with start(*command) as process:
        wait_until(lambda: n_parts(tmp_path) >= 6 or process.poll() is not None)
        subprocess.run(["scancel", queue(state)[0]], check=True)
        assert process.wait(180) == 1, process.stderr.read()
    assert "INCOMPLETE" in (tmp_path / "table1.md").read_text()

    with start(*command) as process:
        message = process.communicate(timeout=180)[1]
    assert process.returncode == 0 and "Submitting 1 of 3 shards" in message
    assert (tmp_path / "summary.csv").read_bytes() == expected
