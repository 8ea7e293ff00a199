import json
import shutil

import pandas as pd
import pytest

from bar_sim.study.findings.results import Results
from bar_sim.study.running import fingerprint
from bar_sim.study.running.store import Store
from bar_sim.study.running.workers import allocated_cpus
from tests.helpers import ROOT
from tests.study.common import rows

TINY = (
    "run experiment=sun2022_table1 model=1 p=10 only=LASSO replications=3 n_jobs=1 output_dir=out"
)
FLAKY = "+methods.Flaky._target_=tests.study.plugins.Flaky only=[LASSO,Flaky] replications=30"
FORMAT_1 = ROOT / "tests" / "study" / "format1"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("rho=0.3", ("scenario.rho was 0.1 and is now 0.3",)),
        ("seed=5", ("seed was 1",)),
        ("cv=3", ("LASSO", "cv was 5")),
    ],
)
def test_other_settings_are_refused_and_nothing_changes(cli, tmp_path, change, words):
    cli(TINY)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    cli(TINY, change).refuses(*words, "output_dir")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_other_code_is_refused_unless_asked_for_and_then_shown(cli, monkeypatch):
    cli(TINY)
    monkeypatch.setitem(fingerprint.own_code(), "bar_sim.solvers", "edited")
    cli(TINY, "replications=4").refuses("bar_sim.solvers changed", "mix_code=true")
    assert "more than one version of the code" in cli(TINY, "replications=4 mix_code=true").out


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
    experiment.write_text(experiment.read_text().replace("replications: 400", "replications: 2"))
    monkeypatch.setattr("bar_sim.study.planning.overrides.CONF", conf)
    cli("run experiment=sun2022_wide_rule n_jobs=1")
    copy = tmp_path / "results/sun2022_wide_rule"
    assert (copy / "summary.csv").read_bytes() == (
        tmp_path / "results/runs/sun2022_wide_rule/summary.csv"
    ).read_bytes()
    assert (
        not (copy / "replicates").exists()
        and str(tmp_path) not in (copy / "manifest.json").read_text()
    )
    cli("run experiment=sun2022_wide_rule output_dir=results/sun2022_wide_rule").refuses(
        "without their replicates"
    )


def test_a_folder_of_format_1_opens_whole(cli, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    Results.open(Store(folder)).write(folder)
    for name in ("summary", "comparison", "claims", "selection", "failures"):
        pd.testing.assert_frame_equal(
            pd.read_csv(folder / f"{name}.csv"), pd.read_csv(FORMAT_1 / f"{name}.csv"), rtol=1e-4
        )
    assert "0 missing" in cli("status old").out
    assert (
        cli("report old").code == 0 and cli("replay old --replication 1 --method Oracle").code == 0
    )


def test_a_newer_format_is_refused(cli, tmp_path):
    manifest = shutil.copytree(FORMAT_1, tmp_path / "out") / "manifest.json"
    manifest.write_text(json.dumps({"format_version": 2}))
    for command in (TINY, "status out", "report out", "replay out --replication 1"):
        cli(command).refuses("format version 2", "upgrade")


def test_the_worker_count_follows_the_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allocated_cpus() == 1
