import re
import shutil

import pandas as pd

from tests.helpers import ROOT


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


def test_the_findings_count_the_committed_verdicts(cli, tmp_path):
    for name in ("chan2024_table1", "chan2024_table1_described"):
        shutil.copytree(ROOT / "results" / name, tmp_path / "results" / name)
    assert cli("report").code == 0
    counts = pd.read_csv(tmp_path / "results/chan2024_table1/comparison.csv").verdict.value_counts()
    readme, page = (
        (tmp_path / "results" / name).read_text(encoding="utf-8")
        for name in ("README.md", "report.html")
    )
    assert f"| all | {counts.agrees} | {counts.differs} | 1 |" in readme
    assert page.count('class="miss"') == counts.differs
    assert "<span>n: 500, gamma: -0.6</span>" in page  # A block's heading on a narrow screen.
    assert (tmp_path / "results/figures/knots.png").exists()
    assert re.search(
        r"\| BAR is insensitive to its start \| holds.*\| holds \(12, 0, 0\) \|", readme
    )


def test_a_folder_without_runs_is_refused(cli):
    cli("report").refuses("results holds no run")
