import re
from pathlib import Path

import pandas as pd
import pytest

from bar_sim.cli.models import models
from tests.helpers import ROOT
from tests.manual import BLOCK, PAGES, run_page

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("in_empty_folder")]
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def check_the_tutorial():
    verdicts = pd.read_csv("trial/comparison.csv").verdict.tolist()
    assert verdicts == ["agrees"] * 5 + ["differs"]
    report = Path("trial/report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("smaller error", "Table 1 against n", "the spread"))
    assert "5.0 *" in Path("from_python/table1.md").read_text(encoding="utf-8").replace("\\", "")
    assert Path("trial.png").stat().st_size > 10_000


def check_the_paper():
    cells = pd.read_csv("checked/comparison.csv")
    assert len(cells) == 18 and set(cells.query("method == 'Oracle'").verdict) == {"agrees"}
    assert "Garrote" in Path("checked/report.html").read_text(encoding="utf-8")


def check_own_data():
    assert "survival_at_0.5" in pd.read_csv("risks.csv")
    page = (ROOT / "docs/own-data.md").read_text(encoding="utf-8")
    shipped = {name for name, one in models().items() if "bar_sim." in one.estimator.__module__}
    assert set(re.findall(r"--model ([\w-]+)", page)) == shipped - {"linear"}


AFTERWARDS = {
    "tutorial": check_the_tutorial,
    "check-a-paper": check_the_paper,
    "own-data": check_own_data,
}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))],
    ids=lambda page: page.stem,
)
def test_every_example_runs_and_prints_what_the_page_shows(page):
    for block, printed in run_page(page):
        assert NUMBER.sub("", printed).split() == NUMBER.sub("", block[2]).split()
        # Another processor may round a last digit the other way.
        ours, shown = (list(map(float, NUMBER.findall(text))) for text in (printed, block[2]))
        assert ours == pytest.approx(shown, rel=0.02, abs=0.011)
    for picture in re.findall(r"\(images/(\w+\.png)\)", page.read_text(encoding="utf-8")):
        assert Path(picture).stat().st_size > 10_000
    AFTERWARDS.get(page.stem, lambda: None)()
