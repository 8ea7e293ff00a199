"""The report on finished runs: one self-contained HTML page, and the same findings in Markdown."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from bar_sim.errors import InputError
from bar_sim.report import figures, sweeps
from bar_sim.report.findings import (
    by_paper,
    comparison_table,
    failure_table,
    findings,
    remark_table,
)
from bar_sim.report.image import Image
from bar_sim.report.layout import tables
from bar_sim.report.table import escape_markdown, render
from bar_sim.study.findings.metrics import tables_of
from bar_sim.study.findings.results import Results

_TITLE = "What reproduces"
#: A report on more runs than this leaves out the figures of their metrics, which take minutes.
MOST_IN_FULL = 8
#: Words that each release has put in these two files, by which they are known again.
_README_MARK, _PAGE_MARK = "`make report` writes this page", "tr.minor td.miss"


def check_replaceable(path: Path) -> None:
    mark = _README_MARK if path.suffix == ".md" else _PAGE_MARK
    if path.exists() and mark.encode() not in path.read_bytes():
        raise InputError(
            f"{path} was not written by bar-sim, so it is not replaced: move it"
            + ", or name another file with --output" * (path.suffix != ".md")
        )


class Report:
    def __init__(self, runs: Sequence[Results]) -> None:
        self.runs, self.papers = runs, by_paper(runs)
        self.images = {paper: _paper_images(paper, group) for paper, group in self.papers.items()}

    def html(self) -> str:
        in_full = len(self.runs) <= MOST_IN_FULL
        sections = [
            {
                "title": paper,
                "images": self.images[paper],
                "runs": [_run_section(run, in_full) for run in group],
            }
            for paper, group in self.papers.items()
        ]
        compared = any(not run.comparison.empty for run in self.runs)
        title = _TITLE if compared else "Simulation results"
        return render("report.html", title=title, findings=findings(self.runs), sections=sections)

    def write_readme(self, folder: Path) -> None:
        """README.md and figures/ in a folder that holds each run under its experiment's name."""
        readme = folder / "README.md"
        check_replaceable(readme)
        old = readme.read_text(encoding="utf-8") if readme.exists() else ""
        for image in (image for images in self.images.values() for image in images):
            if (folder / (link := f"figures/{image.name}.png")).exists() and link not in old:
                raise InputError(f"{folder / link} was not written by bar-sim: move it")
        (folder / "figures").mkdir(exist_ok=True)
        parts = [
            f"# {_TITLE}\n",
            f"{_README_MARK} and `report.html`, which also holds every table. "
            "[docs/reproduction.md](../docs/reproduction.md) explains the misses.\n",
            *(table.markdown() for table in findings(self.runs)),
        ]
        for paper, group in self.papers.items():
            parts.append(f"## {escape_markdown(paper)}\n")
            for image in self.images[paper]:
                (folder / "figures" / f"{image.name}.png").write_bytes(image.png)
                parts.append(f"{image.caption}\n\n![{image.caption}](figures/{image.name}.png)\n")
            links = (
                f"- [{escape_markdown(table.title)}]({run.plan.name}/{name}.md)\n"
                for run in group
                for name, table in tables(run).items()
            )
            parts.append("".join(links))
        simulated = {run.plan.name for run in self.runs} | {"figures", "runs"}
        if others := sorted(
            p.name for p in folder.iterdir() if p.is_dir() and p.name not in simulated
        ):
            parts += [
                "## Real data and side studies\n",
                "".join(f"- [{name}]({name}/)\n" for name in others),
            ]
        readme.write_text("\n".join(parts), encoding="utf-8")


def _paper_images(paper: str, runs: list[Results]) -> list[Image]:
    images = []
    if any(not run.counted.empty for run in runs):
        name = "".join(filter(str.isalnum, paper.replace("et al", ""))).lower()
        images.append(
            Image.of(
                name,
                "Our value of every printed cell, against the print.",
                figures.against_print(runs),
            )
        )
    named = {run.plan.name: run for run in runs}
    pair = [
        named[name] for name in ("chan2024_table1", "chan2024_table1_described") if name in named
    ]
    if len(pair) == 2 and (figure := figures.knots(*pair)):
        caption = (
            "The oracle on the same data under both readings, with 2 Monte Carlo standard errors."
        )
        images.append(Image.of("knots", caption, figure))
    return images


def _run_section(run: Results, in_full: bool) -> dict[str, Any]:
    details = {
        "The paired differences behind the claims": comparison_table(run),
        f"{run.failures['count'].sum()} failed fits, by cause": failure_table(run),
        "How the searches ended, and any warnings": remark_table(run),
    }
    caption = "The share of replications that select each coefficient; ▲ marks a true signal."
    if run.selection["coefficient"].nunique() > figures.MOST_COEFFICIENTS:
        caption += f" Up to {figures.MOST_COEFFICIENTS} are shown: signals, then the most selected."
    if len(run.plan.scenarios) > figures.MOST_SCENARIOS:
        caption += f" Only the first {figures.MOST_SCENARIOS} scenarios are shown."
    if not in_full:
        caption += " A report on this run alone also draws its metrics."
    images = list(_sweep_images(run)) if in_full else []
    if not run.selection.empty:
        figure = figures.selection_frequency(run)
        images.append(Image.of("Selection frequency by covariate", caption, figure))
    return {
        "name": run.plan.name,
        "tables": tables(run).values(),
        "details": [(summary, table) for summary, table in details.items() if table.rows],
        "images": images,
    }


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
