import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.helpers import REFERENCE

AFT = "fit", REFERENCE / "aft.csv", "--model aft --time time --event event"
JOINT = "--model joint --id id --start start --stop stop --event event --death death"


def test_json_matches_the_references(cli, joint_reference):
    aft = cli(*AFT, "--lambda 2 --xi 1 --json").json()
    assert aft["coefficients"] == pytest.approx(
        pd.read_csv(REFERENCE / "aft_fits.csv").iloc[10, 3:].to_dict(), abs=1e-4
    )
    assert (aft["lambda"], aft["converged"], aft["n"]) == (2, True, 120)

    options = "--model casek --id id --visit visit --occurred occurred"
    options += " --follow-up follow_up --penalty none --json"
    casek, expected = (
        cli("fit", REFERENCE / "casek.csv", options).json(),
        json.loads((REFERENCE / "casek_fit.json").read_text()),
    )
    assert casek["coefficients"] == pytest.approx(expected["coefficients"], abs=1e-3)
    assert [casek["nuisance"]["latent"], casek["loglik"]] == pytest.approx(
        [expected["latent"], expected["loglik"]], abs=1e-3
    )

    joint, expected = (
        cli(
            "fit", REFERENCE / "joint.csv", JOINT, "--penalty none --knots published --json"
        ).json(),
        joint_reference["published"],
    )
    named = {
        f"{part}:{name}": b
        for part in ("recurrent", "terminal")
        for name, b in expected[part].items()
    }
    assert joint["coefficients"] == pytest.approx(named, abs=5e-3) and joint["lambda"] is None
    assert joint["nuisance"] == pytest.approx(
        {"gamma": expected["gamma"], "phi": expected["phi"]}, abs=5e-3
    )


def test_the_table_says_what_was_selected_and_what_it_means(cli):
    text = cli(*AFT, "--lambda 8 --unpenalised X7").out
    coefficients = cli(*AFT, "--lambda 8 --unpenalised X7 --json").json()["coefficients"]
    rows = {
        line.split()[0]: line.split()[1:]
        for line in text.splitlines()
        if line.strip().startswith("x")
    }
    assert list(rows) == ["x6", "x7"] and float(rows["x6"][1]) == pytest.approx(
        np.exp(coefficients["x6"]), rel=1e-3
    )
    assert all(words in text for words in ("120 subjects", "events", "Time ratio", "lambda 8"))


@pytest.mark.slow
def test_names_stay_text_in_every_output(cli, tmp_path):
    names = {"x2": "=1+1", "x3": "<b>a&b</b>", "x6": "[red]a_b|$x^$"}
    pd.read_csv(REFERENCE / "aft.csv").rename(columns=names).to_csv(
        tmp_path / "odd.csv", index=False
    )
    outputs = " ".join(f"--output t.{ending}" for ending in ("csv", "html", "tex", "md"))
    outcome = cli(
        "fit odd.csv", AFT[2], "--penalty bar,lasso --bootstrap 3 --jobs 1 --plot t.png", outputs
    )
    assert all(name in outcome.out for name in names.values())
    assert pd.read_csv(tmp_path / "t.csv").covariate[1] == "'=1+1"
    assert "&lt;b&gt;a&amp;b&lt;/b&gt;" in (tmp_path / "t.html").read_text()
    assert r"\textless{}b\textgreater{}a\&b" in (tmp_path / "t.tex").read_text()
    assert r"\[red\]a\_b\|\$x^\$" in (tmp_path / "t.md").read_text()
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_every_output_marks_a_fit_that_did_not_converge(cli, tmp_path):
    data = pd.read_csv(REFERENCE / "intervals.csv")
    data.assign(spared=~np.isfinite(data.right) & (data.index < 20)).to_csv("i.csv", index=False)
    command = "fit i.csv --model interval --left left --right right --penalty lasso,none"
    outcome = cli(command, "--output t.csv --output t.md --json")
    assert [fit["converged"] for fit in outcome.json()["fits"].values()] == [True, False]
    marks = pd.read_csv(tmp_path / "t.csv").groupby("penalty").converged.any()
    assert marks.to_dict() == {"LASSO": True, "NONE": False}
    assert "NONE (NOT CONVERGED)" in (tmp_path / "t.md").read_text() and "spared" in outcome.err


