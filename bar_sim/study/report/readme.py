"""results/README.md: an index of the tables on one screen, and the figures that the docs show."""

from collections.abc import Iterator
from pathlib import Path

from bar_sim.documents.image import Image
from bar_sim.documents.table import escape_markdown
from bar_sim.errors import InputError
from bar_sim.study.findings.metrics import tables_of
from bar_sim.study.findings.results import Results
from bar_sim.study.report.agreement import Agreement, counted_tables
from bar_sim.study.report.page import README_MARK, TITLE, Report, check_replaceable


def write_readme(report: Report, folder: Path) -> None:
    """README.md and figures/ in a folder that holds each run under its experiment's name."""
    readme = folder / "README.md"
    check_replaceable(readme)
    old = readme.read_text(encoding="utf-8") if readme.exists() else ""
    images = [answer.image for answer in report.answers if answer.image]
    images += [*filter(None, [report.knots]), *report.asked.values()]
    for image in images:
        if (folder / _link(image)).exists() and _link(image) not in old:
            raise InputError(f"{folder / _link(image)} was not written by bar-sim: move it")
    (folder / "figures").mkdir(exist_ok=True)
    for image in images:
        (folder / _link(image)).write_bytes(image.png)
    parts = [
        f"# {TITLE}\n",
        f"{README_MARK} and [report.html](report.html), which has every table, claim and figure. "
        "[docs/reproduction.md](../docs/reproduction.md) explains the misses.\n",
        "| Study | Printed cells that agree | Tables | As described | Side studies |",
        "|:--|--:|:--|:--|:--|",
        *(f"| {' | '.join(_row(paper, group))} |" for paper, group in report.papers.items()),
        "",
        *_analyses(report, folder),
        "Figures: "
        + ", ".join(f"[{escape_markdown(one.name)}]({_link(one)})" for one in images)
        + ".\n",
    ]
    readme.write_text("\n".join(parts), encoding="utf-8")


def _link(image: Image) -> str:
    return f"figures/{image.name}.png"


def _row(paper: str, runs: list[Results]) -> list[str]:
    found, columns = [part for _, part in counted_tables(runs)], [list[str]() for _ in range(3)]
    is_one_paper = runs[0].plan.paper and len({r.plan.experiment.split("_")[0] for r in runs}) == 1
    for run in runs:
        is_main = len(run.counted) or run.plan.procedure == "described"
        stem = run.plan.experiment.split("_", 1)[-1] if is_one_paper else run.plan.experiment
        for number, table in enumerate(tables_of(run.plan)):
            label = table.removeprefix("table") if is_main else f"{number + 1}" if number else stem
            column = 1 if run.plan.procedure == "described" else 0 if is_main else 2
            columns[column].append(f"[{escape_markdown(label)}]({run.plan.name}/{table}.md)")
    whole = Agreement.joined(found) if found else None
    share = f"{whole.counts['agrees']:,} of {len(whole.judged):,}" if whole else ""
    return [escape_markdown(paper), share, *(", ".join(links) for links in columns)]


def _analyses(report: Report, folder: Path) -> Iterator[str]:
    simulated = {run.plan.name for run in report.runs} | {"figures", "runs"}
    others = sorted(p for p in folder.iterdir() if p.is_dir() and p.name not in simulated)
    pages = {
        path.name: sorted(path.glob("*.md"), key=lambda p: p.stem[:5] != "table") for path in others
    }
    links = [f"[{escape_markdown(k)}]({k}/{v[0].name if v else ''})" for k, v in pages.items()]
    if links:
        yield f"Real data and other analyses: {', '.join(links)}.\n"
