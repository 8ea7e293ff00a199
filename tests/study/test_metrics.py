from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bar_sim.scenarios import Sample
from bar_sim.study.execution.accuracy import score
from bar_sim.study.findings.claims import verdict, weigh_claims
from bar_sim.study.findings.comparison import (
    against_other_methods,
    compare,
    leanings,
    loose,
    whole_rows,
)
from bar_sim.study.findings.metrics import metric
from bar_sim.study.findings.replicates import StoredColumns, replicates_of
from bar_sim.study.planning.config import requests
from bar_sim.study.planning.printed import printed_rows


def test_scores_by_hand():
    sample = Sample(
        None,
        None,
        np.array([2.0, -1, 0, 0]),
        np.eye(4) + 0.5 * np.eye(4)[::-1],
        groups=[0, 0, 1, 2],
    )
    scores = score(np.array([[1.0, -1, 0, 3], [0, 0, 0, 0]]), [sample] * 2)
    assert {name: values.tolist() for name, values in scores.items()} == {
        "squared_error": [10, 5],
        "weighted_error": [7, 5],
        "absolute_error": [4, 3],
        "bias": [-0.5, -1.5],
        "tp": [2, 0],
        "fp": [1, 0],
        "fn": [0, 2],
        "sm": [2 / np.sqrt(6), 0],
        "g": [0.75, 0.5],
        "group_tp": [1, 0],
        "group_fp": [1, 0],
        "group_fn": [0, 1],
        "group_tn": [1, 2],
    }


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [("mse", 3, 1), ("mmse", 3, np.sqrt(np.pi / 2)), ("mse_sd", 1, np.sqrt(0.5))],
)
def test_monte_carlo_errors_against_normal_theory(name, value, error):
    estimate, mcse = metric(name).estimate(np.random.default_rng(0).normal(3, 1, 10_000))
    assert estimate == pytest.approx(value, abs=0.04) and 100 * mcse == pytest.approx(
        error, rel=0.25
    )


def judged(experiment, row, name, estimate):
    plan = requests([f"experiment={experiment}"])[0].plan
    key = [method.key for _, method in plan.fits()][row]
    return compare(plan, {(key, name): estimate}).iloc[0]


def test_z_counts_both_studies_errors_and_the_rounding():
    cell = judged("sun2022_table1", 0, "fp", (0.8, 0.1, 250))
    assert cell[["table", "model", "p", "method", "published"]].tolist() == [
        "sun2022_table1",
        "1",
        "10",
        "BAR",
        "0.60",
    ]
    assert cell.z == pytest.approx(0.195 / np.sqrt(0.01 + 0.01 / 4)) and cell.verdict == "agrees"
    assert judged("sun2022_table1", 0, "fp", (0.2, 0.1, 250)).verdict == "differs"
    share = judged("sun2022_table1", 0, "tm", (0.70, 0.01, 1000))
    assert (share.metric, share.value, share.z) == (
        "tm_percent",
        70,
        pytest.approx(-3.95 / np.sqrt(2)),
    )


def test_a_count_that_never_varied_and_a_whole_number_in_print():
    assert judged("du2021_table1", 2, "tp", (3.0, 0.0, 100)).z == pytest.approx(
        0.025 / 0.01 / np.sqrt(2)
    )
    assert judged("du2021_table1", 0, "tp", (2.6, 0.05, 100)).verdict == "differs"


def test_the_margin_is_three_standard_errors_and_a_wide_one_is_counted_apart():
    cells = pd.DataFrame([judged("sun2022_table1", 0, "fp", (0.7, se, 1000)) for se in (0.05, 0.1)])
    assert cells.margin.tolist() == pytest.approx([0.15 * np.sqrt(2), 0.3 * np.sqrt(2)])
    assert cells.verdict.tolist() == ["agrees"] * 2 and loose(cells).tolist() == [False, True]


