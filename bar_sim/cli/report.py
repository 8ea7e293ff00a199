"""`bar-sim report`."""

from argparse import Namespace
from pathlib import Path

from bar_sim.cli.console import notify, output
from bar_sim.report.findings import findings
from bar_sim.report.page import Report
from bar_sim.study.findings.results import Results
from bar_sim.study.running.store import Store, runs_in


def main(arguments: Namespace) -> int:
    given = arguments.folders or [Path("results")]
    folders = [folder for root in given for folder in runs_in(root)]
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
