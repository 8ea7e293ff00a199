"""The report on finished runs: one self-contained HTML page, and the same findings in Markdown."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from bar_sim.report import figures
from bar_sim.report.findings import by_paper, comparison_table, failure_table, findings
from bar_sim.report.layout import tables
from bar_sim.report.table import escape_markdown, render
from bar_sim.study.findings.results import Results

_TITLE = "What reproduces"


@dataclass(frozen=True)
class Image:
    name: str
    caption: str
    png: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> "Image":
        buffer = BytesIO()
        figure.savefig(buffer, format="png", metadata={"Software": None})
        return cls(name, caption, buffer.getvalue())

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


class Report:
    def __init__(self, runs: Sequence[Results]) -> None:
        self.runs, self.papers = runs, by_paper(runs)
        self.images = {paper: _paper_images(paper, group) for paper, group in self.papers.items()}

    def html(self) -> str:
        sections = [
            {"title": paper, "images": self.images[paper], "runs": list(map(_run_section, group))}
            for paper, group in self.papers.items()
        ]
        compared = any(not run.comparison.empty for run in self.runs)
        title = _TITLE if compared else "Simulation results"
        return render("report.html", title=title, findings=findings(self.runs), sections=sections)

    def write_readme(self, folder: Path) -> None:
        """README.md and figures/ in a folder that holds each run under its experiment's name."""
        (folder / "figures").mkdir(exist_ok=True)
        parts = [
            f"# {_TITLE}\n",
            "`make report` writes this page and `report.html`, which also holds every table. "
            "[docs/reproduction.md](../docs/reproduction.md) explains the misses.\n",
            *(table.markdown() for table in findings(self.runs)),
        ]
        for paper, group in self.papers.items():
            parts.append(f"## {escape_markdown(paper)}\n")
            for image in self.images[paper]:
                (folder / "figures" / f"{image.name}.png").write_bytes(image.png)
                parts.append(f"{image.caption}\n\n![{image.caption}](figures/{image.name}.png)\n")
            links = (
                f"- [{escape_markdown(table.title)}]({run.plan.experiment}/{name}.md)\n"
                for run in group
                for name, table in tables(run).items()
            )
            parts.append("".join(links))
        simulated = {run.plan.experiment for run in self.runs} | {"figures", "runs"}
        if others := sorted(
            p.name for p in folder.iterdir() if p.is_dir() and p.name not in simulated
        ):
            parts += [
                "## Real data and side studies\n",
                "".join(f"- [{name}]({name}/)\n" for name in others),
            ]
        (folder / "README.md").write_text("\n".join(parts), encoding="utf-8")


def _paper_images(paper: str, runs: list[Results]) -> list[Image]:
    images = []
    if any(not run.comparison.empty for run in runs):
        name = "".join(filter(str.isalnum, paper.replace("et al", ""))).lower()
        images.append(
            Image.of(
                name,
                "Our value of every printed cell, against the print.",
                figures.against_print(runs),
            )
        )
    named = {run.plan.experiment: run for run in runs}
    pair = [named[name] for name in ("chan2024_table1", "chan2024_corrected") if name in named]
    if len(pair) == 2 and (figure := figures.knots(*pair)):
        caption = (
            "The oracle on the same data under both knot rules, with 2 Monte Carlo standard errors."
        )
        images.append(Image.of("knots", caption, figure))
    return images


def _run_section(run: Results) -> dict[str, Any]:
    details = {
        "The paired differences behind the claims": comparison_table(run),
        f"{run.failures['count'].sum()} failed fits, by cause": failure_table(run),
    }
    caption = "The share of replications that select each coefficient; ▲ marks a true signal."
    if run.selection["coefficient"].nunique() > figures.MOST_COEFFICIENTS:
        caption += f" Up to {figures.MOST_COEFFICIENTS} are shown: signals, then the most selected."
    if len(run.plan.scenarios) > figures.MOST_SCENARIOS:
        caption += f" Only the first {figures.MOST_SCENARIOS} scenarios are shown."
    return {
        "name": run.plan.experiment,
        "tables": tables(run).values(),
        "details": [(summary, table) for summary, table in details.items() if table.rows],
        "images": []
        if run.selection.empty
        else [Image.of("", caption, figures.selection_frequency(run))],
    }
