import re
import shutil

import pandas as pd
import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def without_sweeps(monkeypatch):
    """The figures of every metric take most of a report's time."""
    monkeypatch.setattr("bar_sim.study.report.page.MOST_IN_FULL", 0)


def test_the_report_is_self_contained_and_keeps_text_as_text(cli, tmp_path):
    study = "experiment=sun2022_table1 model=1 p=10 only=[BAR,LASSO,MCP] replications=6 n_jobs=1"
    cli("run", study, "+methods.MCP.name='=<script>&_' output_dir=out shard=0 shards=2")
    assert cli("report out").code == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "=&lt;script&gt;&amp;_" in page and "<script" not in page and "INCOMPLETE" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page)
    )
    assert "'=<script>&_" in pd.read_csv(tmp_path / "out/summary.csv").method.tolist()
    shutil.rmtree(tmp_path / "out/replicates")
    cli("report out --output again.html")
    assert "=&lt;script&gt;&amp;_" in (tmp_path / "again.html").read_text(encoding="utf-8")


def test_the_findings_count_the_committed_verdicts(cli, tmp_path, without_sweeps):
    for name in ("chan2024_table1", "chan2024_table1_described"):
        shutil.copytree(ROOT / "results" / name, tmp_path / "results" / name)
    assert cli("report").code == 0
    cells = pd.read_csv(tmp_path / "results/chan2024_table1/comparison.csv")
    cells = cells[cells.verdict != "doubtful"]
    readme, page = (
        (tmp_path / "results" / name).read_text(encoding="utf-8")
        for name in ("README.md", "report.html")
    )
    for _, verdicts in cells.groupby("table").verdict:
        assert f"| {(verdicts == 'agrees').sum()} of {len(verdicts)} |" in readme
    misses = (tmp_path / "results/misses.md").read_text(encoding="utf-8")
    assert misses.count("| chan2024") == (cells.z.abs() > 3).sum()
    assert "(chan2024_table1/table" in misses
    assert misses.count("| differs |") == (cells.verdict == "differs").sum()
    assert page.count('class="miss"') == (cells.verdict == "differs").sum()
    assert "<span>n: 500, gamma: -0.6</span>" in page  # A block's heading on a narrow screen.
    assert (tmp_path / "results/figures/knots.png").exists()
    assert re.search(r"BAR is insensitive to its start.*?holds.*?holds \(12, 0, 0\)", page, re.S)


def test_a_folder_without_runs_is_refused(cli):
    cli("report").refuses("results holds no run")


def test_the_opening_sentences_are_computed_from_the_results(cli, tmp_path, without_sweeps):
    names = ("sun2022_table1", "sun2022_table1_described", "sun2022_ablation")
    for name in names:
        shutil.copytree(ROOT / "results" / name, tmp_path / "results" / name)
    path = tmp_path / "results/sun2022_table1/comparison.csv"

    def opening():
        assert cli("report").code == 0
        page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
        return page[: page.index('id="tables"')]

    cells = pd.read_csv(path, dtype=str)
    judged, agreeing = (cells.verdict != "doubtful").sum(), (cells.verdict == "agrees").sum()
    page = opening()
    assert f"Largely. Of {judged} printed numbers, {agreeing} (" in page
    assert page.count("<img") == 1 and "<table" not in page
    ablation = pd.read_csv(tmp_path / "results/sun2022_ablation/summary.csv")
    fp = ablation.query("metric == 'fp' and model == 1").value
    before, after = map(float, re.search(r"from ([\d.]+\d) to ([\d.]+\d)", page).groups())
    assert (abs(fp - before) < 0.006).any() and (abs(fp - after) < 0.006).any()

    # A folder of an earlier format is judged afresh from its summary.
    summary = pd.read_csv(path.with_name("summary.csv"))
    summary.assign(value=summary.value + 1e3).to_csv(path.with_name("summary.csv"), index=False)
    cells.replace({"verdict": {"agrees": "differs"}}).to_csv(path, index=False)
    assert f"No. Of {judged} printed numbers, 0 (0%)" in opening()
