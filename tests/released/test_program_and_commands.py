"""Programs and commands for each release. Never edit their files to suit a change.

`program.json` is what `program.py` printed at that commit, and `names.json` lists what it offered.
The files of commit 9877208 are in this folder, and those of later ones in folders of their own.
"""

import importlib
import json
import runpy
import shutil
import subprocess
from importlib import import_module
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bar_sim import load_fit, open_run
from tests.helpers import REFERENCE, ROOT

HERE = Path(__file__).parent
RELEASES = [HERE, HERE / "582a891", HERE / "b7147f5"]
NAMES = [json.loads((release / "names.json").read_text()) for release in RELEASES]
SCRIPTS = [
    [line for line in block.splitlines() if not line.startswith("#")]
    for release in RELEASES
    for block in (release / "commands.txt").read_text().split("\n\n")
]

pytestmark = pytest.mark.slow


def entries(kind):
    return [entry for names in NAMES for entry in names[kind].items()]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_program_gives_the_same_numbers(release):
    results = runpy.run_path(str(release / "program.py"))["results"]()
    for name, expected in json.loads((release / "program.json").read_text()).items():
        np.testing.assert_allclose(results[name], expected, rtol=1e-4, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script[-1][:40])
def test_the_commands_work(script, cli, warm_pool):
    shutil.copytree(REFERENCE, "DATA")
    for command in script:
        outcome = cli(command, "n_jobs=1" if command.startswith("run") else "")
        assert outcome.code == 0, f"{command}: {outcome.err}"
        assert outcome.out or outcome.err or "--output" in command


@pytest.mark.parametrize(("path", "parameters"), entries("parameters"))
def test_each_public_name_keeps_its_parameters(path, parameters):
    module, _, name = path.rpartition(".")
    now = signature(getattr(import_module(module), name)).parameters
    positional, by_keyword = parameters
    assert list(now)[: len(positional)] == positional
    assert all(now[key].kind != now[key].KEYWORD_ONLY for key in positional)
    assert set(by_keyword) <= set(now)


@pytest.mark.parametrize(("experiment", "methods"), entries("methods"))
def test_each_experiment_keeps_its_methods(experiment, methods, cli):
    outcome = cli(f"run experiment={experiment} --cfg job")
    assert outcome.code == 0, outcome.err
    assert all(f"  {key}:" in outcome.out for key in methods)


def test_each_make_target_remains():
    targets = [target for names in NAMES for target in names["targets"]]
    done = subprocess.run(["make", "-n", *targets], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("path", sorted(HERE.glob("*/saved/*.json")), ids=lambda path: path.stem)
def test_a_saved_fit_predicts_as_it_did(path, cli):
    # splines.csv is the release's answer with `CD4 count` renamed. Under that name, which clashes
    # with CD4_count, the release wrongly placed the spline's knots by the new rows.
    times = "--times 1,4" * (load_fit(path).curves is not None)
    assert cli("predict", path, path.with_name("new.csv"), times, "--output now.csv").code == 0
    now, then = (pd.read_csv(file) for file in ("now.csv", path.with_suffix(".csv")))
    pd.testing.assert_frame_equal(now, then, rtol=1e-9)


def test_a_run_opens_whole(cli):
    shutil.copytree(HERE / "582a891" / "run", "run")
    run = open_run("run")
    assert len(run.replicates) == 4 and run.replicates.c_index.notna().all() and not run.n_missing
    assert run.summary.value.tolist() == pytest.approx(
        pd.read_csv("run/summary.csv").value.tolist(),
        rel=1e-5,  # The file has six digits.
    )
    assert cli("report run").code == 0


@pytest.mark.parametrize(
    "path",
    [
        "runs.run.Run",
        "saved.SavedFit",
        "saved.load_fit",
        "report.paper_table.paper_table",
        "report.table.Table",
        "validation.cross_validation.Validation",
        "validation.evaluation.Evaluation",
        "validation.in_study.Validated",
    ],
)
def test_a_name_that_has_moved_is_found_at_its_old_path(path):
    module, _, name = f"bar_sim.{path}".rpartition(".")
    assert callable(getattr(importlib.import_module(module), name))
