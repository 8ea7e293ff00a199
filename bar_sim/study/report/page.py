"""The report on finished runs: one self-contained HTML page, with the answers first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bar_sim.documents.image import Image
from bar_sim.documents.table import Table, render
from bar_sim.errors import InputError
from bar_sim.study.findings.metrics import in_units, scenarios_of, tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.planning.manuscript import FigureStyle
from bar_sim.study.report import facets, figures, performance_plots, spread
from bar_sim.study.report.cells import glossary
from bar_sim.study.report.findings import (
    by_paper,
    comparison_table,
    failure_table,
    findings,
    front_page,
    is_main,
    remark_table,
)
from bar_sim.study.report.layout import printed_table, readings, table_title, tables
from bar_sim.study.report.misses import miss_tables
from bar_sim.study.report.paper_summary import answers
from bar_sim.study.report.real_data import Analysis

TITLE, IN_SUM = "What reproduces", "The evidence in sum"
#: A report on more runs than this leaves out the figures of their metrics, which take minutes.
MOST_IN_FULL = 8
#: A design with more scenarios than this is drawn as a nested loop, and not panel by panel.
MOST_IN_PANELS = 12
_BARS = "Each bar reaches 2 Monte Carlo standard errors to either side."
_LOOPS = "Every scenario along one axis. The grey steps show the settings of each."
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
    """`analyses` are the tables of real data. Each belongs to the paper that its folder names."""

    def __init__(self, runs: Sequence[Results], analyses: Sequence[Analysis] = ()) -> None:
        self.runs, self.papers, self.answers = runs, by_paper(runs), answers(runs)
        self.analyses, self.knots = analyses, _knots(runs)
        #: The figures that tables ask for with `figure`, by run and table.
        self.asked = {(run.plan.name, name): image for run in runs for name, image in _asked(run)}

    @property
    def four_papers(self) -> list[str]:
        return [paper for paper in self.papers if "target" in front_page().get(paper, {})]

    @property
    def other_papers(self) -> list[str]:
        """Those with printed tables, but only one reading."""
        checked = (paper for paper, runs in self.papers.items() if any(map(is_main, runs)))
        return [paper for paper in checked if paper not in self.four_papers]

    def split(self, paper: str) -> tuple[list[Results], list[Results]]:
        """A paper's own tables, and its side studies."""
        runs = self.papers[paper]
        main = [run for run in runs if is_main(run) or not any(map(is_main, runs))]
        return main, [run for run in runs if not any(run is one for one in main)]

    def analyses_of(self, paper: str) -> list[Analysis]:
        target = front_page().get(paper, {}).get("target")
        return [one for one in self.analyses if one.folder.startswith(f"{target}_")]

    def misses(self) -> list[Table]:
        """Of the papers that have two readings."""
        cells = [run.counted for run in self.runs if run.plan.procedure and len(run.counted)]
        return list(miss_tables(pd.concat(cells, ignore_index=True))) if cells else []

    def html(self) -> str:
        compared = any(not run.comparison.empty for run in self.runs)
        return render(
            "report.html",
            title=TITLE if compared else "Simulation results",
            two_readings=any(run.plan.procedure for run in self.runs),
            answers=self.answers,
            chapters={name: folds for name, folds in self._chapters() if folds},
            glossary=glossary(self.runs),
            unfolded=len(self.runs) == 1,
            in_sum=IN_SUM,
        )

    def _chapters(self) -> Iterator[tuple[str, list[Fold]]]:
        in_full = len(self.runs) <= MOST_IN_FULL

        def chapter(paper: str) -> tuple[str, list[Fold]]:
            folds = list(_folds(self.split(paper)[0], in_full, self.asked))
            analyses = self.analyses_of(paper)
            return paper, folds + [Fold(one.table.title, {"": one.table}) for one in analyses]

        last = self.other_papers if self.four_papers else []
        yield from (chapter(paper) for paper in self.papers if paper not in last)
        sums = [Fold(table.title, {"": table}) for table in findings(self.runs)]
        if misses := self.misses():
            sums.append(
                Fold(
                    "Every cell that is far from ours",
                    inside=[Fold(one.title, {"": one}) for one in misses],
                )
            )
        if self.knots:
            sums.append(Fold("What the mismatched knots do", {"": self.knots}))
        yield IN_SUM, sums
        for paper in self.papers:
            yield f"{paper}: side studies", list(_folds(self.split(paper)[1], in_full, self.asked))
        yield from map(chapter, last)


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