@pytest.mark.parametrize(("penalty", "ignored"), [("lasso", True), ("lasso,bar", False)])
def test_xi_without_bar_is_ignored_aloud(cli, penalty, ignored):
    assert ("--xi" in cli(*AFT, f"--penalty {penalty} --lambda 1 --xi 2").err) == ignored


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--penalty bridge", ["bridge"]),
        ("--lambda -1", ["lambda=-1"]),
        ("--lambda nan", ["lambda=nan"]),
        ("--penalty none --lambda 1", ["no lambda"]),
        ("--model gehan --penalty mic", ["mic", "likelihood"]),
        ("--model joint", ["needs --id, --start, --stop, --death"]),
        ("--knots published", ["--knots does not apply"]),
        ("--covariates x1,x99", ["x99"]),
        ("--covariates x1,time", ["time is part of the outcome"]),
        ("--covariates x1 --unpenalised x2", ["x2 is not among"]),
        ("--folds 1", ["cv=1"]),
        ("--output t.doc", [".doc"]),
        ("--output nowhere/t.csv", ["no folder"]),
        ("--lambda 1 --plot t.png", ["--plot"]),
        ("--frobnicate", ["--frobnicate"]),
    ],
)
def test_bad_options_are_named(cli, options, words):
    cli(*AFT, options).refuses(*words)


def test_bad_files_are_named_and_the_data_is_never_overwritten(cli, tmp_path):
    cli("fit absent.csv", AFT[2]).refuses("absent.csv")
    pd.read_csv(REFERENCE / "joint.csv").assign(start=0).to_csv(tmp_path / "data.csv", index=False)
    cli("fit data.csv", JOINT).refuses("overlap for subjects 1")
    cli("fit data.csv", JOINT, "--output ./data.csv").refuses("overwrite")


@pytest.mark.parametrize("command", ["--help", "list"])
def test_help_and_list_load_no_compiler(command):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bar_sim", command],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "experiments" in result.stdout.lower()
    assert "numba" not in result.stderr and "sklearn" not in result.stderr


def test_a_lambda_at_the_end_of_its_grid_is_pointed_out(cli):
    assert "smallest tried" not in cli(*AFT).out
    strong = cli("fit", REFERENCE / "joint.csv", JOINT, "--covariates z1 --penalty bar")
    assert "(the smallest tried)" in strong.out


@pytest.mark.parametrize(
    ("name", "options", "key"),
    [
        ("cox", "--time time --event event --entry entry --strata stratum", "efron_strata_entry"),
        ("cox", "--time time --event event --exclude entry,stratum --ties breslow", "breslow"),
        ("finegray", "--time time --event status --event-value 1", "crr"),
        ("logistic", "--response y", "glm"),
    ],
)
def test_the_regression_models_match_r(cli, name, options, key):
    ours = cli(
        "fit", REFERENCE / f"{name}.csv", f"--model {name}", options, "--penalty none --json"
    ).json()
    theirs = json.loads((REFERENCE / f"{name}_fits.json").read_text())[key]
    assert list(ours["coefficients"].values()) == pytest.approx(theirs["coef"], abs=1e-6)
    assert list(ours["conditional_se"].values()) == pytest.approx(theirs["se"], abs=1e-6)
    assert ours["nuisance"].get("intercept") == pytest.approx(theirs.get("intercept"))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("cox", "cox --time entry --event event --entry time", ["line 2", "not before the end"]),
        ("cox", "cox --time time --event event --weights x1", ["line 3", "negative weight"]),
        ("finegray", "finegray --time time --event status", ["needs --event-value"]),
        ("finegray", "finegray --time time --event status --event-value 3", ["3 is not in column"]),
        ("finegray", "logistic --response status", ["holds 1, 2, 0"]),
        ("logistic", "linear --response y --ties efron", ["--ties does not apply"]),
    ],
)
def test_bad_input_to_the_regression_models(cli, name, options, words):
    cli("fit", REFERENCE / f"{name}.csv", "--model", options).refuses(*words)
