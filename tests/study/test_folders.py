import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from bar_sim import InputError, open_run
from bar_sim.study.execution.preparation import prepare
from bar_sim.study.execution.records import encode
from bar_sim.study.execution.store import Store
from bar_sim.study.execution.workers import allocated_cpus
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.overrides import load
from tests.helpers import ROOT
from tests.study.common import rows

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("warm_pool")]
TINY = (
    "run experiment=sun2022_table1 model=1 p=10 only=LASSO replications=3 n_jobs=1 output_dir=out"
)
FLAKY = "+methods.Flaky._target_=tests.study.plugins.Flaky only=[LASSO,Flaky] replications=30"
FORMAT_1 = ROOT / "tests" / "study" / "format1"
FORMAT_2 = FORMAT_1.with_name("format2")
FORMAT_3, FORMAT_4 = FORMAT_1.with_name("format3"), FORMAT_1.with_name("format4")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("rho=0.3", ("scenario.rho was 0 and is now 0.3",)),
        ("seed=5", ("seed was 1",)),
        ("cv=3", ("LASSO", "cv was 5")),
    ],
)
def test_other_settings_are_refused_and_nothing_changes(cli, tmp_path, change, words):
    cli(TINY)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    cli(TINY, change).refuses(*words, "output_dir")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def pretend_an_upgrade(folder):
    """Make the stored rows look as if an older NumPy had computed them."""
    manifest = json.loads((folder / "manifest.json").read_text())
    table, store = pq.read_table(folder / "replicates"), Store(folder)
    shutil.rmtree(folder / "replicates")
    (folder / "replicates").mkdir()
    store.add(encode(table.set_column(1, "code", [["older"] * len(table)])))
    manifest["code"]["numpy"] = "1.0"
    store.write_manifest(manifest | {"codes": {"older": manifest["code"]}})


def test_after_an_upgrade_tables_can_be_rebuilt_but_a_run_cannot_silently_grow(cli, tmp_path):
    cli(TINY)
    pretend_an_upgrade(tmp_path / "out")
    rebuilt = cli(TINY, "tables.table1.columns=[mse]")
    assert rebuilt.code == 0 and "before numpy changed" in rebuilt.err and "MSE" in rebuilt.out
    assert Store(tmp_path / "out").manifest()["code"]["numpy"] == "1.0"
    cli(TINY, "replications=4").refuses("numpy changed", "mix_code=true")
    assert "more than one version of the code" in cli(TINY, "replications=4 mix_code=true").out
    fresh = cli(TINY, "replications=4 restart=true")
    assert "4 of 4 fits" in fresh.err and "more than one version" not in fresh.out
    assert len(open_run(tmp_path / "out/earlier/1").replicates) == 4


