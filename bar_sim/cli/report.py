"""`bar-sim report`."""

import re
from argparse import Namespace
from pathlib import Path

from bar_sim.cli.console import notify, output
from bar_sim.errors import InputError
from bar_sim.report.findings import findings
from bar_sim.report.page import Report
from bar_sim.study.findings.results import Results
from bar_sim.study.running.store import Store


def main(arguments: Namespace) -> int:
    given = arguments.folders or [Path("results")]
    folders = [folder for root in given for folder in _runs_in(root)]
    runs = [Results.open(Store(folder, notify)) for folder in folders]
    report = Report(runs)
    page = arguments.output or (given[0] if len(given) == 1 else Path()) / "report.html"
    page.write_text(report.html(), encoding="utf-8")
    if not (arguments.folders or arguments.output):
        report.write_readme(given[0])
    for table in findings(runs)[:1]:
        table.show(output())
    notify(f"The report is {page}")
    return 0


def _runs_in(root: Path) -> list[Path]:
    """The folder itself if it is a run's, and otherwise the runs directly inside it."""
    if (root / "manifest.json").exists():
        return [root]
    inside = [manifest.parent for manifest in root.glob("*/manifest.json")]
    if not inside:
        raise InputError(f"{root} holds no run: name a folder that has a manifest.json")
    return sorted(
        inside, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(9), path.name)
    )
