"""What several runs add up to: agreement with the papers, the claims, and the failures."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd
import yaml

from bar_sim.documents.table import Row, Table
from bar_sim.study.findings.claims import verdict
from bar_sim.study.findings.comparison import label_text, leanings
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.catalogue import CONF
from bar_sim.study.report.agreement import Agreement, counted_tables, is_from_a_config_folder
from bar_sim.study.report.cells import heading

OWN_STUDIES = "Own studies"


@cache
def front_page() -> dict[str, Any]:
    return yaml.safe_load((CONF / "front_page.yaml").read_text(encoding="utf-8"))


def by_paper(runs: Sequence[Results]) -> dict[str, list[Results]]:
    """In the order of the front page. Within a paper, the printed tables come first."""
    papers: dict[str, list[Results]] = {}
    for run in sorted(runs, key=lambda run: (not run.plan.procedure, run.counted.empty)):
        papers.setdefault(run.plan.paper or OWN_STUDIES, []).append(run)

    order = list(front_page())
    return dict(
        sorted(
            papers.items(), key=lambda one: order.index(one[0]) if one[0] in order else len(order)
        )
    )


def is_main(run: Results) -> bool:
    """Whether it gives printed tables, and is no side study."""
    return bool(len(run.counted) or run.plan.procedure == "described")


def table_number(published: str) -> str:
    """The 7 of chan2024_table7."""
    return published.rpartition("_table")[2]


def run_title(run: Results) -> str:
    plan = run.plan
    title = ", ".join(filter(None, [plan.paper, plan.description or plan.experiment]))
    return title + (f"; as {plan.procedure}" if plan.procedure else "")


def findings(runs: Sequence[Results]) -> list[Table]:
    kinds = agreement_table, same_data_table, leaning_table, reading_table, claim_table, count_table
    return [table for kind in kinds if (table := kind(runs)).rows]


def counted_cells(runs: Sequence[Results]) -> dict[str, pd.DataFrame]:
    """The printed cells of each paper that has any."""
    papers = {
        p: [r.counted for r in group if len(r.counted)] for p, group in by_paper(runs).items()
    }
    return {paper: pd.concat(frames) for paper, frames in papers.items() if frames}


def agreement_table(runs: Sequence[Results]) -> Table:
    """The papers that have two readings are counted apart from any others."""
    rows = []
    for is_other in (False, True):
        wholes = []
        for paper, group in by_paper(runs).items():
            if is_from_a_config_folder(group) == is_other and (
                found := list(counted_tables(group))
            ):
                wholes.append(Agreement.joined([part for _, part in found]))
                rows.append(Row([paper, "all", *_tally(wholes[-1])], first=True))
                for spec, part in found:
                    rows.append(
                        Row(["", table_number(spec["published"]), *_tally(part)], minor=True)
                    )
        if len(wholes) > 1:
            name = "The other papers" if is_other else "These papers"
            rows.append(
                Row([f"{name} together", "all", *_tally(Agreement.joined(wholes))], first=True)
            )
    notes = [
        "A cell agrees if it is within 3 standard errors of ours, counting both studies' Monte "
        "Carlo error and the rounding of the print. It is undecided if ours is nevertheless more "
        "than twice or less than half of it, or if it is outside by no more than a skewed measure "
        "often is in so few replications. The shares leave out cells doubtful in print.",
        "Another method's row is the share that would agree with the printed row of a different "
        "method: the lower it is, the more an agreement means. Loosely counts the agreeing cells "
        "whose margin is more than half the printed value, as it always is for a printed 0.",
    ]
    header = ["Paper", "Table", "Agree", "Undecided", "Differ", "Doubtful", "Share", "Within 2 SE"]
    header += ["Whole rows", "Another method's row", "Loosely"]
    return Table("Printed cells that reproduce", header, rows, 2, notes, n_blocks=1)


def _tally(agreement: Agreement) -> list[str]:
    return [*map(str, agreement.counts.values()), *agreement.shares, str(agreement.n_loose)]


def same_data_table(runs: Sequence[Results]) -> Table:
    """The gaps from the published values on a paper's own data sets, and on ours."""
    rows = []
    for paper, group in by_paper(runs).items():
        shared = [
            run.cells_of(spec)
            for run in group
            for spec in run.plan.tables.values()
            if spec.get("same_data")
        ]
        if not sum(map(len, shared)):
            continue
        cells = pd.concat(shared).query("verdict != 'doubtful'")
        keys = list(cells.columns.drop(["value", "mcse", "z", "verdict", "margin"]))
        ours = counted_cells(group).get(paper, cells.iloc[:0]).reindex(columns=cells.columns)
        both = _as_text(cells, keys).merge(
            _as_text(ours, keys), "left", keys, suffixes=("", "_ours")
        )
        parts = {"all": both} | {
            heading(name): one for name, one in both.groupby("metric", sort=False)
        }
        for number, (name, part) in enumerate(parts.items()):
            gaps = [
                (part[c] - part["published"].astype(float)).abs().median()
                for c in ("value", "value_ours")
            ]
            sizes = [(part[c] ** 2).mean() ** 0.5 for c in ("z", "z_ours")]
            texts = [f"{gap:.3f}" * bool(number) for gap in gaps] + [
                f"{size:.2f}" for size in sizes
            ]
            texts = [text.replace("nan", "") for text in texts]
            rows.append(Row([paper * (not number), name, str(len(part)), *texts], first=not number))
    note = (
        "The gap is the median distance from the printed value. On other data sets than the "
        "paper's, a faithful program gives a root mean square of z near 1; on the same, far below."
    )
    header = ["Paper", "Column", "Cells", "Gap", "Gap on our draws", "RMS z", "RMS z on our draws"]
    return Table(
        "Gaps from the paper on the authors' own data sets", header, rows, 2, [note], n_blocks=1
    )


