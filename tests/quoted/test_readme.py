"""What the README quotes from results/ is what those results say."""

from functools import cache

from bar_sim.study.execution.store import Store
from bar_sim.study.findings.results import Results
from bar_sim.study.report.agreement import Agreement, counted_tables, described_tables
from tests.helpers import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


@cache
def runs_of(paper):
    manifests = ROOT.glob(f"results/{paper}_table*/manifest.json")
    return [Results.open(Store(path.parent)) for path in manifests]


def share(parts):
    whole = Agreement.joined([found[-1] for found in parts])
    return f"{whole.counts['agrees'] / len(whole.judged):.0%}"


def test_the_shares_that_agree():
    papers = {"sun2022": "SyntheticAFT", "du2021": "IntervalCox", "chan2024": "JointFrailty"}
    for paper, estimator in papers.items():
        assert f"`{estimator}` | {share(counted_tables(runs_of(paper)))} |" in README
    runs = [run for paper in papers for run in runs_of(paper)]
    whole = Agreement.joined([part for _, part in counted_tables(runs)])
    assert f"{whole.shares[0]} of the {len(whole.judged):,} printed numbers agree" in README
    assert f"as described, {share(described_tables(runs))} do" in README
    assert f"and {whole.shares[-1]} still agreed" in README
