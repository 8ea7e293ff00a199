"""What several runs add up to: agreement with print, the claims, and the failures."""

from collections.abc import Sequence

import pandas as pd

from bar_sim.report.table import Row, Table
from bar_sim.study.findings.claims import verdict
from bar_sim.study.findings.comparison import VERDICTS
from bar_sim.study.findings.results import Results


def by_paper(runs: Sequence[Results]) -> dict[str, list[Results]]:
    """Within a paper, the printed tables come first."""
    papers: dict[str, list[Results]] = {}
    for run in sorted(runs, key=lambda run: run.comparison.empty):
        papers.setdefault(run.plan.paper or "Own studies", []).append(run)
    return papers


def findings(runs: Sequence[Results]) -> list[Table]:
    tables = agreement_table(runs), claim_table(runs), count_table(runs)
    return [table for table in tables if table.rows]


def agreement_table(runs: Sequence[Results]) -> Table:
    rows = []
    for paper, group in by_paper(runs).items():
        frames = [run.comparison for run in group if not run.comparison.empty]
        if frames:
            cells = pd.concat(frames)
            rows.append(Row([paper, "all", *_tally(cells)], first=True))
            for name, part in cells.groupby("table", sort=False):
                number = name.partition("_")[2].replace("table", "")
                rows.append(Row(["", number, *_tally(part)], minor=True))
    note = (
        "A cell agrees if it is within 3 standard errors of ours, counting both studies' Monte "
        "Carlo error and the rounding of the print. The share leaves out cells that are doubtful "
        "in print."
    )
    header = ["Paper", "Table", "Agree", "Differ", "Doubtful", "Share"]
    return Table("Printed cells that reproduce", header, rows, 2, [note], n_blocks=1)


def _tally(cells: pd.DataFrame) -> list[str]:
    agree, differ, doubtful = ((cells["verdict"] == name).sum() for name in VERDICTS)
    return [str(agree), str(differ), str(doubtful), f"{agree / max(agree + differ, 1):.0%}"]


def claim_table(runs: Sequence[Results]) -> Table:
    rows = []
    for group in by_paper(runs).values():
        for run in group:
            for number, (claim, part) in enumerate(run.claims.groupby("claim", sort=False)):
                outcomes = part["outcome"]
                counts = (
                    str((outcomes == name).sum()) for name in ("supports", "unclear", "contradicts")
                )
                name = "" if number else run.plan.experiment
                rows.append(Row([name, claim, verdict(outcomes), *counts], first=not number))
    note = (
        "Each comparison is a difference between two methods on the same replications of one "
        "scenario, and counts for or against a claim beyond 3 standard errors. A claim holds if "
        "all are for it, holds in part if some are and none is against, is mixed if some are for "
        "and some against, and fails if some are against and none is for."
    )
    header = ["Experiment", "Claim", "Verdict", "For", "Unclear", "Against"]
    return Table("Claims", header, rows, 3, [note], n_blocks=1)


def comparison_table(run: Results) -> Table:
    """Every comparison behind a run's claims."""
    rows = []
    for claim, part in run.claims.groupby("claim", sort=False):
        for number, row in enumerate(part.itertuples()):
            labels = row.scenario, f"{row.method} − {row.rival}", row.metric, row.outcome
            difference = f"{row.difference:.3f} ± {row.mcse:.3f}"
            rows.append(Row(["" if number else claim, *labels, difference], first=not number))
    header = ["Claim", "Scenario", "Pair", "Metric", "Outcome", "Difference"]
    return Table("Paired differences", header, rows, 5, n_blocks=1)


def count_table(runs: Sequence[Results]) -> Table:
    rows = []
    for run in (run for group in by_paper(runs).values() for run in group):
        counts = run.plan.replications, run.plan.n_fits, run.failures["count"].sum(), run.n_missing
        rows.append(Row([run.plan.experiment, *(f"{count:,}" for count in counts)]))
    note = "A fit fails if it raises an error or does not converge. It is never drawn again."
    header = ["Experiment", "Replications", "Fits", "Failed", "Missing"]
    return Table("Fits and failures", header, rows, 1, [note])


def failure_table(run: Results) -> Table:
    columns = ["scenario", "method", "cause", "count", "first_replication"]
    rows = [Row(list(map(str, row))) for row in run.failures[columns].to_numpy()]
    return Table(
        "Failed fits", ["Scenario", "Method", "Cause", "Count", "First replication"], rows, 3
    )
