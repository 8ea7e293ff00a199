import re
from collections import defaultdict

import pandas as pd
import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import example, given
from hypothesis import strategies as st

from bar_sim.study.execution import build
from bar_sim.study.execution.replicate import Replicator
from bar_sim.study.findings.metric_names import _is_known
from bar_sim.study.findings.metrics import USUAL, asked_for, metric
from bar_sim.study.findings.results import is_counted
from bar_sim.study.planning.catalogue import options
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.overrides import quoted
from bar_sim.study.planning.printed import printed_name, printed_row, printed_table
from tests.helpers import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("warm_pool")]


def plan_of(*settings):
    return requests(settings)[0].plan


PRINTED = [
    name for name in options("experiment") if re.fullmatch(r"(chan|du|sun)\d+_table\d+", name)
]


@pytest.mark.parametrize("name", options("experiment"))
def test_every_experiment_is_valid_and_covers_its_printed_tables(name):
    plan = plan_of(f"experiment={name}")
    build.check_plan(plan)
    known = {"gamma", "phi", "latent", *(name for _, m in plan.fits() for name in m.scores)}
    known |= {"apparent", "validated"} if name == "cox_validation" else set()
    known |= {"true_gamma", "true_phi", "true_latent"}
    known |= {f"position_{name}" for name in (*USUAL, "sm_positive")}
    assert all(_is_known(metric(name).measure, plan, known) for name in asked_for(plan))
    names = {method.name for _, method in plan.fits()}
    assert all({*claim["methods"], *claim["rivals"]} <= names for claim in plan.claims)
    for table in (table for table in plan.tables.values() if table.get("published")):
        rows = [printed_row(table, method) for _, method in plan.fits()]
        if "rows" in table:  # Read as a user's own is. Only methods may be lacking.
            lacking = table.get("not_compared", [])
            assert all(row in rows or row["method"] in lacking for row in table["rows"])
            assert set(lacking) <= {row["method"] for row in table["rows"]}
            continue
        printed = printed_table(table["published"])
        assert rows == printed.to_dict("records") if name in PRINTED else any(rows)
        assert is_counted(table) == (name in PRINTED)
        columns = [printed_name(table, column) for column in table["columns"]]
        if name in PRINTED:
            assert columns == list(printed)[-1 - len(columns) : -1]
        assert set(columns) <= set(printed)


@pytest.mark.parametrize("name", PRINTED)
def test_as_described_has_our_estimators_and_the_same_data_where_the_design_is_the_same(name):
    computed, described = (
        requests([f"experiment={name}", f"procedure={procedure}"])[0]
        for procedure in ("computed", "described")
    )
    assert computed.plan == plan_of(f"experiment={name}")
    assert described.standard and described.folder.name == f"{name}_described"
    build.check_plan(described.plan)
    for scenario, method in described.plan.fits():
        assert not any("as_computed" in target for target in scenario.targets(method))
        assert method.settings.get("knots", "consistent") == "consistent" and not method.printed_as
    designs = ([s.settings for s in r.plan.scenarios] for r in (computed, described))
    assert (next(designs) == next(designs)) != (
        name.startswith("du") or name.endswith(("table7", "table9"))
    )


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
        ("+method@methods.X=dantzig", ["dantzig"]),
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
        ("tables.table1.columns=[fdrr]", ["fdrr", "did you mean fdr"]),
        ("oops", ["oops"]),
        ("tables=3", ["tables=3"]),
        ("slurm.cpus=0", ["slurm.cpus=0"]),
        ("procedure=printed", ["procedure=printed", "computed, described"]),
        ("time_limit=0", ["time_limit=0"]),
        ("+scores.size=no.such.function", ["scores.size", "no.such.function"]),
        ("tables.table1.columns=[intercep_mean]", ["intercep_mean", "did you mean intercept_mean"]),
        ("claims.0.rivals=[LASO]", ["LASO", "did you mean LASSO"]),
        ("+methods.BAR.given.strat=oracle", ["given.strat has no effect"]),
        ("+design.modle=2", ["design.modle=2 has no effect"]),
        ("++modle=2", ["modle", "not a setting"]),
        ("slurm.minutes=5", ["no effect without cluster=slurm"]),
        ("hydra.run.dir=x", ["no effect", "output_dir"]),
    ],
)
def test_bad_settings_stop_before_any_work(cli, tmp_path, settings, words):
    outcome = cli("run experiment=sun2022_table1", settings)
    outcome.refuses(*words)
    assert len(outcome.err.splitlines()) == 1 and not list(tmp_path.iterdir())