@pytest.mark.parametrize(
    ("z", "expected"),
    [
        ([1] * 11 + [-1], [("mmse", "above", 11, 12)]),
        ([-0.5] * 8 + [0] * 9, [("mmse", "below", 8, 8)]),
        ([1] * 10 + [-1] * 2, []),
        ([1] * 7, []),
    ],
)
def test_a_column_that_leans_is_flagged_although_every_cell_agrees(z, expected):
    assert list(leanings(pd.DataFrame({"metric": "mmse", "z": z, "verdict": "agrees"}))) == expected


@pytest.mark.parametrize(
    ("name", "estimate", "expected"),
    [
        ("fp", (0.31, 0.1, 250), "agrees"),  # Printed 0.60.
        ("fp", (0.29, 0.1, 250), "undecided"),
        ("fp", (1.21, 0.2, 250), "undecided"),
        ("fp", (1.21, 0.1, 250), "differs"),
        ("fn", (0.017, 0.008, 250), "agrees"),  # Printed 0: the rounding, and three replications.
        ("fn", (0.018, 0.008, 250), "undecided"),
    ],
)
def test_a_cell_that_is_off_by_a_factor_of_two_is_undecided(name, estimate, expected):
    assert judged("sun2022_table1", 0, name, estimate).verdict == expected


def test_what_the_verdicts_can_tell_apart():
    plan = requests(["experiment=sun2022_table1", "model=1", "p=10", "only=[BAR,LASSO]"])[0].plan
    bar, lasso = (method.key for _, method in plan.fits())
    table = plan.tables["table1"]
    printed = {row["method"]: float(row["fp"]) for row in printed_rows(table)[:5]}
    estimates = {(bar, "fp"): (0.6, 0.1, 1000), (lasso, "fp"): (0.6, 0.1, 1000)}
    estimates[lasso, "fn"] = (0, 0, 1000)
    assert whole_rows(compare(plan, estimates)).tolist() == [True, False]
    alone = against_other_methods(plan, table, {(bar, "fp"): estimates[bar, "fp"]})
    near = [abs(fp - 0.6) - 0.005 <= 0.3 * np.sqrt(2) for m, fp in printed.items() if m != "BAR"]
    assert [verdict == "agrees" for verdict in alone] == near and len(near) == 4


def test_a_doubtful_cell_alone_gets_that_verdict():
    assert judged("chan2024_table1", 35, "gamma_mean", (-0.648, 0.01, 200)).verdict == "doubtful"
    assert judged("chan2024_table1", 35, "phi_mean", (1.101, 0.01, 200)).verdict == "agrees"


@pytest.mark.parametrize(
    ("expect", "shift", "expected"),
    [
        ("lower", 0.1, "holds"),
        ("higher", 0.1, "fails"),
        ("lower", 0.0, "unclear"),
        ("same", 0.0, "holds"),
        ("same", 0.1, "fails"),
    ],
)
def test_claims_pair_the_replications(expect, shift, expected):
    """The shift is far below the spread, so only a paired test can see it."""
    plan = requests(["experiment=sun2022_table1", "model=1", "p=10", "only=[BAR,LASSO]"])[0].plan
    claim = {
        "text": "x",
        "metric": "mse",
        "expect": expect,
        "margin": 0.05,
        "methods": ["BAR"],
        "rivals": ["LASSO"],
    }
    rng = np.random.default_rng(0)
    first = pd.DataFrame({"replication": range(50), "squared_error": rng.normal(0, 10, 50)})
    second = first.assign(squared_error=first.squared_error + rng.normal(shift, 0.01, 50)).iloc[
        :4:-1
    ]
    keys = (method.key for _, method in plan.fits())
    rows = pd.concat([own.assign(key=key) for key, own in zip(keys, (first, second), strict=True)])
    fits = replicates_of(plan, StoredColumns(rows), True)
    claims = weigh_claims(replace(plan, claims=[claim]), fits)
    assert verdict(claims.outcome) == expected and claims.pairs.tolist() == [45]
