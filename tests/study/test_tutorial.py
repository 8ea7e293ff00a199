import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import ROOT


@pytest.mark.slow
def test_the_tutorial_goes_from_an_empty_folder_to_a_table_a_figure_and_a_verdict(cli):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")
    for command in re.findall(r"^bar-sim (.*)", page, re.MULTILINE):
        outcome = cli(command)
        assert outcome.code == 0, outcome.err
    verdicts = pd.read_csv("trial/comparison.csv").verdict.tolist()
    assert verdicts == ["agrees"] * 5 + ["differs"]
    report = Path("trial/report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("smaller error", "Table 1 against n", "the spread"))

    printed = subprocess.check_output([sys.executable, "in_python.py"], text=True)
    assert "5.0 *" in printed and Path("trial.png").stat().st_size > 10_000