def test_a_setting_without_an_effect_is_refused(cli):
    cli("run experiment=cai2009_oracle procedure=described").refuses("one reading")
    cli("run experiment=cai2009_versus_synthetic +estimator.cv=3").refuses("cv=3 has no effect")


def test_hydras_habits(cli, tmp_path):
    usual = plan_of("experiment=sun2022_table1", "rho=0.3", "+estimator.n_lambdas=9")
    assert plan_of("+experiment=sun2022_table1", "++rho=0.3", "++estimator.n_lambdas=9") == usual
    shown = yaml.safe_load(cli("run experiment=sun2022_table1 model=2 cv=3 --cfg job").out)
    assert shown["scenario"]["coefficients"] == [3, -2, 6, 0.3, -0.2, 0.6]
    assert shown["estimator"]["cv"] == 3 and "hydra" not in shown
    assert (
        "${"
        in yaml.safe_load(cli("run experiment=sun2022_table1 -c job").out)["scenario"][
            "coefficients"
        ]
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "settings",
    [
        "chan2024_table1 knots=consistent",
        "chan2024_table1 +method@methods.X=lasso",
        "chan2024_table1 methods.BAR1.lam=3 methods.BAR2.tuning=bic nodes=20 ~methods.MIC4",
        "du2021_table1 methods.ALASSO.penalty.pilot=cv_ridge +estimator.n_lambdas=5 degree=2",
        "sun2022_table1 methods.BAR.penalty.zero=0.01 +method@methods.Oracle=oracle",
    ],
)
def test_released_overrides_still_give_fits(settings):
    name, *overrides = settings.split()
    plan = plan_of(f"experiment={name}", *overrides)
    replicator = Replicator(plan.scenarios[0], plan.seed)
    rows = replicator.run([1], defaultdict(str)).to_pandas()
    assert (rows.status == "ok").all() and rows.tp.max() >= 3


def test_swept_labels_grow_until_they_are_unique():
    sweeps = "methods.SICA.penalty.tau=0.01,1 methods.SELO.penalty.tau=0.01,1 n=100"
    plan = requests(["experiment=du2021_table1", *sweeps.split()], multirun=True)[0].plan
    assert len(plan.scenarios) == 4
    for scenario, method in plan.fits():
        if method.name in ("SICA", "SELO"):
            label = scenario.labels[f"{method.name}.penalty.tau"]
            assert method.settings["penalty"]["tau"] == label
    sweeps = "+methods.L._target_=sklearn.linear_model.Lasso +methods.L.alpha=0.5,2"
    plan = requests(["experiment=du2021_table4", *sweeps.split()], multirun=True)[0].plan
    assert [(s.parameters["L.alpha"], s.parameters["alpha"]) for s in plan.scenarios] == [
        (0.5, 0.1),
        (2, 0.1),
    ]


def test_a_users_file_wins_and_only_the_papers_rows_are_compared(tmp_path):
    (tmp_path / "it's/method").mkdir(parents=True)
    (tmp_path / "it's/experiment").mkdir()
    for name, old, new in (
        ("method/mcp", "3.0", "2.0"),
        ("experiment/sun2022_table1", "[10, 50, 80, 90]", "[10, 20]"),
    ):
        text = (ROOT / f"conf/{name}.yaml").read_text(encoding="utf-8")
        (tmp_path / f"it's/{name}.yaml").write_text(text.replace(old, new), encoding="utf-8")
    request = requests(["experiment=sun2022_table1", "model=1"], tmp_path / "it's")[0]
    assert [scenario.labels["p"] for scenario in request.plan.scenarios] == [10, 20]
    compared = [(s.labels["p"], m.name) for s, m in request.plan.fits() if m.printed_as]
    assert compared == [(10, name) for name in ("BAR", "LASSO", "SCAD", "ALASSO")]
    assert not request.standard


@given(st.text(st.characters(codec="ascii", min_codepoint=32, exclude_characters="$"), min_size=1))
@example("a\\'b\\")
def test_any_path_survives_hydras_grammar(text):
    assert OverridesParser.create().parse_overrides([f"x={quoted(text)}"])[0].value() == text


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
        "run experiment=sun2022_table1 -m rho=0,0.5 censoring=0.2,0.4 p=10 model=1 only=LASSO "
        "replications=3 n_jobs=1 output_dir=out"
    )
    assert outcome.code == 0
    summary = pd.read_csv(tmp_path / "out/summary.csv").query("metric == 'fp'")
    assert summary[["rho", "censoring"]].to_numpy().tolist() == [
        [0, 0.2],
        [0, 0.4],
        [0.5, 0.2],
        [0.5, 0.4],
    ]
    assert len(pd.read_csv(tmp_path / "out/comparison.csv")) == 7