def _asked(run: Results) -> Iterator[tuple[str, Image]]:
    for table, spec in run.plan.tables.items():
        number, is_styled = spec.get("figure"), FigureStyle.of(spec) is not None
        if is_styled or number in facets.swept_numbers(run.plan):
            figure = facets.faceted(run, table, None if is_styled else number)
            figure.set_dpi(180 if is_styled else figure.dpi)
            yield table, Image.of(f"{run.plan.name}_{table}", _BARS, figure)
        elif number == "nested-loop" and len(scenarios_of(run.plan, spec)) > 1:
            figure = performance_plots.nested_loop(run, table)
            yield table, Image.of(f"{run.plan.name}_{table}", _LOOPS, figure)


def _folds(
    runs: list[Results], in_full: bool, asked: dict[tuple[str, str], Image]
) -> Iterator[Fold]:
    """One for each table. What belongs to a whole run stands in that of its last table."""
    for run, described in readings(runs):
        ours, others = tables(run), tables(described) if described else {}
        specs = tables_of(run.plan)
        for name, spec in specs.items():
            views: dict[str, Table | Image] = {}
            if printed := printed_table(run, spec):
                views["Printed"] = printed
            views[f"As {run.plan.procedure}" if run.plan.procedure else "Ours"] = ours[name]
            if image := asked.get((run.plan.name, name)):
                views = {"Figure": image} | views
            if name in others:
                views["As described"] = others[name]
            both = filter(None, [run, described]) if name == list(specs)[-1] else ()
            inside = [fold for one in both for fold in _details(one, in_full)]
            yield Fold(table_title(run, spec), views, inside)
    if any(len(run.counted) for run in runs):
        caption = "Our value of every printed cell, against the print."
        image = Image.of("cells", caption, figures.against_print(runs))
        yield Fold(
            f"Every printed cell of {runs[0].plan.paper or 'this study'} in one figure", {"": image}
        )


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
    images = [
        image for table in tables_of(run.plan) for image in _table_images(run, table, in_full)
    ]
    if not run.selection.empty:
        caption = _selection_caption(run)
        caption += " A report on this run alone also draws its metrics." * (not in_full)
        figure = figures.selection_frequency(run)
        images.append(Image.of("Selection frequency by covariate", caption, figure))
    yield from (Fold(image.name + reading, {"": image}) for image in images)


def _selection_caption(run: Results) -> str:
    caption = (
        "The share of replications that select each coefficient; ▲ marks a true signal. One that "
        "has no effect and is never selected is left out."
    )
    if run.selection["coefficient"].max() > figures.MOST_COEFFICIENTS:
        caption += f" Up to {figures.MOST_COEFFICIENTS} are shown: signals, then the most selected."
    if len(run.plan.scenarios) > figures.MOST_SCENARIOS:
        caption += f" Only the first {figures.MOST_SCENARIOS} scenarios are shown."
    return caption


def _table_images(run: Results, table: str, in_full: bool) -> Iterator[Image]:
    """Each kind of figure that applies."""
    spec, label = tables_of(run.plan)[table], table.replace("table", "Table ", 1).strip()
    scenarios, numbers = scenarios_of(run.plan, spec), facets.swept_numbers(run.plan)
    if not (scenarios and run.given_metrics):
        return
    is_large, n_factors = len(scenarios) > MOST_IN_PANELS, len(performance_plots.factors(scenarios))
    for number in numbers if in_full and (n_factors == 1 or not is_large) else ():
        yield Image.of(f"{label} against {number}", _BARS, facets.faceted(run, table, number))
    is_shown = spec.get("figure") == "nested-loop"
    if (is_large or (in_full and n_factors > 1)) and not is_shown:
        yield Image.of(
            f"{label}: nested-loop plot", _LOOPS, performance_plots.nested_loop(run, table)
        )
    if in_full and not (is_large or run.spread.empty):
        caption = "The median, the middle half, and 5% to 95% of each scenario's replications."
        yield Image.of(
            f"{label}: the spread over replications", caption, spread.spread_figure(run, table)
        )
    if in_full and performance_plots.of_estimands(run, spec):
        caption = (
            "Each stick starts at the ideal value. The brackets are 95% Monte Carlo intervals."
        )
        if sum(len(one.methods) for one in scenarios) > (most := performance_plots.MOST_LOLLIPOPS):
            caption += f" Only the first {most} rows are shown."
        yield Image.of(f"{label}: lollipop plot", caption, performance_plots.lollipop(run, table))
    zips = run.zip_plot[run.zip_plot["scenario"].isin([scenario.name for scenario in scenarios])]
    if (zips["estimand"] + "_coverage").isin([in_units(c)[0] for c in spec["columns"]]).any():
        caption = (
            "The 95% intervals, with those furthest from the truth on top. Misses should begin at "
            f"the dashed line. Up to {performance_plots.MOST_ZIPS} panels of 100 are shown."
        )
        yield Image.of(f"{label}: zip plot", caption, performance_plots.zip_plot(run, table))