def test_nothing_of_the_users_is_overwritten(cli, tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("summary.csv", "table1.tex"):
        (tmp_path / "out" / name).write_text("mine")
    cli(TINY).refuses("summary.csv", "table1.tex", "overwrite")
    assert sorted(path.read_text() for path in (tmp_path / "out").iterdir()) == ["mine"] * 2

    shutil.copytree(FORMAT_2, tmp_path / "results/old")
    for name in ("README.md", "old/report.html"):
        (tmp_path / "results" / name).write_text("mine")
    cli("report results/old").refuses("report.html was not written by bar-sim")
    assert "README.md was not written by bar-sim" in cli("report").err
    assert {(tmp_path / "results" / n).read_text() for n in ("README.md", "old/report.html")} == {
        "mine"
    }


def test_fewer_fits_shrink_the_tables_and_it_is_said(cli, tmp_path):
    cli(TINY, "only=[LASSO,MCP]")
    whole = (tmp_path / "out/summary.csv").read_bytes()
    message = cli(TINY, "replications=2").err
    assert "leave out MCP" in message and "not 3" in message and "No fit is deleted" in message
    assert "0 of 6 fits" in cli(TINY, "only=[LASSO,MCP]").err
    assert (tmp_path / "out/summary.csv").read_bytes() == whole


def test_a_lock_that_cannot_be_had_ends_with_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr("bar_sim.study.execution.store.LOCK_PATIENCE", 0.05)
    said = []
    with Store(tmp_path).lock(), pytest.raises(InputError, match="flock"):
        Store(tmp_path, said.append).lock().__enter__()
    assert "Waiting for another command" in said[0]


def test_failures_are_recorded_counted_and_replayed(cli, tmp_path):
    outcome = cli(TINY, FLAKY)
    flaky = rows(tmp_path / "out").query("method == 'Flaky'").set_index("replication")
    assert len(flaky) == 30
    assert dict(zip(flaky.status, flaky.cause, strict=True)) == {
        "ok": "",
        "failed": "ZeroDivisionError: no luck",
        "not_converged": "too slow",
    }
    n_failed = (flaky.status != "ok").sum()
    summary = pd.read_csv(tmp_path / "out/summary.csv").groupby("method").first()
    assert summary.loc["Flaky", ["n_ok", "n_failed"]].tolist() == [30 - n_failed, n_failed]
    assert summary.loc["LASSO", "n_failed"] == 0 and "no luck" in outcome.err
    assert f"{60 - n_failed} done, {n_failed} failed, 0 missing" in cli("status out").out
    replay = cli(f"replay out --replication {flaky.index[flaky.status == 'failed'][0]}")
    assert replay.code == 1 and 'raise ZeroDivisionError("no luck")' in replay.err
    replay = cli(f"replay out --replication {flaky.index[flaky.status == 'not_converged'][0]}")
    assert replay.code == 1 and "(not converged)" in replay.out


@pytest.mark.parametrize(
    ("study", "options"),
    [
        ("sun2022_table1 model=2 p=10 only=LASSO", "--penalty lasso"),
        ("du2021_table1 n=100 only=BAR", "--xi 200"),
        (
            "chan2024_table1 n=300 gamma=1 +method@methods.U=unpenalised only=U",
            "--penalty none --knots published",
        ),
    ],
)
def test_a_saved_replication_gives_the_stored_fit(cli, tmp_path, study, options):
    cli(f"run experiment={study} replications=2 n_jobs=1 output_dir=out")
    command = (
        cli("replay out --replication 2 --save data.csv").out.split("bar-sim ")[1].splitlines()[0]
    )
    stored = rows(tmp_path / "out").query("replication == 2").coef.iloc[0]
    assert list(cli(command, options, "--json").json()["coefficients"].values()) == pytest.approx(
        stored, abs=1e-6
    )


def test_only_a_whole_standard_run_replaces_the_committed_copy(cli, tmp_path, monkeypatch):
    cli("run experiment=sun2022_wide_rule replications=2 p=10 n_jobs=1")
    changed = cli("run experiment=sun2022_wide_rule replications=2 p=10 n_jobs=1 rho=0.5")
    assert "overridden by scenario.rho=0.5" in changed.out
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["runs"]
    assert len(list((tmp_path / "results/runs").iterdir())) == 2

    conf = shutil.copytree(ROOT / "conf", tmp_path / "conf")
    experiment = conf / "experiment/sun2022_wide_rule.yaml"
    experiment.write_text(experiment.read_text().replace("replications: 400", "replications: 4"))
    monkeypatch.setattr("bar_sim.study.planning.overrides.CONF", conf)
    monkeypatch.setattr("bar_sim.study.planning.overrides.shipped", lambda *choices: load(choices))
    cli("run experiment=sun2022_wide_rule n_jobs=1 restart=true")
    copy = tmp_path / "results/sun2022_wide_rule"
    whole = tmp_path / "results/runs/sun2022_wide_rule"
    assert (copy / "summary.csv").read_bytes() == (whole / "summary.csv").read_bytes()
    assert not (copy / "replicates").exists()
    assert str(tmp_path) not in (copy / "manifest.json").read_text()
    cli("run experiment=sun2022_wide_rule output_dir=results/sun2022_wide_rule").refuses(
        "without their replicates"
    )

    assert cli("check") == (0, "results/sun2022_wide_rule: the same\n", "")
    with monkeypatch.context() as patch:
        patch.setattr("bar_sim.study.runs.recompute.footnotes", lambda *_: ["A new note."])
        assert "its footnotes have changed" in cli("check").out
    with monkeypatch.context() as patch:
        patch.setattr("bar_sim.study.runs.study_runner.prepare", _as_if_by_other_code)
        assert "No copy is put in" in cli("run experiment=sun2022_wide_rule n_jobs=1").err
    first = pq.read_table(copy / "first_fits.parquet")
    assert len(first) == 2 * 2 * 3
    coefs = first["coef"].to_pylist()
    coefs[5][0] += 0.01
    moved = first.set_column(first.column_names.index("coef"), "coef", [coefs])
    pq.write_table(moved, copy / "first_fits.parquet")
    changed = cli("check")
    assert changed.code == 1 and "1 of its first 12 fits differ" in changed.out
    assert changed.out.endswith("1 of 1 changed: sun2022_wide_rule\n")
    experiment.write_text(experiment.read_text().replace("seed: 2", "seed: 3"))
    assert "its config has changed" in cli("check").out


def _as_if_by_other_code(*arguments):
    setup, codes = prepare(*arguments)
    return replace(setup, codes=dict.fromkeys(setup.codes, "other")), codes


def _without_what_was_corrected(table):
    """Earlier formats had other rules for a verdict, and left zeros out of a ModSE."""
    if "verdict" in table:
        return table.drop(columns=["z", "verdict", "margin"], errors="ignore")
    text = table.astype(str).agg(" ".join, axis=1) if len(table) else pd.Series(dtype=str)
    return table[~text.str.contains("b1_modse")].reset_index(drop=True)


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4])
def test_a_folder_of_each_format_opens_whole(cli, tmp_path, fixture):
    folder = shutil.copytree(fixture, tmp_path / "old")
    run = open_run(folder)
    assert len(run.replicates) == len(rows(fixture))
    Results.open(Store(folder)).write(folder)
    for path in fixture.glob("*.csv"):
        stored = pd.read_csv(path)
        today = pd.read_csv(folder / path.name)[list(stored)]
        if fixture != FORMAT_4:
            stored, today = (_without_what_was_corrected(one) for one in (stored, today))
        pd.testing.assert_frame_equal(today, stored, rtol=1e-4)
    assert "0 missing" in cli("status old").out
    assert cli("report old").code == 0
    assert cli("replay old --config-dir old --replication 1 --method Oracle").code == 0

    tables_only = shutil.copytree(fixture, tmp_path / "copy", ignore=lambda *_: ["replicates"])
    np.testing.assert_allclose(
        open_run(tables_only).comparison.margin, run.comparison.margin, rtol=1e-4
    )


def test_a_newer_format_is_refused(cli, tmp_path):
    manifest = shutil.copytree(FORMAT_1, tmp_path / "out") / "manifest.json"
    manifest.write_text(json.dumps({"format_version": 5}))
    for command in (TINY, "status out", "report out", "replay out --replication 1"):
        cli(command).refuses("format version 5", "upgrade")


def test_the_worker_count_follows_the_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allocated_cpus() == 1


def test_a_queue_that_does_not_answer_is_not_taken_to_be_empty(cli, tmp_path, monkeypatch):
    for name, script in {
        "squeue": "echo 'Socket closed' >&2; exit 1",
        "sbatch": "> submitted",
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("bar_sim.study.execution.slurm.PATIENCE", 0.5)
    outcome = cli(TINY, "cluster=slurm")
    assert outcome.code == 1 and "jobs may be running: Socket closed" in outcome.err
    assert not (tmp_path / "submitted").exists()