def _as_text(cells: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return cells.assign(**{key: cells[key].map(label_text).astype(str) for key in keys})


def leaning_table(runs: Sequence[Results]) -> Table:
    rows = []
    for paper, cells in counted_cells(runs).items():
        parts = {table_number(name): part for name, part in cells.groupby("table", sort=False)}
        found = [
            [table, heading(name), side, f"{count} of {total}"]
            for table, part in ({"all": cells} | parts if len(parts) > 1 else parts).items()
            for name, side, count, total in leanings(part)
        ]
        rows += [Row([paper * (not k), *cells], first=not k) for k, cells in enumerate(found)]
    note = (
        "Nine in ten or more of a column's cells lie on one side of print, leaving out those that "
        "are level with it. The cells of a scenario share their samples, so this is a flag and no "
        "test: the samples may be unusual, or something may differ that no single cell shows."
    )
    header = ["Paper", "Table", "Column", "Ours is", "Cells"]
    return Table("Columns that lean one way", header, rows, 4, [note], n_blocks=1)


def reading_table(runs: Sequence[Results]) -> Table:
    """Each claim of a paper over all its tables, under both procedures."""
    rows = []
    for paper, group in by_paper(runs).items():
        frames = [
            r.claims.assign(procedure=r.plan.procedure)
            for r in group
            if r.plan.procedure and len(r.claims)
        ]
        claims = pd.concat(frames).groupby("claim", sort=False) if frames else ()
        for number, (claim, part) in enumerate(claims):
            both = (
                part["outcome"][part["procedure"] == name] for name in ("computed", "described")
            )
            cells = [
                f"{verdict(o)} ({', '.join(_counts(o))})" if len(o) else "not run" for o in both
            ]
            rows.append(Row([paper * (not number), claim, *cells], first=not number))
    note = "In brackets, the comparisons that are for the claim, unclear, and against it."
    header = ["Paper", "Claim", "As computed", "As described"]
    return Table("The papers' claims under both readings", header, rows, 4, [note], n_blocks=1)


def _counts(outcomes: pd.Series) -> list[str]:
    return [str((outcomes == name).sum()) for name in ("supports", "unclear", "contradicts")]


def claim_table(runs: Sequence[Results]) -> Table:
    rows = []
    for run in (run for group in by_paper(runs).values() for run in group):
        for number, claim in enumerate(dict.fromkeys(one["text"] for one in run.plan.claims)):
            outcomes = run.claims["outcome"][run.claims["claim"] == claim]
            cells = [
                claim,
                verdict(outcomes) if len(outcomes) else "not tested",
                *_counts(outcomes),
            ]
            rows.append(Row([run_title(run) * (not number), *cells], first=not number))
    note = (
        "Each comparison is a difference between two methods on the same replications of one "
        "scenario, and counts for or against a claim beyond 3 standard errors. A claim holds if "
        "all are for it, holds in part if some are and none is against, is mixed if some are for "
        "and some against, and fails if some are against and none is for."
    )
    header = ["Study", "Claim", "Verdict", "For", "Unclear", "Against"]
    return Table("Every claim, study by study", header, rows, 3, [note], n_blocks=1)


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
        rows.append(Row([run_title(run), run.plan.name, *(f"{count:,}" for count in counts)]))
    note = "A fit fails if it raises an error or does not converge. It is never drawn again."
    header = ["Study", "Folder", "Replications", "Fits", "Failed", "Missing"]
    return Table("Fits and failures", header, rows, 2, [note])


def failure_table(run: Results) -> Table:
    columns = ["scenario", "method", "cause", "count", "first_replication"]
    rows = [Row(list(map(str, row))) for row in run.failures[columns].to_numpy()]
    return Table(
        "Failed fits", ["Scenario", "Method", "Cause", "Count", "First replication"], rows, 3
    )


def remark_table(run: Results) -> Table:
    rows = [Row(list(map(str, row))) for row in run.remarks.to_numpy()]
    return Table(
        "Remarks on the counted fits", ["Scenario", "Method", "Kind", "Text", "Count"], rows, 4
    )
