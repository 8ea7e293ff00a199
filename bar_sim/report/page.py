"""The report on finished runs: one self-contained HTML page, with the answers first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bar_sim.errors import InputError
from bar_sim.report import figures, sweeps
from bar_sim.report.answers import answers
from bar_sim.report.findings import (
    by_paper,
    comparison_table,
    failure_table,
    findings,
    remark_table,
)
from bar_sim.report.image import Image
from bar_sim.report.layout import glossary, printed_table, readings, table_title, tables
from bar_sim.report.table import Table, render
from bar_sim.study.findings.metrics import tables_of
from bar_sim.study.findings.results import Results

TITLE = "What reproduces"
#: A report on more runs than this leaves out the figures of their metrics, which take minutes.
MOST_IN_FULL = 8
#: Words that each release has put in these two files, by which they are known again.
README_MARK, _PAGE_MARK = "`make report` writes this page", "tr.minor td.miss"


@dataclass(frozen=True)
class Fold:
    """A part of the page that opens on a click. The reader switches between its `views`."""

    title: str
    views: dict[str, Table | Image] = field(default_factory=dict)
    inside: list["Fold"] = field(default_factory=list)


def check_replaceable(path: Path) -> None:
    mark = README_MARK if path.suffix == ".md" else _PAGE_MARK
    if path.exists() and mark.encode() not in path.read_bytes():
        raise InputError(
            f"{path} was not written by bar-sim, so it is not replaced: move it"
            + ", or name another file with --output" * (path.suffix != ".md")
        )


class Report:
    def __init__(self, runs: Sequence[Results]) -> None:
        self.runs, self.papers, self.answers = runs, by_paper(runs), answers(runs)
        self.knots = _knots(runs)

    def html(self) -> str:
        in_full = len(self.runs) <= MOST_IN_FULL
        sums = [Fold(table.title, {"": table}) for table in findings(self.runs)]
        if self.knots:
            sums.append(Fold("What the mismatched knots do", {"": self.knots}))
        chapters = {"The evidence in sum": sums} | {
            paper: list(_folds(group, in_full)) for paper, group in self.papers.items()
        }
        compared = any(not run.comparison.empty for run in self.runs)
        return render(
            "report.html",
            title=TITLE if compared else "Simulation results",
            two_readings=any(run.plan.procedure for run in self.runs),
            answers=self.answers,
            chapters=chapters,
            glossary=glossary(self.runs),
            unfolded=len(self.runs) == 1,
        )


def _knots(runs: Sequence[Results]) -> Image | None:
    for run, described in readings(runs):
        if run.plan.name == "chan2024_table1" and described:
            caption = (
                "The oracle on the same data under both readings, with 2 Monte Carlo standard "
                "errors."
            )
            figure = figures.knots(run, described)
            return Image.of("knots", caption, figure) if figure else None
    return None


def _folds(runs: list[Results], in_full: bool) -> Iterator[Fold]:
    """One for each table. What belongs to a whole run stands in that of its last table."""
    for run, described in readings(runs):
        ours, others = tables(run), tables(described) if described else {}
        specs = tables_of(run.plan)
        for name, spec in specs.items():
            views: dict[str, Table | Image] = {}
            if printed := printed_table(run, spec):
                views["Printed"] = printed
            views[f"As {run.plan.procedure}" if run.plan.procedure else "Ours"] = ours[name]
            if name in others:
                views["As described"] = others[name]
            both = filter(None, [run, described]) if name == list(specs)[-1] else ()
            inside = [fold for one in both for fold in _details(one, in_full)]
            yield Fold(table_title(run, spec), views, inside)
    if any(len(run.counted) for run in runs):
        caption = "Our value of every printed cell, against the print."
        image = Image.of("cells", caption, figures.against_print(runs))
        yield Fold("Every printed cell in one figure", {"": image})


def _details(run: Results, in_full: bool) -> Iterator[Fold]:
    reading = f", as {run.plan.procedure}" if run.plan.procedure else ""
    details = {
        "The paired differences behind the claims": comparison_table(run),
        f"{run.failures['count'].sum()} failed fits, by cause": failure_table(run),
        "How the searches ended, and any warnings": remark_table(run),
    }
    yield from (
        Fold(title + reading, {"": table}) for title, table in details.items() if table.rows
    )
    images = list(_sweep_images(run)) if in_full else []
    if not run.selection.empty:
        caption = _selection_caption(run)
        caption += " A report on this run alone also draws its metrics." * (not in_full)
        figure = figures.selection_frequency(run)
        images.append(Image.of("Selection frequency by covariate", caption, figure))
    yield from (Fold(image.name + reading, {"": image}) for image in images)


def _selection_caption(run: Results) -> str:
    caption = "The share of replications that select each coefficient; ▲ marks a true signal."
    if run.selection["coefficient"].nunique() > figures.MOST_COEFFICIENTS:
        caption += f" Up to {figures.MOST_COEFFICIENTS} are shown: signals, then the most selected."
    if len(run.plan.scenarios) > figures.MOST_SCENARIOS:
        caption += f" Only the first {figures.MOST_SCENARIOS} scenarios are shown."
    return caption


def _sweep_images(run: Results) -> Iterator[Image]:
    rest = f" Only the first {sweeps.MOST_ROWS} are shown." * (
        len(run.plan.scenarios) > sweeps.MOST_ROWS
    )
    for table in tables_of(run.plan) if run.summary["n_ok"].any() else ():
        label = table.replace("table", "Table ", 1).strip()
        for number in sweeps.swept_numbers(run.plan):
            caption = "Each bar reaches 2 Monte Carlo standard errors to either side."
            yield Image.of(
                f"{label} against {number}", caption, sweeps.sweep_figure(run, table, number)
            )
        if not run.spread.empty:
            caption = "The median, the middle half, and 5% to 95% of each scenario's replications."
            figure = sweeps.spread_figure(run, table)
            yield Image.of(f"{label}: the spread over replications", caption + rest, figure)
