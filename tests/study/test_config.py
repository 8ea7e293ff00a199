import shutil

import pandas as pd
import pytest

from bar_sim.study.findings.comparison import printed_name, printed_row, printed_table
from bar_sim.study.findings.results import check_outputs
from bar_sim.study.planning.catalogue import options
from bar_sim.study.planning.config import requests
from bar_sim.study.running import build
from tests.helpers import ROOT


def plan_of(*settings):
    return requests(settings)[0].plan


@pytest.mark.parametrize("name", options("experiment"))
def test_every_experiment_is_valid_and_covers_its_printed_tables(name):
    plan = plan_of(f"experiment={name}")
    build.check_plan(plan)
    check_outputs(plan)
    names = {method.name for _, method in plan.fits()}
    assert all({*claim["methods"], *claim["rivals"]} <= names for claim in plan.claims)
    for table in (table for table in plan.tables.values() if table.get("published")):
        printed = printed_table(table["published"])
        assert [
            printed_row(table, method.printed_as) for _, method in plan.fits()
        ] == printed.to_dict("records")
        assert [printed_name(table, c) for c in table["columns"]] == list(printed)[
            -1 - len(table["columns"]) : -1
        ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("rho=1.5", ["rho=1.5"]),
        ("scenario.rho=abc", ["rho=abc"]),
        ("replications=0", ["replications=0"]),
        ("p=3", ["p=3", "5 coefficients"]),
        ("replicatons=5", ["replicatons", "did you mean replications"]),
        ("+replicatons=5", ["replicatons", "did you mean replications"]),
        ("+scenario.rhoo=1", ["rhoo"]),
        ("methods.LASSO.penalty=laso", ["laso", "did you mean lasso"]),
        ("methods.MCP.penalty.gamma=1", ["gamma=1"]),
        ("+method@methods.X=ridge", ["ridge"]),
        ("+methods.X._target_=no.such.Thing", ["no.such.Thing"]),
        ("model=3", ["model3"]),
        ("only=[BARR]", ["BARR"]),
        ("cv=1", ["cv=1"]),
        ("seed=-1", ["seed=-1"]),
        ("n_jobs=0", ["n_jobs=0"]),
        ("shard=3 shards=3", ["shard=3"]),
        ("rho=0,0.1", ["-m"]),
        ("rho=[0,0.1]", ["rho=[0, 0.1]"]),
        ("-m seed=1,2", ["seed cannot be swept"]),
        ("tables.table1.columns=[fdr]", ["fdr"]),
        ("oops", ["oops"]),
        ("tables=3", ["tables=3"]),
        ("slurm.cpus=0", ["slurm.cpus=0"]),
    ],
)
def test_bad_settings_stop_before_any_work(cli, tmp_path, settings, words):
    outcome = cli("run experiment=sun2022_table1", settings)
    outcome.refuses(*words)
    assert len(outcome.err.splitlines()) == 1 and not list(tmp_path.iterdir())


def test_the_experiment_must_be_named_and_known(cli):
    cli("run").refuses("experiment=NAME")
    cli("run experiment=sun2022_tabel1").refuses("did you mean sun2022_table1")


def test_only_what_an_override_leaves_alone_is_compared_with_print():
    plan = plan_of(
        "experiment=sun2022_table1", "p=[10,20]", "model=1", "methods.SCAD.penalty.a=3", "seed=9"
    )
    compared = [
        (scenario.labels["p"], method.name) for scenario, method in plan.fits() if method.printed_as
    ]
    assert compared == [(10, name) for name in ("BAR", "LASSO", "MCP", "ALASSO")]
    assert not any(
        method.printed_as
        for _, method in plan_of("experiment=chan2024_table1", "knots=consistent").fits()
    )


def test_the_companion_has_the_data_of_the_tables():
    tables, companion = (plan_of(f"experiment=chan2024_{name}") for name in ("table1", "corrected"))
    assert companion.seed == tables.seed
    assert [s.settings for s in companion.scenarios] == [s.settings for s in tables.scenarios]


def test_a_sweep_is_gathered_into_one_table(cli, tmp_path):
    outcome = cli(
        "run experiment=sun2022_table1 -m rho=0.1,0.5 censoring=0.2,0.4 p=10 model=1 only=LASSO "
        "replications=3 n_jobs=1 output_dir=out"
    )
    assert outcome.code == 0
    summary = pd.read_csv(tmp_path / "out/summary.csv").query("metric == 'fp'")
    assert summary[["rho", "censoring"]].to_numpy().tolist() == [
        [0.1, 0.2],
        [0.1, 0.4],
        [0.5, 0.2],
        [0.5, 0.4],
    ]
    assert len(pd.read_csv(tmp_path / "out/comparison.csv")) == 7


def test_the_worked_example_of_the_docs(cli, tmp_path):
    shutil.copytree(ROOT / "docs/own_study", tmp_path / "own_study")
    lines = (ROOT / "docs/configuration.md").read_text(encoding="utf-8").splitlines()
    commands = [
        line.removeprefix("bar-sim ")
        for line in lines
        if line.startswith("bar-sim") and "trial" in line
    ]
    assert len(commands) == 2
    for command in commands:
        outcome = cli(command)
        assert outcome.code == 0, outcome.err
    summary = pd.read_csv(tmp_path / "trial/summary.csv").query("metric == 'tp'")
    assert summary.method.tolist() == ["BAR", "Log", "LassoLarsIC"] * 2
    assert (summary.value > 1.8).all() and not summary.n_failed.any()
    assert "BAR has fewer false positives" in (tmp_path / "trial/report.html").read_text(
        encoding="utf-8"
    )
