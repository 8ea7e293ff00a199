"""Programs and commands for commit 9877208. Never edit these files to suit a change.

`program.json` is what `program.py` printed at that commit, and `names.json` lists what it offered.
"""

import json
import shutil
import subprocess
from importlib import import_module
from inspect import signature
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import REFERENCE, ROOT
from tests.released import program

HERE = Path(__file__).parent
NAMES = json.loads((HERE / "names.json").read_text())
SCRIPTS = [
    [line for line in block.splitlines() if not line.startswith("#")]
    for block in (HERE / "commands.txt").read_text().split("\n\n")
]

pytestmark = pytest.mark.slow


def test_the_program_gives_the_same_numbers():
    results = program.results()
    for name, expected in json.loads((HERE / "program.json").read_text()).items():
        np.testing.assert_allclose(results[name], expected, rtol=1e-4, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script[-1][:40])
def test_the_commands_work(script, cli, warm_pool):
    shutil.copytree(REFERENCE, "DATA")
    for command in script:
        outcome = cli(command, "n_jobs=1" if command.startswith("run") else "")
        assert outcome.code == 0, f"{command}: {outcome.err}"
        assert outcome.out or outcome.err


@pytest.mark.parametrize("path", NAMES["parameters"])
def test_each_public_name_keeps_its_parameters(path):
    module, _, name = path.rpartition(".")
    now = signature(getattr(import_module(module), name)).parameters
    positional, by_keyword = NAMES["parameters"][path]
    assert list(now)[: len(positional)] == positional
    assert all(now[key].kind != now[key].KEYWORD_ONLY for key in positional)
    assert set(by_keyword) <= set(now)


@pytest.mark.parametrize("experiment", NAMES["methods"])
def test_each_experiment_keeps_its_methods(experiment, cli):
    outcome = cli(f"run experiment={experiment} --cfg job")
    assert outcome.code == 0, outcome.err
    assert all(f"  {key}:" in outcome.out for key in NAMES["methods"][experiment])


def test_each_make_target_remains():
    done = subprocess.run(["make", "-n", *NAMES["targets"]], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stderr
