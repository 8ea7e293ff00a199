"""results/README.md: the report's opening in Markdown, with links to each table's file."""

from collections.abc import Iterator
from pathlib import Path

from bar_sim.errors import InputError
from bar_sim.report.answers import Answer
from bar_sim.report.findings import findings
from bar_sim.report.image import Image
from bar_sim.report.layout import tables
from bar_sim.report.page import README_MARK, TITLE, Report, check_replaceable
from bar_sim.report.table import escape_markdown


def write_readme(report: Report, folder: Path) -> None:
    """README.md and figures/ in a folder that holds each run under its experiment's name."""
    readme = folder / "README.md"
    check_replaceable(readme)
    old = readme.read_text(encoding="utf-8") if readme.exists() else ""
    images = [answer.image for answer in report.answers if answer.image]
    images += [report.knots] if report.knots else []
    for image in images:
        if (folder / _link(image)).exists() and _link(image) not in old:
            raise InputError(f"{folder / _link(image)} was not written by bar-sim: move it")
    (folder / "figures").mkdir(exist_ok=True)
    for image in images:
        (folder / _link(image)).write_bytes(image.png)
    parts = [
        f"# {TITLE}\n",
        f"{README_MARK} and `report.html`, which also holds every table. "
        "[docs/reproduction.md](../docs/reproduction.md) explains the misses.\n",
        *(part for answer in report.answers for part in _opening(answer)),
        "## The evidence in sum\n",
        *(table.markdown() for table in findings(report.runs)),
        *([_shown(report.knots)] if report.knots else []),
        *_contents(report, folder),
    ]
    readme.write_text("\n".join(parts), encoding="utf-8")


def _link(image: Image) -> str:
    return f"figures/{image.name}.png"


def _shown(image: Image) -> str:
    return f"![{image.caption}]({_link(image)})\n\n{image.caption}\n"


def _opening(answer: Answer) -> Iterator[str]:
    yield f"## {escape_markdown(answer.title)}\n"
    if answer.subject:
        yield f"{escape_markdown(answer.subject)}\n"
    for question, reply in answer.replies.items():
        lines = list(map(escape_markdown, reply))
        text = f" {lines[0]}" if len(lines) == 1 else "\n" + "".join(f"\n- {s}" for s in lines)
        yield f"**{question}**{text}\n"
    if answer.image:
        yield _shown(answer.image)


def _contents(report: Report, folder: Path) -> Iterator[str]:
    yield "## All tables\n"
    for paper, group in report.papers.items():
        yield f"### {escape_markdown(paper)}\n"
        yield "".join(
            f"- [{escape_markdown(table.title.removeprefix(f'{paper}, '))}]"
            f"({run.plan.name}/{name}.md)\n"
            for run in group
            for name, table in tables(run).items()
        )
    simulated = {run.plan.name for run in report.runs} | {"figures", "runs"}
    if others := sorted(p.name for p in folder.iterdir() if p.is_dir() and p.name not in simulated):
        yield "### Real data and side studies\n"
        for name in others:
            pages = sorted((folder / name).glob("*.md"))
            links = ", ".join(f"[{page.stem}]({name}/{page.name})" for page in pages)
            yield f"- {name}: {links}\n" if pages else f"- [{name}]({name}/)\n"
