"""results/README.md: an index of the tables; the cells that differ; and the docs' figures."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bar_sim.documents.image import Image
from bar_sim.documents.table import escape_markdown
from bar_sim.errors import InputError
from bar_sim.study.execution.provenance import Provenance
from bar_sim.study.findings.metrics import tables_of
from bar_sim.study.findings.results import Results, is_counted
from bar_sim.study.planning.plan import Settings
from bar_sim.study.report.agreement import Agreement, counted_tables, described_tables
from bar_sim.study.report.caveats import is_chosen_on
from bar_sim.study.report.findings import front_page
from bar_sim.study.report.layout import table_title
from bar_sim.study.report.page import README_MARK, TITLE, Report, check_replaceable

MISSES = "misses.md"


def write_readme(report: Report, folder: Path) -> None:
    """README.md and figures/ in a folder that holds each run under its experiment's name."""
    readme = folder / "README.md"
    check_replaceable(readme)
    check_replaceable(folder / MISSES)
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
        f"# {TITLE}",
        f"{README_MARK} and [report.html](report.html), which has every table, claim and figure. "
        "A cell is one number of a printed table. [docs/reproduction.md](../docs/reproduction.md) "
        "says when it agrees with ours, and explains the two readings: as computed, and as "
        "described.",
        *(part for paper in report.four_papers for part in _paper(report, paper)),
        *_together(report),
        *_others(report),
        *_costs(folder),
        "Figures: " + ", ".join(_to(one.name, _link(one)) for one in images) + ".",
    ]
    readme.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    (folder / MISSES).write_text(_misses_page(report), encoding="utf-8")


def _misses_page(report: Report) -> str:
    opening = (
        f"{README_MARK}. It lists each printed number that is more than 3 standard errors from "
        "ours, as computed, and is not doubtful in print. z is our value less the printed one, "
        "in standard errors. A cell is undecided if its measure is so skewed that chance could "
        "give such a z.\n"
    )
    files = {
        spec["published"]: _page_of(run, name)
        for run in report.runs
        for name, spec in run.plan.tables.items()
        if is_counted(spec) and len(run.cells_of(spec))
    }
    parts = [opening]
    for table in report.misses():
        names = dict.fromkeys(row.cells[0] for row in table.rows)
        links = ", ".join(_to(name, files[name]) for name in names)
        parts += [table.markdown(), f"In full: {links}.\n"]
    return "\n".join(parts)


def _link(image: Image) -> str:
    return f"figures/{image.name}.png"


def _page_of(run: Results, table: str) -> str:
    return f"{run.plan.name}/{table}.md"


def _to(text: str, target: str) -> str:
    return f"[{escape_markdown(text)}]({target})"


def _grid(header: str, rows: Iterable[Iterable[str]]) -> str:
    lines = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([f"| {header} |", "|:--|" + "--:|" * header.count("|"), *lines])


def _tables(runs: Iterable[Results]) -> Iterator[tuple[Results, Settings, str]]:
    """Each with its link."""
    for run in runs:
        for name, spec in tables_of(run.plan).items():
            yield run, spec, _to(table_title(run, spec), _page_of(run, name))


def _paper(report: Report, paper: str) -> Iterator[str]:
    runs, rows = report.split(paper)[0], []
    described = {
        run.plan.tables[name]["published"]: _to(part.tally, _page_of(run, name))
        for run, name, part in described_tables(runs)
    }
    for run, spec, link in _tables(run for run in runs if run.plan.procedure != "described"):
        computed = Agreement.of_table(run, spec)
        tally = computed.tally if len(computed.cells) else ""
        rows.append([link, tally, described.get(spec.get("published"), "")])
    rows += [
        [_to(one.table.title.removeprefix(f"{paper}, "), f"{one.folder}/{one.stem}.md"), "", ""]
        for one in report.analyses_of(paper)
    ]
    entry = front_page()[paper]
    yield f"## {escape_markdown(paper)}"
    yield f"{entry['subject']} `make {entry['target']}` computes all of it."
    yield _grid("Table | Cells that agree, as computed | As described", rows)


def _together(report: Report) -> Iterator[str]:
    runs = [run for paper in report.four_papers for run in report.split(paper)[0]]
    if not (computed := [part for _, part in counted_tables(runs)]):
        return
    cells = Agreement.joined(computed).cells
    is_chosen = is_chosen_on(cells)
    parts = {
        "As computed": cells,
        "Of those, the cells that we looked at to choose a setting": cells[is_chosen],
        "Of those, the cells that test the settings": cells[~is_chosen],
    }
    if described := [part for *_, part in described_tables(runs)]:
        parts["As described"] = Agreement.joined(described).cells
    yield "## The papers together"
    yield _grid(
        "Cells | Agree | Undecided | Differ | Doubtful in print",
        (
            [name, *(f"{count:,}" for count in Agreement(part, []).counts.values())]
            for name, part in parts.items()
        ),
    )
    yield f"[The cells that differ]({MISSES}) are listed by their cause."


def _others(report: Report) -> Iterator[str]:
    """Our own studies, then the four papers' side studies, and then other papers."""
    four, checked = report.four_papers, report.other_papers
    chapters = {name: runs for name, runs in report.papers.items() if name not in four + checked}
    chapters |= {f"{paper}: side studies": report.split(paper)[1] for paper in four}
    chapters |= {paper: report.papers[paper] for paper in checked}
    for name, runs in chapters.items():
        lines = []
        for run, spec, link in _tables(runs):
            part = Agreement.of_table(run, spec)
            lines.append(
                f"- {link}"
                + f": {part.tally} cells agree" * (name in checked and len(part.cells) > 0)
            )
        yield from (f"## {escape_markdown(name)}", "\n".join(lines)) if lines else ()
    known = [one for paper in four for one in report.analyses_of(paper)]
    if others := [one for one in report.analyses if one not in known]:
        yield "## Other analyses"
        yield "\n".join(
            f"- {_to(one.table.title, f'{one.folder}/{one.stem}.md')}" for one in others
        )


def _costs(folder: Path) -> Iterator[str]:
    found = {
        path.name: own for path in sorted(folder.iterdir()) if (own := Provenance.of_folder(path))
    }
    runs = (path.parent.name for path in sorted(folder.glob("*/manifest.json")))
    unrecorded = [name for name in runs if name not in found]
    if found:
        hours = sum(one.cpu_seconds for one in found.values()) / 3600
        yield "## Where each result comes from"
        yield (
            f"These {len(found)} results took {hours:.1f} CPU hours. A study's time is that of "
            "its fits. A + marks code that had been changed since its commit."
            + f" These have no such record: {escape_markdown(', '.join(unrecorded))}."
            * bool(unrecorded)
        )
        yield _grid(
            "Folder | Commit | CPU minutes",
            (
                [escape_markdown(name), one.commit or "unknown", f"{one.cpu_seconds / 60:.1f}"]
                for name, one in found.items()
            ),
        )
