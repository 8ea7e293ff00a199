"""What the docs of the first release showed must keep working. Never edit it to suit a change."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def test_the_study_of_ones_own(cli):
    shutil.copytree(Path(__file__).with_name("own_study"), "own_study")
    for command in (
        "run --config-dir own_study -m experiment=trial n=100,200 output_dir=trial",
        "report trial",
    ):
        outcome = cli(command)
        assert outcome.code == 0, outcome.err
    summary = pd.read_csv("trial/summary.csv").query("metric == 'tp'")
    assert summary.method.tolist() == ["BAR", "Log", "LassoLarsIC"] * 2
    assert (summary.value > 1.8).all() and not summary.n_failed.any()
    assert "BAR has fewer false positives" in Path("trial/report.html").read_text(encoding="utf-8")
